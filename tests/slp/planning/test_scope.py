import pytest
from shapely import LineString, box

import slp
from tests.street_maps import metres, write_features

WEST_HALF = box(-200, -200, 1700, 3200)


def test_only_roads_in_the_area_count_and_sites_stand_in_it(grid_map, tmp_path):
    area = write_features(tmp_path / "area.geojson", [WEST_HALF])
    plan = slp.plan(grid_map, area=area, sensors=6)
    assert metres(plan.sites)[:, 0].max() < 1700
    plan.sites.to_file(sites := tmp_path / "sites.geojson")
    assert plan.summary["coverage"]["volume"] > 1.4 * slp.check(sites, grid_map).summary["coverage"]["volume"]


def test_a_box_beside_a_map_is_the_area(grid_map, tmp_path):
    box_text = "8.997,49.650,9.023,49.682"
    by_box, by_area = (slp.plan(grid_map, sensors=4, **{name: box_text}) for name in ("bbox", "area"))
    assert by_box.summary["sites"] == by_area.summary["sites"]
    assert by_box.sites.geometry.x.max() < 9.023
    with pytest.raises(slp.InputError, match="only one"):
        slp.plan(grid_map, bbox=box_text, area=box_text)


def test_only_the_given_classes_are_measured(grid_map):
    assert set(slp.plan(grid_map, classes="secondary", sensors=5).segments["name"]) == {
        "Middle Street",
        "Centre Avenue",
    }
    with pytest.raises(slp.InputError, match="primary"):
        slp.plan(grid_map, classes="motorway")


def test_weights_draw_sensors_to_a_road_and_away_from_others(grid_map, tmp_path):
    shapes = [box(-500, -500, 5000, 3500), LineString([(0, 1500), (3000, 1500)])]
    weights = write_features(tmp_path / "weights.geojson", shapes, weight=[0, 3])
    plan = slp.plan(grid_map, road_weights=weights, sensors=3)
    assert set(plan.segments["name"]) == {"Middle Street"}
    assert plan.summary["coverage"]["volume"] > 0.9


def test_where_samples_are_scarce_the_default_objective_delivers_more_and_covers_less(town_map):
    delivered, measured = (
        slp.plan(town_map, sensors=8, interval=5, score=score).summary["coverage"]
        for score in ("delivered", "measured")
    )
    assert delivered["delivered"] > measured["delivered"]
    assert delivered["delivered"] < delivered["volume"] <= measured["volume"]
