from itertools import pairwise

import pytest
from shapely import LineString, Point

import slp
from tests.street_maps import metres, way, write_features, write_map

TWO_TURNS = [(0, 0), (1500, 0), (1500, 1500), (3000, 1500)]


def assert_unbroken(plan, directions):
    journeys, pairs = plan.journeys, set(zip(plan.pairs["from_site"], plan.pairs["to_site"], strict=True))
    assert journeys["direction"].tolist() == directions
    assert (journeys["covered"] > 0.99).all()
    assert all(hop in pairs for sites in journeys["sites"] for hop in pairwise(sites.split(";")))


def test_a_named_road_gets_the_fewest_sensors_and_one_fewer_is_refused_with_that_number(grid_map):
    plan = slp.plan(grid_map, journey="south st")
    assert_unbroken(plan, ["forward", "backward"])
    assert abs(metres(plan.sites)[:, 1]).max() < 100
    with pytest.raises(slp.NoPlanError, match=rf"\b{len(plan.sites)}\b"):
        slp.plan(grid_map, journey="South Street", sensors=len(plan.sites) - 1)


def test_sensors_beyond_a_journeys_needs_go_to_the_model(grid_map):
    alone, more = (slp.plan(grid_map, journey="Middle Street", **size) for size in ({}, {"sensors": 8}))
    assert_unbroken(more, ["forward", "backward"])
    assert more.summary["coverage"]["volume"] > 2 * alone.summary["coverage"]["volume"]


@pytest.mark.parametrize(
    "shapes", [[LineString(TWO_TURNS)], [Point(0, 0), Point(1500, 700), Point(3000, 1500)]]
)
def test_a_line_or_points_with_turns_are_measured_one_way_if_asked(grid_map, tmp_path, shapes):
    path = write_features(tmp_path / "j.geojson", shapes, name=["Bus 1"] * len(shapes), direction="forward")
    plan = slp.plan(grid_map, journeys=path)
    assert_unbroken(plan, ["forward"])
    assert plan.journeys["length_m"][0] == pytest.approx(4500, rel=0.02)


def test_an_unknown_name_gets_the_nearest_names(grid_map):
    with pytest.raises(slp.InputError, match="Centre Avenue"):
        slp.plan(grid_map, journey="Center Avenue")


def test_a_name_in_separate_pieces_says_what_was_taken(tmp_path):
    ways = [
        way((0, 0), (2500, 0), name="Long Road", lanes=4),
        way((2500, 0), (2500, 4000), name="Link Road", lanes=4),
        way((2500, 4000), (3500, 4000), name="Long Road", lanes=4),
    ]
    plan = slp.plan(write_map(tmp_path, ways), journey="Long Road")
    assert plan.journeys["length_m"].tolist() == pytest.approx([2500, 2500], rel=0.02)
    assert any("Long Road" in warning and "pieces" in warning for warning in plan.summary["warnings"])


def test_a_tunnel_that_no_segment_can_span_is_named_with_its_remedy(tmp_path):
    ways = [
        way((0, 0), (1500, 0), name="Hill Road", lanes=4),
        way((1500, 0), (6500, 0), name="Hill Road", lanes=4, tunnel="yes"),
        way((6500, 0), (8000, 0), name="Hill Road", lanes=4),
    ]
    journey = slp.plan(write_map(tmp_path, ways), journey="Hill Road").journeys.iloc[0]
    assert (journey["verdict"], journey["covered"]) == ("fail", pytest.approx(3 / 8, abs=0.06))
    assert "tunnel" in journey["notes"]
    assert "--max-length" in journey["notes"]


def test_a_journey_follows_both_streets_of_a_one_way_pair(tmp_path):
    ways = [
        way((0, 0), (500, 0), name="Main Road", lanes=4),
        way((500, 0), (550, -60), (2450, -60), (2500, 0), name="Main Road", oneway="yes", lanes=2),
        way((2500, 0), (2450, 60), (550, 60), (500, 0), name="Back Road", oneway="yes", lanes=2),
        way((2500, 0), (3000, 0), name="Main Road", lanes=4),
    ]
    plan = slp.plan(write_map(tmp_path, ways), journey="Main Road")
    assert_unbroken(plan, ["forward", "backward"])
    sides = [metres(plan.journeys[row : row + 1])[:, 1] for row in (0, 1)]
    assert sorted(round(side[abs(side).argmax()]) for side in sides) == [-60, 60]


def test_check_reports_a_journey_that_a_list_leaves_open(grid_map, tmp_path):
    sites = write_features(tmp_path / "sites.geojson", [Point(10, 10), Point(1510, 10)])
    journeys = slp.check(sites, grid_map, journey="South Street").journeys
    assert journeys["verdict"].tolist() == ["fail", "fail"]
    assert journeys["covered"].tolist() == pytest.approx([0.5, 0.5], abs=0.04)
