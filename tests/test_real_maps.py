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


def test_fewest_and_its_check_agree_where_the_minimum_needs_its_own_segments(shared, tmp_path):
    planned = slp.plan(shared / "data/osm/newport_wales.osm.pbf", model="fewest", min_volume=0.7).write(
        tmp_path
    )
    same, other = (
        slp.check(tmp_path / "sites.geojson", plan=tmp_path, **goal).summary["coverage"]["volume"]
        for goal in ({}, {"model": "balanced", "min_volume": 0})
    )
    assert same == pytest.approx(planned["coverage"]["volume"])
    assert same >= 0.7
    assert (other < 0.7) == any("Give check the same options" in warning for warning in planned["warnings"])
