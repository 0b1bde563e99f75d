"""What else is in or near a zone: other zones, other roads and railways, and a carriageway out of reach."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cache

import numpy as np
import shapely
from geopandas import GeoDataFrame, GeoSeries

from field.core.geometry import Flags, Floats, Positions, group_limits, parts_inside, pieces_near
from field.core.roads import column, is_class
from field.siting.approaches import Approach

_LEAST_OVERLAP_M2 = 25.0
_LEAST_LENGTH_M = 15.0
_PARALLEL_COSINE = 0.94  # within 20°
_WIDEST_MEDIAN_M = 80.0


@dataclass(frozen=True)
class Tunnel:
    name: str
    volume_vph: float


@dataclass(frozen=True)
class Parallel:
    main: Approach
    other: Approach


def overlaps(zones: GeoSeries) -> dict[int, list[int]]:
    """Return the rows of the other zones that each zone overlaps."""
    shapes = zones.to_numpy()
    one, other = shapely.STRtree(shapes).query(shapes, predicate="intersects")
    one, other = one[one < other], other[one < other]
    shared = shapely.area(shapely.intersection(shapes[one], shapes[other])) >= _LEAST_OVERLAP_M2
    found = defaultdict(list)
    for first, second in zip(one[shared].tolist(), other[shared].tolist(), strict=True):
        found[first].append(second)
        found[second].append(first)
    return dict(found)


def hears_railway(
    centres: Positions, zones: GeoSeries, radius_m: float, railways: GeoDataFrame | None
) -> Flags:
    if railways is None or railways.empty:
        return np.zeros(len(centres), dtype=bool)
    site, near = pieces_near(centres, radius_m, railways.explode(ignore_index=True))
    piece, inside = parts_inside(site, near, zones.to_numpy())
    return np.bincount(site[piece], inside.length_m, len(centres)) >= _LEAST_LENGTH_M


def tunnels_under(
    centres: Positions, zones: GeoSeries, radius_m: float, roads: GeoDataFrame
) -> dict[int, Tunnel]:
    """Return the busiest tunnel under each zone that has one."""
    site, near = pieces_near(centres, radius_m, roads, column(roads, "tunnel") & ~is_class(roads, "local"))
    piece, inside = parts_inside(site, near, zones.to_numpy())
    length_m = np.bincount(site[piece], inside.length_m, len(centres))
    volume, name, ref = (column(roads, key) for key in ("volume_vph", "name", "ref"))
    quietest_first = np.argsort(volume[inside.line], kind="stable")
    return {
        row: Tunnel(name[link] or ref[link] or "an unnamed road", volume[link])
        for row, link in zip(site[piece][quietest_first].tolist(), inside.line[quietest_first], strict=True)
        if length_m[row] >= _LEAST_LENGTH_M
    }


def main_passages(passages: list[Approach]) -> list[Approach]:
    """Return the approaches that a site is there for: those measured, or else the busiest road's."""
    measured = [passage for passage in passages if passage.measured]
    if measured or not passages:
        return measured
    # A road that merely clips the zone is not what the site was put there for.
    busiest = max(passages, key=lambda passage: (passage.road.volume_vph + 1) * passage.length_m)
    opposite = [
        passage
        for passage in passages
        if passage.same_road(busiest) and (passage.heading * busiest.heading.conjugate()).real < -0.7
    ]
    return [busiest, *sorted(opposite, key=lambda passage: -passage.length_m)[:1]]


def parallel_roads(passages: list[Approach], main: list[Approach], radius_m: float) -> list[Parallel]:
    """Return the other roads that run beside a main approach without meeting it, the busiest first."""

    @cache
    def joints(row: int) -> set[complex]:
        """Return where an approach, or the one opposite, meets other roads."""
        ways = [way for way in passages if way.same_road(passages[row]) and _in_line(way, passages[row])]
        return set().union(*(way.joints for way in ways))

    main_rows = [row for row, passage in enumerate(passages) if any(passage is other for other in main)]
    found = [
        Parallel(passages[main_row], other)
        for row, other in enumerate(passages)
        if not other.road.ramp and other.length_m >= 0.6 * radius_m
        for main_row in main_rows
        if _in_line(other, passages[main_row]) and not other.same_road(passages[main_row])
        if joints(row).isdisjoint(joints(main_row))
    ]
    return sorted(found, key=lambda pair: -pair.other.road.volume_vph)


def _in_line(one: Approach, other: Approach) -> bool:
    return abs((one.heading * other.heading.conjugate()).real) >= _PARALLEL_COSINE


def runs_off_map(main: list[Approach], roads: GeoDataFrame) -> bool:
    """Say whether a main road just stops within the zone's reach."""
    for passage in main:
        for link, joint in (
            (passage.links[0], passage.links[0].start),
            (passage.links[-1], passage.links[-1].end),
        ):
            if joint is not None and link.road_class not in ("local", ""):
                meeting = roads.sindex.query(shapely.Point(joint.real, joint.imag), "dwithin", distance=0.05)
                if len(meeting) <= (1 if link.oneway else 2):
                    return True
    return False


def overpass(
    passages: list[Approach], main: list[Approach], zone: shapely.Polygon, lines: np.ndarray
) -> Approach | None:
    """Return the busiest road that passes over or under a main approach inside the zone."""
    own = [link for passage in main for link in passage.links]
    for other in sorted(passages, key=lambda passage: (passage.measured, -passage.road.volume_vph)):
        pairs = [
            (link.link, mine.link)
            for link in other.links
            for mine in own
            if (link.bridge, link.level) != (mine.bridge, mine.level)
            if not any(link.link == known.link for known in own) or (other.measured and link.bridge)
        ]
        if pairs:
            theirs, ours = lines[np.array(pairs).T]
            crossing = shapely.crosses(theirs, ours)
            if shapely.intersects(zone, shapely.intersection(theirs[crossing], ours[crossing])).any():
                return other
    return None


def other_carriageways(
    centres: Positions, passages: list[list[Approach]], radius_m: float, roads: GeoDataFrame
) -> list[list[bool | None]]:
    """Say for each approach whether the opposite carriageway is heard; None where the road has none."""
    divided = (
        column(roads, "oneway")
        & ~column(roads, "ramp")
        & ~column(roads, "roundabout")
        & ~column(roads, "tunnel")
    )
    site, near = pieces_near(centres, radius_m + _WIDEST_MEDIAN_M, roads, divided)
    limits = group_limits(site, len(centres))
    name, ref, road_class = (column(roads, key)[near.line] for key in ("name", "ref", "road_class"))
    heading = near.heading
    to_road = near.nearest_to(centres[site]) - centres[site]
    # A road of the same name farther along is not this one's other half.
    abreast = np.abs((to_road * heading.conj()).real) <= _LEAST_LENGTH_M
    distance_m: Floats = np.abs(to_road)
    answers = []
    for row, own in enumerate(passages):
        rows = slice(limits[row], limits[row + 1])
        heard = [link.link for passage in own for link in passage.links]
        found: list[bool | None] = []
        for passage in own:
            road = passage.road
            if not divided[road.link]:
                found.append(None)
                continue
            if road.name or road.ref:
                same = name[rows] == road.name if road.name else ref[rows] == road.ref
            else:
                same = (
                    (name[rows] == "") & (road_class[rows] == road.road_class) & (road.road_class != "local")
                )
            nearest_m = min(link.distance_m for link in passage.links)
            opposite = same & ((heading[rows] * passage.heading.conjugate()).real < -0.7)
            beside = opposite & abreast[rows] & (distance_m[rows] <= nearest_m + _WIDEST_MEDIAN_M)
            is_heard = not set(heard).isdisjoint(near.line[rows][opposite].tolist())
            found.append(is_heard if beside.any() else None)
        answers.append(found)
    return answers
