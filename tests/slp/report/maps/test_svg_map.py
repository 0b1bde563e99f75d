import re
from dataclasses import replace

import numpy as np
import pytest
import shapely

from slp.report.columns import with_fixed_columns
from slp.report.maps import svg_map
from slp.report.maps.svg_map import UNITS_PER_M, map_of


def points_of(path):
    return np.array(re.findall(r"-?\d+", path), dtype=int).reshape(-1, 2).cumsum(axis=0)


def test_shapes_keep_their_size_direction_and_north(plan):
    drawn = map_of(with_fixed_columns(plan))
    there, back = (points_of(line["path"]) for line in drawn["lines"][-4:-2])
    assert (there[-1] - there[0]).tolist() == [1000 * UNITS_PER_M, 0]
    assert (back == there[::-1]).all()
    assert (drawn["sites"][0]["at"] - there[0]).tolist() == [0, -8 * UNITS_PER_M]
    zone = shapely.Polygon(points_of(drawn["zones"][0]["path"]))
    assert zone.area / UNITS_PER_M**2 == pytest.approx(plan.zones.area[0], rel=0.01)


def test_a_huge_map_keeps_the_roads_nearest_the_sites(plan, monkeypatch):
    monkeypatch.setattr(svg_map, "_MOST_LOCAL_ROADS", 1)
    drawn = map_of(with_fixed_columns(replace(plan, sites=plan.sites[:1])))
    ((path,),) = (layer["paths"] for layer in drawn["roads"] if layer["road_class"] == "primary")
    assert points_of(path)[0][0] == drawn["sites"][0]["at"][0]
