import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from slp.errors import InputError
from slp.formats.roads.models.gmns import is_gmns, read_gmns
from slp.options.reading import ReadOptions
from tests.layers import line, written

TABLES = {
    "config": "dataset_name,long_length,speed,crs\nToy,mile,mph,32632\n",
    "node": "node_id,x_coord,y_coord,cost,node_type,zone_id\n"
    "007,570000,6220000,5,,\nb,571000,6220000,6,,\nc,571000,6220500,7,,\nz,569900,6220000,,centroid,1\n",
    "link": "link_id,from_node_id,to_node_id,directed,length,lanes,capacity,free_speed,"
    "facility_type,volume,geometry\n"
    f'a 1,007,b,false,3281,2,900,30,arterial,1000,"{line((1000, 0), (500, 10), (0, 0)).wkt}"\n'
    "2,b,c,,1640,1,800,,collector,,\n3,z,007,1,328,,,,,,\n",
    "demand": "o_zone_id,d_zone_id,volume\n1,c,40\n1,c,2\nb,b,9\n",
    "route": "route_id,o_node_id,d_node_id,volume,link_sequence\n1,z,c,42,3;a 1;2\n2,b,007,8,a 1\n",
}


def folder_of(folder, **changes):
    for name, text in (TABLES | changes).items():
        if text is not None:
            written(folder / f"{name}.csv", text)
    return folder


def test_a_network_is_read_with_its_units_directions_and_trips(tmp_path):
    assert is_gmns(folder_of(tmp_path))
    assert is_gmns(tmp_path / "link.csv")
    network = read_gmns(tmp_path, ReadOptions())
    links = network.links
    assert network.nodes["node_id"].tolist() == ["007", "b", "c", "z"]
    assert network.nodes["through"].tolist() == [True, True, True, False]
    assert links["road_class"].tolist() == ["secondary", "tertiary", "connector", "secondary"]
    assert links["oneway"].tolist() == [False, True, True, False]
    assert links.geometry[0].equals_exact(line((0, 0), (500, 10), (1000, 0)), 0)
    assert links.loc[3, ["from_node", "to_node", "volume_vph", "capacity_vph"]].tolist() == [1, 0, 500, 1800]
    assert links.loc[0, ["speed_kph", "length_m"]].tolist() == pytest.approx([48.28, 1000.2], abs=0.01)
    assert "the drawing shows feet" in network.provenance.warnings[0]
    demand = network.demand
    assert (demand.origin.tolist(), demand.destination.tolist(), demand.volume_vph.tolist()) == (
        [3],
        [2],
        [42],
    )
    assert (network.routes.starts.tolist(), network.routes.links.tolist()) == ([0, 3, 4], [2, 0, 1, 3])


def test_small_coordinates_are_not_taken_for_degrees(tmp_path):
    node = "node_id,x_coord,y_coord\n1,23.55,18.9\n2,23.56,18.9\n"
    link = "link_id,from_node_id,to_node_id,directed\n1,1,2,true\n"
    folder_of(tmp_path, node=node, link=link, config=None, demand=None, route=None)
    network = read_gmns(tmp_path, ReadOptions())
    assert network.crs is None
    assert np.isnan(network.links["length_m"][0])
    assert "--crs" in network.provenance.notes[-1]
    assert read_gmns(tmp_path, ReadOptions(crs="EPSG:4326")).links["length_m"][0] == pytest.approx(
        1054, abs=2
    )


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("link", "2,b,c", "2,b,x", "link.csv, row 3, column to_node_id: 'x' is not in node.csv"),
        ("link", "3,z", "2,z", "row 4, column link_id"),
        ("link", "false", "maybe", "neither true nor false"),
        ("link", ",1000,", ",-1,", "column volume: '-1' is out of range"),
        ("node", "c,571000", "c,", "row 4, column x_coord"),
        ("route", "3;a 1", "9;a 1", "route.csv, row 2"),
        ("demand", "1,c,40", "5,c,40", "demand.csv, row 2"),
        ("config", "32632", "local", "config.csv"),
    ],
)
def test_a_fault_is_named(tmp_path, name, old, new, message):
    with pytest.raises(InputError, match=message):
        read_gmns(folder_of(tmp_path, **{name: TABLES[name].replace(old, new)}), ReadOptions())


@settings(max_examples=10)
@given(
    st.sampled_from(list(TABLES)),
    st.integers(0, 300),
    st.integers(0, 12),
    st.text(',;"\n-.019e ab', max_size=4),
)
def test_any_damage_gives_a_network_or_our_error(tmp_path, name, at, length, text):
    at %= len(TABLES[name])
    try:
        network = read_gmns(
            folder_of(tmp_path, **{name: TABLES[name][:at] + text + TABLES[name][at + length :]}),
            ReadOptions(),
        )
    except InputError:
        return
    assert network.links.geometry.notna().all()


def test_lima_has_its_connectors_and_all_its_trips(shared):
    network = read_gmns(shared / "data/gmns/lima", ReadOptions())
    assert len(network.links) == 6095
    assert (network.links["road_class"] == "connector").sum() == 1843
    assert network.demand.volume_vph.sum() == 29_565  # the other 2,476 stay within a zone


def triangle(folder, column, *cells, options=None, **tables):
    """Links 1 and 2 run from 007 over b to c, and link 3 goes straight there."""
    ends = ("1,007,b", "2,b,c", "3,007,c")
    link = f"link_id,from_node_id,to_node_id,{column}\n" + "".join(map("{},{}\n".format, ends, cells))
    folder_of(folder, **{"link": link, "demand": None, "route": None, **tables})
    return read_gmns(folder, ReadOptions(**(options or {})))


@pytest.mark.parametrize(
    ("uses", "is_open"),
    [("walk;bike", False), ('"BUS, WALK"', False), ("none", False), ("active", False), ("bw", False),
     ("", True), ("ALL", True), ("bike;sov", True), ("everyone", True), ("cbw", True)],
)  # fmt: skip
def test_a_link_that_allows_no_cars_is_left_out_with_its_routes(tmp_path, uses, is_open):
    groups = 'use_group,uses\nactive,"walk, bike"\neveryone,"active, motor"\nmotor,"hov2, truck"\n'
    route = "volume,link_sequence\n5,3\n7,1;2\n"
    network = triangle(tmp_path, "allowed_uses", "auto", "", uses, use_group=groups, route=route)
    assert network.provenance.warnings == ()
    assert len(network.links) == 2 + is_open
    if not is_open:
        assert network.left_out["road_id"].tolist() == ["3"]
        assert (network.routes.volume_vph.tolist(), network.routes.links.tolist()) == ([7], [0, 1])


def test_an_unknown_use_is_kept_with_a_warning_and_a_footway_is_left_out(tmp_path):
    assert "(zeppelin)" in triangle(tmp_path, "allowed_uses", "auto", "", "zeppelin").provenance.warnings[0]
    assert len(triangle(tmp_path, "facility_type", "primary", "service", "footway").links) == 2


def test_the_class_comes_from_the_column_that_is_understood(tmp_path):
    cells = ("1,motorway", "3,primary", "6,residential")
    network = triangle(tmp_path, "facility_type,link_type_name", *cells)
    assert network.links["road_class"].tolist() == ["motorway", "primary", "local"]
    told = triangle(tmp_path, "facility_type,link_type_name", *cells, options={"class_values": "1=trunk"})
    assert told.links["road_class"][0] == "trunk"
    assert "--class-values" in triangle(tmp_path, "facility_type", 1, 3, 6).provenance.cautions[0]


def test_names_cut_to_ten_letters_and_nan_are_ordinary(tmp_path):
    link = (
        "LINK_ID,NAME,FROM_NODE_,TO_NODE_ID,FACILITY_T,ALLOWED_US\n1,NaN,007,b,freeway,NaN\n2,x,b,c,,walk\n"
    )
    links = read_gmns(folder_of(tmp_path, link=link, demand=None, route=None), ReadOptions()).links
    assert links[["name", "road_class"]].to_numpy().tolist() == [["", "motorway"]]


@pytest.mark.parametrize(
    ("unit", "kph", "warns"),
    [
        ("km/h", 20, False),
        ("kmph", 20, False),
        ("mi/h", 32.2, False),
        ("m/s", 72, False),
        ("knots", 20, True),
    ],
)
def test_a_unit_of_speed_is_understood_or_warned_of(tmp_path, unit, kph, warns):
    network = triangle(tmp_path, "free_speed", 20, 20, 20, config=f"long_length,speed,crs\nm,{unit},32632\n")
    assert network.links["speed_kph"][0] == pytest.approx(kph, abs=0.1)
    assert bool(network.provenance.warnings) == warns


def test_an_unknown_unit_of_length_and_an_impossible_speed_warn(tmp_path):
    network = triangle(tmp_path, "free_speed", 50, 900, 50, config="long_length,speed,crs\nrod,kph,32632\n")
    assert network.links["speed_kph"].isna().tolist() == [False, True, False]
    assert all(word in " ".join(network.provenance.warnings) for word in ("900 km/h", "'rod'"))


def test_turns_that_the_movements_leave_out_are_banned(tmp_path):
    movement = "mvmt_id,node_id,ib_link_id,ob_link_id\n1,b,1,2\n2,c,1,3\n"
    network = triangle(tmp_path, "directed", "false", "false", "false", movement=movement)
    assert network.links["link_id"].to_numpy()[network.banned_turns].tolist() == [["1", "1 reversed"]]
    assert "row 3" in network.provenance.warnings[0]
