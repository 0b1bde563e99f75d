"""What the checks read from a layer of directed road links, with a default for whatever it lacks."""

from typing import Any

import numpy as np
from geopandas import GeoDataFrame

from field.core.geometry import Floats

LANE_WIDTH_M = 3.3
_SHOULDER_M = 3.0
# A one-lane street is wider than its lane.
_LEAST_HALF_WIDTH_M = 2.5
_DEFAULTS: dict[str, Any] = {
    "name": "",
    "ref": "",
    "road_class": "",
    "ramp": False,
    "roundabout": False,
    "bridge": False,
    "tunnel": False,
    "oneway": False,
    "level": 0,
    "lanes": 1.0,
    "speed_kph": 50.0,
    "volume_vph": 0.0,
}


def column(roads: GeoDataFrame, name: str) -> Any:
    """Return one attribute of every link as an array."""
    default = _DEFAULTS[name]
    dtype = object if isinstance(default, str) else type(default)
    if name not in roads:
        return np.full(len(roads), default, dtype=dtype)
    return roads[name].to_numpy(dtype=dtype, na_value=default)


def speed_mps(roads: GeoDataFrame) -> Floats:
    speed_kph = column(roads, "speed_kph")
    return np.where(speed_kph > 0, speed_kph, _DEFAULTS["speed_kph"]) / 3.6


def lanes_half_width_m(roads: GeoDataFrame) -> Floats:
    """Return the distance from each centre line to the edge of its outer lane."""
    lanes_across = np.maximum(column(roads, "lanes"), 1) * np.where(column(roads, "oneway"), 1, 2)
    return lanes_across * LANE_WIDTH_M / 2


def half_width_m(roads: GeoDataFrame) -> Floats:
    """Return the estimated distance from each centre line to the kerb, or past a motorway's shoulder."""
    shoulder = is_class(roads, "motorway") * np.where(column(roads, "ramp"), _SHOULDER_M / 2, _SHOULDER_M)
    return np.maximum(lanes_half_width_m(roads), _LEAST_HALF_WIDTH_M) + shoulder


def is_class(roads: GeoDataFrame, road_class: str) -> Any:
    if "road_class" not in roads:
        return np.zeros(len(roads), dtype=bool)
    return (roads["road_class"] == road_class).to_numpy(dtype=bool, na_value=False)
