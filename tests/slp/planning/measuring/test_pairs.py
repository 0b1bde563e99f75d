import numpy as np
import pandas as pd
import pytest
import shapely
from geopandas import GeoDataFrame

import slp
from benchmarks.aarhus_pairs import city_pairs, of_the_same_length
from slp.formats.sites.pair_list import read_pair_list
from slp.options.groups import Options
from slp.planning.measuring.pairs import find_pairs
from tests.street_maps import (
    CRS,
    ORIGIN,
    crossroads,
    divided_motorway,
    network_of,
    roundabout,
    way,
    write_map,
)

ARMS = {"W": (-600, 8), "E": (600, 8), "S": (8, -600), "N": (8, 600)}


@pytest.fixture(scope="module")
def junction(tmp_path_factory):
    return network_of(tmp_path_factory.mktemp("junction"), crossroads())


def sites_at(places, crs=CRS):
    points = shapely.points(np.array(list(places.values())) + ORIGIN)
    return GeoDataFrame({"site_id": list(places)}, geometry=points, crs=CRS).to_crs(crs)


def pairs_of(network, places, listed=None, folder=None):
    sites, options = sites_at(places, network.crs), Options.of()
    if listed:
        (folder / "pairs.csv").write_text(listed)
    own_list = read_pair_list(folder / "pairs.csv", options.reading, sites) if listed else None
    return find_pairs(network, sites, options, own_list=own_list)


def by_id(pairs):
    return pairs.rows.set_index("segment_id")


def test_sites_on_the_arms_of_a_junction_time_every_way_through_it(junction):
    rows = by_id(pairs_of(junction, ARMS))
    assert set(rows.index) == {f"{start}_{end}" for start in ARMS for end in ARMS if start != end}
    assert rows["length_m"].tolist() == pytest.approx([1200] * 12, abs=3)
    assert rows.length.tolist() == pytest.approx([1200] * 12, abs=3)
    assert 0 < rows.loc["W_N", "volume_vph"] < rows.loc["W_E", "volume_vph"]
    assert rows.loc[["W_N", "W_E", "W_S"], "volume_vph"].sum() <= junction.links["volume_vph"].max()


def test_a_site_on_the_way_splits_a_pair_unless_it_shares_an_ends_zone(junction):
    assert set(by_id(pairs_of(junction, {"W": (-600, 8), "X": (8, 8), "N": (8, 600)})).index) == {
        "W_X", "X_W", "X_N", "N_X",
    }  # fmt: skip
    assert set(by_id(pairs_of(junction, {"W": (-600, 8), "V": (-560, 8), "N": (8, 600)})).index) == {
        "W_N", "N_W", "V_N", "N_V",
    }  # fmt: skip


def test_a_pair_runs_round_a_roundabout(tmp_path):
    rows = by_id(pairs_of(network_of(tmp_path, roundabout()), ARMS))
    quarter_m = 2 * 23
    assert rows.loc["W_S", "length_m"] == pytest.approx(1140 + quarter_m, abs=5)
    assert rows.loc["W_N", "length_m"] == pytest.approx(1140 + 3 * quarter_m, abs=5)


def test_sites_on_local_streets_pair_too(tmp_path):
    ways = [way((-900, 0), (0, 0), (900, 0)), way((0, 0), (0, 900), highway="residential")]
    assert set(by_id(pairs_of(network_of(tmp_path, ways), {"W": (-600, 8), "N": (8, 600)})).index) == {
        "W_N",
        "N_W",
    }


def test_road_under_several_pairs_counts_once(junction):
    busy = type(junction)(junction.nodes, junction.links.assign(volume_vph=20_000.0))
    pairs = pairs_of(busy, ARMS)
    assert (pairs.rows["verdict"] != "fail").all()
    assert pairs.covered @ busy.links["length_m"] == pytest.approx(8 * 600, abs=10)
    quiet = type(junction)(junction.nodes, junction.links.assign(volume_vph=1.0))
    assert not pairs_of(quiet, ARMS).covered.any()


def test_a_listed_pair_may_be_long_and_pass_other_sites(tmp_path):
    network = network_of(tmp_path, divided_motorway(length_m=25_000))
    places = {"A": (500, 15), "B": (3000, 15), "C": (24_500, 15)}
    assert set(by_id(pairs_of(network, places)).index) == {"A_B", "B_A"}
    rows = by_id(pairs_of(network, places, "from_site,to_site\nC,A\nA,C\n", tmp_path))
    assert rows["length_m"].to_dict() == pytest.approx({"C_A": 24_000, "A_C": 24_000}, rel=0.002)


def test_no_listed_pair_is_dropped_and_each_that_cannot_work_says_why(tmp_path):
    network = network_of(tmp_path, [way((0, 0), (3000, 0), oneway="yes", lanes=3)])
    places = {"A": (500, 8), "B": (1500, 8), "Near": (1500, -8), "Field": (1000, 400)}
    said = {
        "B_A": "No road on the map leads from B to A",
        "A_Z": "No site has the id or name Z",
        "A_B": "The list gives 2,000 m, but this path is 1,000 m",
        "A_A": "starts and ends at one site",
        "A_Field": "No road is within range of Field",
        "B_Near": "zones",
    }
    text = "from,to,length_m\n" + "".join(f"{pair.replace('_', ',')},2000\n" for pair in said)
    pairs = pairs_of(network, places, text, tmp_path)
    rows = by_id(pairs)
    assert list(rows.index) == list(said)
    for pair, words in said.items():
        assert words in rows.loc[pair, "notes"]
    assert rows["verdict"].tolist() == ["fail", "fail", "warn", "fail", "fail", "fail"]
    assert "of the 6 listed pairs have no path" in pairs.warnings[0]


@pytest.mark.parametrize("places", [{"W": (-600, 8)}, {"A": (700, 700), "B": (-700, 700)}])
def test_sites_with_no_partner_have_no_pairs(junction, places):
    pairs = pairs_of(junction, places)
    assert pairs.rows.empty
    assert not pairs.covered.any()


def write_sites(folder, places):
    sites_at(places, 4326).to_file(folder / "sites.geojson")
    return folder / "sites.geojson"


def test_a_check_gives_a_segment_its_own_figures_and_credits_a_turn(tmp_path):
    roads = write_map(tmp_path, crossroads())
    checked = slp.check(write_sites(tmp_path, {arm: ARMS[arm] for arm in "WEN"}), roads, match_rate=0.5)
    pairs, segments = (rows.set_index("segment_id") for rows in (checked.pairs, checked.segments))
    assert set(segments.index) == {"W_E", "E_W"}
    figures = ["length_m", "volume_vph", "samples_expected", "verdict"]
    assert pairs.loc[segments.index, figures].equals(segments[figures])
    assert "no segment" not in checked.sites.set_index("site_id").loc["N", "flags"]
    coverage = checked.summary["coverage"]
    assert coverage["pairs"] > 1.3 * coverage["volume"]


@pytest.mark.parametrize("mode", ["corridors", "links"])
def test_a_list_with_faults_is_written_whole(tmp_path, mode):
    sites = write_sites(tmp_path, {"W": (-1500, 0), "N": (0, 1500)})
    (tmp_path / "own.csv").write_text("from_site,to_site\nW,N\nW,Z\nN,N\n")
    checked = slp.check(sites, write_map(tmp_path, crossroads()), pairs=tmp_path / "own.csv", segments=mode)
    checked.write(tmp_path / "plan")
    written = pd.read_csv(tmp_path / "plan/pairs.csv")
    assert written["segment_id"].tolist() == ["W_N", "W_Z", "N_N"]
    assert written["length_m"].tolist() == pytest.approx([3000, np.nan, np.nan], abs=5, nan_ok=True)


def test_a_network_with_no_crs_pairs_only_the_ends_of_a_link(tmp_path):
    (tmp_path / "node.csv").write_text("node_id,x_coord,y_coord\n1,1000,0\n2,2000,0\n3,3000,0\n")
    (tmp_path / "link.csv").write_text(
        "link_id,from_node_id,to_node_id,directed,volume,cov\na,1,2,true,4000,0.1\nb,2,3,true,4000,0.1\n"
    )
    (own := tmp_path / "own").mkdir()
    (own / "sites.csv").write_text("node_id\n1\n2\n3\n")
    (own / "pairs.csv").write_text("from_site,to_site\n1,3\n1,2\n")
    checked = slp.check(own / "sites.csv", tmp_path, segments="links", pairs=own / "pairs.csv")
    assert checked.pairs["segment_id"].tolist() == ["1_3", "a"]
    assert "give --crs" in checked.pairs["notes"][0]
    assert checked.summary["coverage"]["pairs"] == pytest.approx(0.5)


def test_aarhus_pairs_are_found_and_have_the_citys_lengths(shared):
    folder = shared / "data/aarhus"
    city, inputs = city_pairs(folder), (folder / "sensors.csv", folder / "roads")
    found = slp.check(*inputs).pairs
    assert len(found) <= 270
    assert len(found.merge(city)) >= 200
    listed = slp.check(*inputs, pairs=folder / "segments.csv").pairs
    assert len(listed) == 216
    assert len(of_the_same_length(listed, city)) >= 200
