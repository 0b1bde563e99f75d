import json

import geopandas as gpd
import pytest
from shapely import Point

import slp
from tests.street_maps import crossroads, write_features, write_map


@pytest.mark.parametrize(
    "name", ["sites.geojson", "sites.csv", "plan.gpkg", "crew/sites.gpx", "crew/sites.kml"]
)
def test_a_plans_own_sites_give_its_coverage_back(town_plan, town_map, name):
    planned = json.loads((town_plan / "summary.json").read_text())
    checked = slp.check(town_plan / name, town_map).summary
    assert checked["status"] == "evaluated"
    assert checked["coverage"] == pytest.approx(planned["coverage"], abs=1e-6)
    assert checked["verdicts"] == planned["verdicts"]
    assert sorted(checked["sites"]) == sorted(planned["sites"])


def test_a_site_moved_off_the_road_fails_with_the_reason(tmp_path):
    town = write_map(tmp_path, crossroads())
    for y, verdict in ((12, "pass"), (312, "fail")):
        sites = write_features(tmp_path / "s.geojson", [Point(300, 12), Point(1100, y)], id=["a", "b"])
        moved = slp.check(sites, town).sites.iloc[1]
        assert moved["verdict"] == verdict
    assert "road" in moved["notes"]


def test_a_moved_site_is_named_after_its_new_place_unless_the_user_named_it(tmp_path):
    town = write_map(tmp_path, crossroads())
    sites = slp.plan(town, sensors=5).sites.sort_values("name").iloc[[0, -1]]
    sites["name"] = [sites["name"].iloc[0], "Depot"]
    assert sites["name"].iloc[0] == "5th Ave"
    moved = gpd.read_file(write_features(tmp_path / "to.geojson", [Point(1200, 12), Point(-900, 12)]))
    sites.set_geometry(moved.geometry.to_numpy(), crs=4326).to_file(tmp_path / "moved.geojson")
    assert list(slp.check(tmp_path / "moved.geojson", town).sites["name"]) == ["Main St", "Depot"]


def test_a_quiet_segment_is_shown_as_failing_and_covers_nothing(tmp_path):
    sites = write_features(tmp_path / "s.geojson", [Point(300, 12), Point(1100, 12)])
    plan = slp.check(sites, write_map(tmp_path, crossroads()), match_rate=0.001)
    assert list(plan.segments["verdict"]) == ["fail", "fail"]
    assert plan.summary["coverage"]["volume"] == 0


def test_the_users_ids_and_attributes_are_kept(tmp_path):
    columns = {"id": ["007", "=1+1"], "Owner": ["Ünal", "市"], "cost": ["free", "120"], "notes": ["x", "y"]}
    sites = write_features(tmp_path / "s.geojson", [Point(-900, 12), Point(900, 12)], **columns)
    slp.check(sites, write_map(tmp_path, crossroads())).write(tmp_path / "out")
    found = gpd.read_file(tmp_path / "out" / "sites.geojson")
    for ours, theirs in {
        "site_id": "id",
        "Owner": "Owner",
        "input_cost": "cost",
        "input_notes": "notes",
    }.items():
        assert list(found[ours]) == columns[theirs]
    assert list(found["cost"]) == [5000, 120]


def test_without_a_network_overlap_is_still_found(tmp_path):
    sites = write_features(tmp_path / "s.geojson", [Point(0, 0), Point(150, 0), Point(2000, 0)])
    plan = slp.check(sites)
    summary = plan.write(tmp_path / "out")
    assert ["overlap" in flags for flags in plan.sites["flags"]] == [True, True, False]
    assert summary["coverage"]["volume"] is None


def test_link_mode_gives_the_objective_back(tmp_path):
    town = write_map(tmp_path, crossroads())
    planned = slp.plan(town, segments="links", sensors=3).write(tmp_path / "plan")
    checked = slp.check(tmp_path / "plan" / "sites.geojson", town, segments="links").summary
    assert len(planned["sites"]) == 3
    assert checked["objective"] == pytest.approx(planned["objective"])
