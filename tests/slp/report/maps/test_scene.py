from dataclasses import replace

import pytest
import shapely

from slp.report.maps.scene import scene_of


def test_each_street_is_drawn_once_with_the_buildings_near_sites(plan, monkeypatch):
    assert len(scene_of(plan).buildings) == 2
    monkeypatch.setattr("slp.report.maps.scene._FEW_BUILDINGS", 1)
    scene = scene_of(plan)
    assert (len(scene.streets), len(scene.buildings)) == (3, 1)


def test_a_mistyped_site_does_not_shrink_the_town(plan):
    sites = plan.sites.copy()
    sites.loc[1, "geometry"] = shapely.Point(0, 0)
    assert scene_of(replace(plan, sites=sites)).bounds == pytest.approx(scene_of(plan).bounds)


@pytest.mark.parametrize("side", [1, -1])
def test_the_driving_side_comes_from_divided_roads(plan, side):
    segments = plan.segments.set_geometry(plan.segments.offset_curve(-10 * side))
    assert scene_of(replace(plan, segments=segments)).drives_on == side
