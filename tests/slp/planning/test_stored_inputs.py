import json
import shutil

import pytest
from shapely import LineString, Point, box

import slp
from tests.street_maps import write_features


@pytest.fixture(scope="module")
def sent(grid_map, tmp_path_factory):
    """A plan made with every kind of file, then moved. Its map and files are gone."""
    desk = tmp_path_factory.mktemp("desk")
    (desk / "radio.toml").write_text("rx-gain = 7\n")
    line = LineString([(0, 0), (1500, 0), (1500, 1500)])
    slp.plan(
        shutil.copy(grid_map, desk),
        sensors=8,
        interval=30,
        time_limit=20,
        hardware=desk / "radio.toml",
        journey="West Avenue",
        journeys=write_features(desk / "j.gpkg", [line], name=['Bus "Ø" 1'], direction="forward"),
        area=write_features(desk / "a.shp", [box(-200, -200, 2500, 3200)]),
        road_weights=write_features(desk / "w.geojson", [LineString([(0, 3000), (3000, 3000)])], weight=[3]),
        forbidden=write_features(desk / "f.geojson", [box(600, 2800, 900, 3200)]),
        existing=write_features(desk / "e.geojson", [Point(1510, 3010)], site_id=["007"]),
        site_costs=write_features(
            desk / "c.geojson", [box(-99, -99, 99, 99), Point(9e3, 0)], cost=[9000.5, 1]
        ),
    ).write(desk / "plan")
    moved = shutil.move(desk / "plan", tmp_path_factory.mktemp("colleague") / "plan")
    shutil.rmtree(desk)
    return moved


def test_a_moved_folder_gives_its_figures_back_and_so_does_the_check_of_it(sent, tmp_path):
    planned = json.loads((sent / "summary.json").read_text())
    first = slp.check(sent / "sites.geojson", plan=sent).write(tmp_path)
    for checked in (first, slp.check(tmp_path / "sites.csv", plan=tmp_path / "plan.gpkg").summary):
        assert checked["coverage"] == pytest.approx(planned["coverage"], abs=1e-6)
        assert checked["coverage_range"]["delivered"] == pytest.approx(planned["coverage_range"]["delivered"])
        assert checked["warnings"] == []
        assert [checked[key] for key in ("cost", "journeys")] == [
            planned[key] for key in ("cost", "journeys")
        ]
        assert (checked["options"]["rx_gain_dbi"], checked["options"]["interval_min"]) == (7, 30)
    assert "desk" not in (sent / "inputs" / "options.toml").read_text(encoding="utf-8")


def test_flags_win_and_those_that_cannot_apply_say_so(sent):
    checked = slp.check(
        sent / "sites.geojson", plan=sent, interval=5, preset="standard", peak_share=0.2
    ).summary
    assert checked["options"]["interval_min"] == 5
    assert checked["options"]["rx_gain_dbi"] != 7
    assert any("--peak-share has no effect" in warning for warning in checked["warnings"])


def test_a_moved_site_is_held_to_the_plans_rules(sent, tmp_path):
    sites = write_features(tmp_path / "s.geojson", [Point(700, 3010), Point(3010, 10)], site_id=["A", "B"])
    warnings = " ".join(slp.check(sites, plan=sent).summary["warnings"])
    assert "--forbidden: move A" in warnings
    assert "--area: B" in warnings


def test_a_folder_with_no_inputs_asks_for_the_network_and_still_gives_its_options(sent, grid_map, tmp_path):
    old = shutil.copytree(sent, tmp_path / "old", ignore=shutil.ignore_patterns("inputs"))
    with pytest.raises(slp.InputError, match="--network"):
        slp.check(old / "sites.geojson", plan=old)
    assert slp.check(old / "sites.geojson", grid_map, plan=old).summary["options"]["interval_min"] == 30
    with pytest.raises(slp.InputError, match="holds no plan"):
        slp.check(old / "sites.geojson", plan=tmp_path)


def test_a_row_of_a_sweep_becomes_a_plan_with_no_search(grid_map, tmp_path):
    row = slp.sweep(grid_map, vary="sensors=4:6:2").write(tmp_path)["rows"][-1]
    checked = slp.check(tmp_path / row["sites_file"], plan=tmp_path).summary
    assert checked["coverage"]["delivered"] == pytest.approx(row["covered_delivered"], abs=1e-6)
