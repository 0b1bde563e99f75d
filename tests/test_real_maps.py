"""The smaller real maps; benchmarks/maps.py runs all eight."""

import shutil

import geopandas as gpd
import pytest

import slp
from benchmarks.plan_rules import broken_rules


@pytest.mark.parametrize(
    ("name", "sensors"),
    [("krems.osm.gz", 8), ("shibuya.osm", 8), ("helsinki_centre.osm.pbf", 5), ("aachen.osm.pbf", 25)],
)
def test_a_real_map_gives_a_sound_plan_that_checks_out(shared, tmp_path, name, sensors):
    source = shared / "data" / "osm" / name
    summary = slp.plan(source, sensors=sensors).write(tmp_path)
    assert summary["gap"] <= 0.01
    assert sensors / 2 < len(summary["sites"]) <= sensors
    assert broken_rules(tmp_path) == []
    assert slp.check(tmp_path / "sites.geojson", source).summary["coverage"] == pytest.approx(
        summary["coverage"]
    )


def test_the_rules_notice_a_spoilt_plan(town_plan, tmp_path):
    folder = shutil.copytree(town_plan, tmp_path / "plan")
    sites = gpd.read_file(folder / "sites.geojson")
    sites.loc[0, "geometry"] = sites.geometry[1]
    sites.to_file(folder / "sites.geojson")
    assert broken_rules(folder) == [
        "sites are over a radius apart",
        "segments end within reach of their sites",
    ]
