"""Turn restrictions and barriers, from OpenStreetMap's relations and tagged nodes."""

from collections import defaultdict

import numpy as np
import pandas as pd

from slp.formats.roads.osm.pbf import NODE, WAY, Elements
from slp.formats.roads.osm.tags import ACCESS_TAGS, CAR_MODES, car_access, listed_values
from slp.graph import Flags, Restriction

_RULE_TAGS = (*(f"restriction:{mode}" for mode in CAR_MODES), "restriction")
_TIME_TAGS = ("day_on", "hour_on", "time")
RESTRICTION_TAGS = (*_RULE_TAGS, "restriction:conditional", "type", "except", *_TIME_TAGS)
BARRIER_TAGS = ("barrier", "locked", *ACCESS_TAGS)
# Any other barrier, such as a gate or a toll booth, is open unless its access tags close it.
_BLOCKING = (
    "bollard", "block", "jersey_barrier", "planter", "bus_trap", "sump_buster", "cycle_barrier", "chain",
    "motorcycle_barrier", "kissing_gate", "stile", "turnstile", "full-height_turnstile", "log", "debris",
    "fence", "wall", "guard_rail", "tank_trap",
)  # fmt: skip


def blocks_cars(tags: pd.DataFrame) -> Flags:
    """Return which nodes are barriers that the public cannot drive through."""
    blocked = np.zeros(len(tags), bool)
    rows = np.flatnonzero(tags["barrier"] != "")
    for row, node in zip(rows, tags.iloc[rows].to_dict("records"), strict=True):
        value, is_open = car_access(node)
        by_kind = node["barrier"] in _BLOCKING or node["locked"] == "yes"
        blocked[row] = node["barrier"] != "no" and (not is_open if value else by_kind)
    return blocked


def turn_restrictions(relations: Elements, tags: pd.DataFrame) -> tuple[tuple[Restriction, ...], int]:
    """Return the restrictions that bind cars at all times, and how many more bind them only at some."""
    members: dict[tuple[int, bytes, int], list[int]] = defaultdict(list)
    columns = (relations.parts[name].to_pylist() for name in ("owner", "role", "type", "ref"))
    for owner, role, kind, ref in zip(*columns, strict=True):
        members[owner, role, kind].append(ref)
    found, part_time = [], 0
    for row, relation in enumerate(tags.to_dict("records")):
        exempt = set(listed_values(relation["except"])) & set(CAR_MODES)
        if exempt or relation["type"] not in ("", *_RULE_TAGS):
            continue
        rule = next((relation[key] for key in _RULE_TAGS if relation[key]), "").strip().lower()
        # A ban on turning at a red light leaves the turn itself open.
        binds = rule.startswith(("no_", "only_")) and not rule.endswith("_on_red")
        if relation["restriction:conditional"] or (binds and any(relation[key] for key in _TIME_TAGS)):
            part_time += 1
        elif binds:
            before, via, after = (
                tuple(map(str, members[row, role, WAY])) for role in (b"from", b"via", b"to")
            )
            vertex = next(iter(members[row, b"via", NODE]), None)
            found.append(Restriction(before, vertex, via, after, rule.startswith("only_"), "u_turn" in rule))
    return tuple(found), part_time
