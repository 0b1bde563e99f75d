"""What OpenStreetMap tags say about a road."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

ROAD_TAGS = (
    "highway", "name", "ref", "oneway", "junction", "maxspeed", "maxspeed:forward", "lanes", "lanes:forward",
    "lanes:backward", "bridge", "tunnel", "layer", "area", "access", "vehicle", "motor_vehicle", "motorcar",
)  # fmt: skip
RAILWAYS = ("rail", "light_rail", "subway", "tram", "narrow_gauge", "monorail")
POLE_KINDS = {"traffic_signals": "signal", "street_lamp": "lamp"}
KPH_PER_MPH = 1.609344

_MAIN = ("motorway", "trunk", "primary", "secondary", "tertiary")
_CLASSES = {
    **{name: name for name in _MAIN},
    **{f"{name}_link": name for name in _MAIN},
    **dict.fromkeys(("residential", "unclassified", "living_street", "road"), "local"),
}
_CLOSED = ("no", "private", "agricultural", "forestry", "emergency", "bus", "psv", "delivery", "military")
_NAMED_SPEEDS_KPH = {
    "none": 130, "walk": 7, "living_street": 10, "urban": 50, "rural": 90, "trunk": 100, "motorway": 120,
    "nsl_single": 97, "nsl_dual": 113, "nsl_restricted": 48, "bicycle_road": 30,
}  # fmt: skip
_NUMBER = re.compile(r"\d+(?:\.\d+)?")


def road_attributes(tags: pd.DataFrame) -> pd.DataFrame:
    """Return the road columns for a table with a row per way and a column per tag (any may be absent).

    Two more columns come with them: `backward` marks a one-way line that is drawn against its traffic and
    must be reversed, and `reason` says why a way is no public road for cars, or is empty.
    """
    text = tags.reindex(columns=list(ROAD_TAGS)).astype(object).fillna("").astype(str)
    tag = {key: _each(text[key], lambda value: value.strip().lower()) for key in ROAD_TAGS}
    highway, direction = tag["highway"], tag["oneway"]
    roundabout = tag["junction"].isin(("roundabout", "circular"))
    backward = direction.isin(("-1", "reverse"))
    implied = (roundabout | highway.isin(("motorway", "motorway_link"))) & (direction == "")
    oneway = direction.isin(("yes", "true", "1")) | backward | implied
    bridge = ~tag["bridge"].isin(("", "no", "false", "f", "0"))
    tunnel = ~tag["tunnel"].isin(("", "no", "false", "f", "0", "building_passage"))
    layer = pd.to_numeric(tag["layer"], errors="coerce").clip(-9, 9)
    total, ahead, behind = (
        _each(tag[key], lane_count) for key in ("lanes", "lanes:forward", "lanes:backward")
    )
    speed = _each(tag["maxspeed"], speed_kph).fillna(_each(tag["maxspeed:forward"], speed_kph))
    return pd.DataFrame(
        {
            "name": text["name"].str.strip(),
            "ref": text["ref"].str.strip(),
            "road_class": highway.map(_CLASSES).fillna(""),
            "ramp": highway.str.endswith("_link"),
            "roundabout": roundabout,
            "bridge": bridge,
            "tunnel": tunnel,
            "level": layer.fillna(bridge.astype(int) - tunnel.astype(int)).astype(int),
            "speed_kph": speed,
            "oneway": oneway,
            "lanes_forward": total.fillna(ahead).where(oneway, _one_side(ahead, behind, total)),
            "lanes_backward": _one_side(behind, ahead, total).where(~oneway),
            "backward": backward,
            "reason": _reasons(tag),
        }
    )


def speed_kph(value: str) -> float:
    """Return the limit in a `maxspeed` value, the mean where it lists several, or NaN."""
    speeds = []
    for part in re.split(r"[;|]", value.lower()):
        if number := _NUMBER.search(part):
            speeds.append(float(number[0]) * (KPH_PER_MPH if "mph" in value.lower() else 1))
        elif (word := part.strip().rpartition(":")[2]) in _NAMED_SPEEDS_KPH:
            speeds.append(_NAMED_SPEEDS_KPH[word])
    sane = [speed for speed in speeds if 3 <= speed <= 200]
    return float(np.mean(sane)) if sane else np.nan


def lane_count(value: str) -> float:
    """Return the count in a `lanes` value, the mean where it lists several, or NaN."""
    counts = [float(number) for number in _NUMBER.findall(value) if 1 <= float(number) <= 20]
    return float(np.mean(counts)) if counts else np.nan


def _each(values: pd.Series, convert: Callable[[str], Any]) -> pd.Series:
    return values.map({value: convert(value) for value in values.unique()})


def _one_side(own: pd.Series, other: pd.Series, total: pd.Series) -> pd.Series:
    # An odd lane on a two-way street is usually a shared turning lane.
    return own.fillna(total - other).fillna(total // 2).clip(lower=1)


def _reasons(tag: dict[str, pd.Series]) -> pd.Series:
    access = tag["access"]
    for narrower in ("vehicle", "motor_vehicle", "motorcar"):
        access = tag[narrower].where(tag[narrower] != "", access)
    reason = pd.Series("", index=access.index, dtype=object)
    reason[tag["oneway"] == "reversible"] = "its direction changes with the time of day"
    reason[access.isin(_CLOSED)] = "closed to public cars (access is " + access + ")"
    reason[tag["area"] == "yes"] = "an area, not a line"
    reason[~tag["highway"].isin(list(_CLASSES))] = (
        "not a road for through traffic (highway=" + tag["highway"] + ")"
    )
    return reason
