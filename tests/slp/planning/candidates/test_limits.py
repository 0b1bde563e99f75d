import pytest
from shapely import Point

import slp
from tests.street_maps import write_features


@pytest.mark.parametrize(
    ("name", "broken", "kept"),
    [("sensors", 1, 2), ("budget", 100, 1e6), ("min_volume", 0.9, 0.01), ("max_loss", 0.01, 0.9)],
)
def test_check_names_each_limit_that_a_list_breaks(grid_map, tmp_path, name, broken, kept):
    sites = write_features(tmp_path / "sites.geojson", [Point(10, 10), Point(1510, 10)])
    said, unsaid = (slp.check(sites, grid_map, **{name: x}).summary["warnings"] for x in (broken, kept))
    assert [warning.split()[3] for warning in said] == ["--" + name.replace("_", "-")]
    assert unsaid == []


def test_a_cap_on_loss_holds_when_each_site_is_removed_in_turn(town_map, tmp_path):
    cap = slp.plan(town_map, sensors=8).sites["coverage_lost"].max() * 0.7
    plan = slp.plan(town_map, sensors=8, max_loss=cap)
    whole = plan.write(tmp_path / "plan")["coverage"]["volume"]
    for row in plan.sites.index:
        plan.sites.drop(index=row).to_file(tmp_path / "less.geojson")
        left = slp.check(tmp_path / "less.geojson", plan=tmp_path / "plan").summary["coverage"]["volume"]
        assert whole - left <= cap + 1e-6


def test_rows_with_no_position_are_skipped_and_named(grid_map, tmp_path):
    (tmp_path / "own.csv").write_text("site_id,lat,lon\nA,49.6526,9.0001\nB,,\n")
    summary = slp.plan(grid_map, existing=tmp_path / "own.csv", sensors=2).summary
    assert summary["existing_sites"] == 1
    assert any("skipped (B)" in warning for warning in summary["warnings"])
