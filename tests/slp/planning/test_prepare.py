import pytest
from shapely import Point

import slp
from slp.options.groups import Options
from slp.planning.prepare import prepare_roads
from tests.street_maps import crossroads, divided_motorway, metres, way, write_features, write_map


def test_one_site_serves_both_carriageways(tmp_path):
    plan = slp.plan(write_map(tmp_path, divided_motorway(60, 4000)), sensors=2)
    ends = set(zip(plan.segments["from_site"], plan.segments["to_site"], strict=True))
    first, second = plan.summary["sites"]
    assert ends == {(first, second), (second, first)}
    assert plan.summary["coverage"]["volume"] > 0.9


def test_sites_stand_back_from_the_edge_of_the_map(tmp_path):
    plan = slp.plan(write_map(tmp_path, divided_motorway(30, 4000)), sensors=2)
    assert sorted(metres(plan.sites)[:, 0]) == pytest.approx([110, 3890], abs=25)


def test_splitting_a_link_changes_nothing(tmp_path):
    whole = [way((0, 0), (2000, 0), oneway="yes", lanes=3)]
    split = [way((0, 0), (1000, 0), oneway="yes", lanes=3), way((1000, 0), (2000, 0), oneway="yes", lanes=3)]
    one, other = (
        slp.plan(write_map(tmp_path, ways), sensors=2).summary["coverage"] for ways in (whole, split)
    )
    assert one["links"] == pytest.approx(other["links"], abs=1e-3)
    assert one["volume"] == pytest.approx(other["volume"], abs=1e-3)


def test_the_radius_and_the_sample_size_limit_the_segments(tmp_path):
    town = write_map(tmp_path, crossroads())
    assert slp.plan(town, sensors=9, rx_gain=16).segments["length_m"].min() > 950
    with pytest.raises(slp.NoPlanError, match="enough traffic"):
        slp.plan(town, sensors=9, match_rate=0.001)


def test_a_map_too_small_for_a_segment_says_so(tmp_path):
    with pytest.raises(slp.NoPlanError, match="--min-length"):
        slp.plan(write_map(tmp_path, crossroads(arm_m=200)), sensors=4)


def test_a_map_of_side_streets_says_so(tmp_path):
    with pytest.raises(slp.NoPlanError, match="main road"):
        slp.plan(write_map(tmp_path, [way((0, 0), (900, 0), highway="residential")]), sensors=4)


def test_with_no_limit_a_size_is_picked_and_said(tmp_path):
    summary = slp.plan(write_map(tmp_path, crossroads())).summary
    assert summary["options"]["sensors"] == 4
    assert any("up to 4 sensors" in warning for warning in summary["warnings"])


def test_fewest_reaches_its_share(tmp_path):
    summary = slp.plan(write_map(tmp_path, crossroads()), model="fewest", min_volume=0.9).summary
    assert (summary["status"], summary["objective"]) == ("optimal", 5)
    assert summary["coverage"]["volume"] >= 0.9


def test_road_that_an_existing_pair_measures_round_a_corner_earns_nothing_again(tmp_path):
    town = write_map(tmp_path, crossroads(900))
    existing = write_features(tmp_path / "old.geojson", [Point(-790, 8), Point(8, 790)])
    prepared = prepare_roads(town, None, None, Options.of(existing=existing, sensors=2, match_rate=0.2))
    (x, y), segments = metres(prepared.candidates).T, prepared.possible.segments
    on_pair = (x < 20) & (y > -20)
    ends_on_pair = on_pair[segments.from_site].astype(int) + on_pair[segments.to_site]
    # Shares are kept by link, and the pair stops short of the last eighth of each arm.
    assert segments.earning[ends_on_pair == 2].max() < 0.15
    assert segments.earning[ends_on_pair < 2].min() > 0.3


def test_adding_to_a_first_phase_does_as_well_as_its_second_phase(shared, tmp_path):
    harrisburg = shared / "data/osm/harrisburg.osm.pbf"
    phased = slp.plan(harrisburg, phases="5,5")
    phased.sites[phased.sites["phase"] == 1][["site_id", "geometry"]].to_file(tmp_path / "first.geojson")
    added = slp.plan(harrisburg, existing=tmp_path / "first.geojson", sensors=5)
    assert added.summary["coverage"]["delivered"] > 0.95 * phased.summary["coverage"]["delivered"]
