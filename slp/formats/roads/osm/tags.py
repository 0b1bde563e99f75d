"""What OpenStreetMap tags say about a road."""

import math
import re
from collections import defaultdict
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

# The narrowest first, since it overrides the others.
CAR_MODES = ("motorcar", "motor_vehicle", "vehicle")
ACCESS_TAGS = (*CAR_MODES, "access")
_ONEWAY_TAGS = (*(f"oneway:{mode}" for mode in CAR_MODES), "oneway")
_SIDES = ("forward", "backward")
_SPEED_ZONE_TAGS = ("maxspeed:type", "zone:maxspeed", "source:maxspeed")
ROAD_TAGS = (
    "highway", "name", "ref", "junction", "maxspeed", "lanes", "bridge", "tunnel", "layer", "area",
    *_ONEWAY_TAGS, *ACCESS_TAGS, *_SPEED_ZONE_TAGS,
    *(f"{key}:{side}" for key in ("maxspeed", "lanes", *ACCESS_TAGS) for side in _SIDES),
)  # fmt: skip
RAILWAYS = ("rail", "light_rail", "subway", "tram", "narrow_gauge", "monorail")
POLE_KINDS = {"traffic_signals": "signal", "street_lamp": "lamp"}
KPH_PER_MPH = 1.609344
POSSIBLE_KPH = (3, 200)

_MAIN = ("motorway", "trunk", "primary", "secondary", "tertiary")
_CLASSES = {
    **{name: name for name in _MAIN},
    **{f"{name}_link": name for name in _MAIN},
    **dict.fromkeys(("residential", "unclassified", "living_street", "road"), "local"),
}
_CLOSED = frozenset((
    "no", "private", "agricultural", "forestry", "emergency", "bus", "psv", "taxi", "delivery", "military",
    "permit",
))  # fmt: skip
_NO = ("", "no", "false", "f", "0")
_NAMED_SPEEDS_KPH = {
    "none": 130, "walk": 7, "living_street": 10, "urban": 50, "rural": 90, "trunk": 100, "motorway": 120,
    "nsl_single": 97, "nsl_dual": 113, "nsl_restricted": 48, "national": 97, "bicycle_road": 30,
}  # fmt: skip
# The countries whose implicit limit differs from the above.
_NATIONAL_SPEEDS_KPH = {
    f"{country}:{kind}": speed
    for kind, speed, countries in (
        ("urban", 60, "ru by kz"),
        ("urban", 48, "gb uk"),
        ("urban", 30, "be-bru"),
        ("rural", 100, "de at za"),
        ("rural", 97, "gb uk"),
        ("rural", 80, "ch dk fi fr nl no"),
        ("rural", 70, "be-vlg be-bru se"),
        ("trunk", 110, "fr hu it"),
        ("motorway", 140, "bg pl"),
        ("motorway", 130, "at cz de dk fr hu it ro sk ua"),
        ("motorway", 113, "gb uk"),
        ("motorway", 110, "ru by"),
        ("living_street", 20, "ru by ua"),
    )
    for country in countries.split()
}
_KPH_PER_UNIT = {"mph": KPH_PER_MPH, "mi": KPH_PER_MPH, "kn": 1.852, "k": 1.0, "zone": 1.0}
_NUMBER = re.compile(r"\d+(?:\.\d+)?")
_SPEED = re.compile(rf"({_NUMBER.pattern})\s*([a-z]*)")
_ZONE = re.compile(r"[a-z]{2}(-[a-z]+)?:")
_COLUMNS = {
    "road_class": str, "ramp": bool, "roundabout": bool, "bridge": bool, "tunnel": bool, "level": int,
    "speed_kph": float, "oneway": bool, "lanes_forward": float, "lanes_backward": float, "backward": bool,
    "reason": object,
}  # fmt: skip


def road_attributes(tags: pd.DataFrame) -> pd.DataFrame:
    """Return the road columns for a table with a row per way and a column per tag (any may be absent).

    Two more columns come with them: `backward` marks a one-way line that is drawn against its traffic and
    must be reversed, and `reason` says why a way is no public road for cars, or is empty.
    """
    # Many ways share their tags, so each combination is interpreted once.
    combination, names, spelled = np.zeros(len(tags), np.int64), {}, {}
    for key in ROAD_TAGS:
        codes, values = pd.factorize(tags[key]) if key in tags else (np.full(len(tags), -1), [])
        texts = [*(str(value).strip() for value in values), ""]
        if key in ("name", "ref"):
            names[key] = pd.array(texts, "str").take(codes)
        elif any(texts):
            spelled[key] = codes, texts
            combination = pd.factorize(combination * (len(values) + 1) + codes + 1)[0]
    first = np.unique(combination, return_index=True)[1]
    ways: list[dict[str, str]] = [defaultdict(str) for _ in first]
    for key, (codes, texts) in spelled.items():
        for way, code in zip(ways, codes[first].tolist(), strict=True):
            if texts[code]:
                way[key] = texts[code].lower()
    roads = pd.DataFrame(map(_road, ways), columns=list(_COLUMNS)).astype(_COLUMNS)
    return roads.take(combination).set_axis(tags.index).assign(**names)[[*names, *_COLUMNS]]


def listed_values(value: str) -> list[str]:
    """Return the items of a value such as `bus;taxi`."""
    return [item for item in re.split(r"[;,\s]+", value.lower()) if item]


def car_access(tag: Mapping[Any, str], side: str = "") -> tuple[str, bool]:
    """Return the narrowest access value that applies to cars, and whether it lets the public drive."""
    for mode in ACCESS_TAGS:
        if value := tag.get(f"{mode}:{side}") or tag.get(mode):
            return value, not _CLOSED.issuperset(listed_values(value))
    return "", True


@lru_cache(maxsize=1024)
def speed_kph(value: str) -> float:
    """Return the limit in a `maxspeed` value, the mean where it lists several, or NaN."""
    speeds, value = [], value.lower()
    for part in map(str.strip, re.split(r"[;|]", value)):
        if number := _SPEED.search(part):
            in_mph = "mph" in value or part.startswith(("gb:", "uk:"))
            unit = number[2] or ("mph" if in_mph else "kph")
            factor = next((kph for start, kph in _KPH_PER_UNIT.items() if unit.startswith(start)), math.nan)
            speeds.append(float(number[1]) * factor)
        else:
            usual = _NAMED_SPEEDS_KPH.get(part.rpartition(":")[2], math.nan)
            speeds.append(_NATIONAL_SPEEDS_KPH.get(part, usual))
    return _mean([speed for speed in speeds if POSSIBLE_KPH[0] <= speed <= POSSIBLE_KPH[1]])


@lru_cache(maxsize=1024)
def lane_count(value: str) -> float:
    """Return the count in a `lanes` value, the mean where it lists several, or NaN."""
    return _mean([float(number) for number in _NUMBER.findall(value) if 1 <= float(number) <= 20])


def _road(tag: dict[str, str]) -> tuple[Any, ...]:
    """Return one way's values for _COLUMNS."""
    highway, roundabout = tag["highway"], tag["junction"] in ("roundabout", "circular")
    direction = next((tag[key] for key in _ONEWAY_TAGS if tag[key]), "")
    implied = not direction and (roundabout or highway in ("motorway", "motorway_link"))
    only_forward = implied or direction in ("yes", "true", "1")
    allowed = ["forward"] if only_forward else ["backward"] if direction in ("-1", "reverse") else _SIDES
    sides = [side for side in allowed if car_access(tag, side)[1]]
    reason = ""
    if highway not in _CLASSES:
        reason = f"not a road for through traffic (highway={highway})"
    elif tag["area"] == "yes":
        reason = "an area, not a line"
    elif not sides:
        reason = f"closed to public cars (access is {car_access(tag, allowed[0])[0]})"
    elif direction == "reversible":
        reason = "its direction changes with the time of day"
    total, lanes = lane_count(tag["lanes"]), {side: lane_count(tag[f"lanes:{side}"]) for side in _SIDES}
    # An odd lane on a two-way street is usually a shared turning lane.
    lanes = {
        side: max(_known(lanes[side], total - lanes[other], total // 2), 1)
        if len(allowed) == 2
        else _known(total, lanes[side])
        for side, other in (_SIDES, _SIDES[::-1])
    }
    sides = sides or list(allowed)
    bridge, tunnel = tag["bridge"] not in _NO, tag["tunnel"] not in (*_NO, "building_passage")
    return (
        _CLASSES.get(highway, ""), highway.endswith("_link"), roundabout, bridge, tunnel,
        _level(tag["layer"], bridge - tunnel), _speed(tag, sides), len(sides) == 1, lanes[sides[0]],
        lanes["backward"] if len(sides) == 2 else math.nan, sides == ["backward"], reason,
    )  # fmt: skip


def _speed(tag: dict[str, str], sides: list[str]) -> float:
    """Return the mean limit of the directions that cars may drive."""
    zones = (speed_kph(tag[key]) for key in _SPEED_ZONE_TAGS if _ZONE.match(tag[key]))
    general = _known(speed_kph(tag["maxspeed"]), *zones)
    limits = [_known(speed_kph(tag[f"maxspeed:{side}"]), general) for side in sides]
    return _mean([limit for limit in limits if not math.isnan(limit)])


def _level(layer: str, default: int) -> int:
    try:
        return int(min(max(float(layer), -9), 9))
    except ValueError:
        return default


def _known(*values: float) -> float:
    return next((value for value in values if not math.isnan(value)), math.nan)


def _mean(values: list[float]) -> float:
    return sum(values) / len(values) if values else math.nan
