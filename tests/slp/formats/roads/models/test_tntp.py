import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from slp.errors import InputError
from slp.formats.roads.models.tntp import is_tntp, read_tntp
from slp.options.reading import ReadOptions
from tests.layers import written

FILES = {
    "net": "<NUMBER OF ZONES> 2\n<NUMBER OF NODES> 4\n<FIRST THRU NODE> 3\n<NUMBER OF LINKS> 3\n"
    "<END OF METADATA>\n\n"
    "~ tail head capacity length (miles) time b power speed toll type ;\n"
    "\t1\t3\t9999\t0.5\t0\t0\t4\t0\t0\t3\t;\n\t3\t4\t100\t2\t4\t0.5\t2\t0\t0\t1\t;\n\t4\t2\t9999\t1\t0\t0\t4\t0\t0\t3\t;\n",
    "node": "Node X Y ;\n1 0 0 ;\n2 3 0 ;\n3 1 0 ;\n4 2 0 ;\n",
    "trips": "<NUMBER OF ZONES> 2\n<TOTAL OD FLOW> 105\n<END OF METADATA>\n"
    "Origin 1\n 1 : 5.0; 2 : 100.0;\nOrigin 2\n",
    "flow": "From To Volume Cost\n3 4 100 6.2\n1 3 100 0.05\n4 2 100 0.1\n",
}


def folder_of(folder, **changes):
    for name, text in (FILES | changes).items():
        written(folder / f"Toy_{name}.tntp", text)
    return folder


def test_a_network_is_read_from_its_folder_or_any_file(tmp_path):
    assert is_tntp(folder_of(tmp_path))
    network = read_tntp(tmp_path / "Toy_trips.tntp", ReadOptions())
    links = network.links
    assert network.crs is None
    assert network.nodes["through"].tolist() == [False, False, True, True]
    assert links["road_class"].tolist() == ["connector", "", "connector"]
    assert links.loc[1, ["free_time_s", "travel_time_s", "bpr_factor", "bpr_power"]].tolist() == [
        240,
        360,
        0.5,
        2,
    ]
    assert links["length_m"][1] == pytest.approx(3218.7, abs=0.1)
    assert links["volume_source"].tolist() == ["modelled"] * 3
    assert network.demand.volume_vph.tolist() == [100]


def test_a_cost_of_distance_is_found_in_the_published_costs_unless_given(tmp_path):
    folder_of(tmp_path)
    assert read_tntp(tmp_path, ReadOptions()).links["toll_s"].tolist() == pytest.approx([3, 12, 6])
    assert read_tntp(tmp_path, ReadOptions(distance_weight=0)).links["toll_s"].sum() == 0


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("net", "LINKS> 3", "LINKS> 4", "has 3 of its 4 links"),
        ("net", "\t100\t", "\tmany\t", "Toy_net.tntp, line 9"),
        ("node", "4 2 0 ;\n", "", "lacks node 4"),
        ("trips", " 2 : 100.0;", "", "has 5 of its 105 trips"),
        ("trips", "2 : 100", "9 : 100", "line 5: a zone is not a node"),
        ("flow", "4 2 100 0.1\n", "", "no flow from node 4 to 2"),
    ],
)
def test_a_fault_is_named(tmp_path, name, old, new, message):
    with pytest.raises(InputError, match=message):
        read_tntp(folder_of(tmp_path, **{name: FILES[name].replace(old, new)}), ReadOptions())


@settings(max_examples=10)
@given(
    st.sampled_from(list(FILES)),
    st.integers(0, 300),
    st.integers(0, 12),
    st.text("<>~:;\n\t-.019e a", max_size=4),
)
def test_any_damage_gives_a_network_or_our_error(tmp_path, name, at, length, text):
    at %= len(FILES[name])
    try:
        network = read_tntp(
            folder_of(tmp_path, **{name: FILES[name][:at] + text + FILES[name][at + length :]}), ReadOptions()
        )
    except InputError:
        return
    assert (network.links["free_time_s"] >= 0).all()


@pytest.mark.parametrize(
    ("name", "links", "centroids", "placed"),
    [
        ("SiouxFalls", 76, 0, False),
        ("Anaheim", 914, 38, True),
        ("Berlin-Friedrichshain", 523, 23, False),
        ("Chicago-Sketch", 2950, 387, False),
    ],
)
def test_published_networks(shared, name, links, centroids, placed):
    network = read_tntp(shared / "data/tntp" / name, ReadOptions())
    assert (len(network.links), network.nodes["centroid"].sum(), network.crs is not None) == (
        links,
        centroids,
        placed,
    )


def two_links(folder, heading, first, second="100 1 1.5", **options):
    net = f"<END OF METADATA>\n~ tail head capacity length (km) {heading} ;\n1 2 {first} ;\n2 3 {second} ;\n"
    written(folder / "Toy_node.tntp", FILES["node"])
    return read_tntp(written(folder / "Toy_net.tntp", net), ReadOptions(**options))


def test_inf_closes_a_link_or_lifts_its_capacity(tmp_path):
    network = two_links(tmp_path, "time", "100 1 inf", "inf 1 1.5")
    assert network.links[["link_id", "capacity_vph"]].to_numpy().tolist() == [["2", 999_999]]
    assert network.left_out["road_id"].tolist() == ["1"]
    with pytest.raises(InputError, match="inf can only be"):
        two_links(tmp_path, "time", "100 1 1 inf")


@pytest.mark.parametrize(
    ("heading", "time", "options", "warning"),
    [
        ("time", 1.5, {}, ""),
        ("time (sec)", 90, {}, ""),
        ("time", 0.025, {"time_unit": "hours"}, ""),
        ("time", 0.025, {}, "read as hours"),
        ("time", 90, {}, "read as seconds"),
        ("time (ticks)", 1.5, {}, "'ticks', is unknown"),
    ],
)
def test_the_unit_of_time_is_given_stated_or_found(tmp_path, heading, time, options, warning):
    network = two_links(tmp_path, heading, f"100 1 {time}", f"100 1 {time}", **options)
    assert network.links["free_time_s"].tolist() == pytest.approx([90, 90])
    assert [warning in said for said in network.provenance.warnings] == [True] * bool(warning)


def test_an_impossible_speed_warns(tmp_path):
    assert "600 km/h" in two_links(tmp_path, "time (min)", "100 1 0.1").provenance.warnings[0]
