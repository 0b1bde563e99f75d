"""A made-up town as OSM XML, so that the demo takes the same path as a real map.

The town is laid out on a square lattice, in metres, and then bent. Ways join where they share a point.
"""

import math
import random
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise, product
from pathlib import Path

GENERATOR = "bluesite demo"

Point = tuple[float, float]
Tags = dict[str, str]

# Open ocean, so that nobody takes the town for a real place on a base map.
_CENTRE_LON, _CENTRE_LAT = -33.0, 45.0
_STEP_M = 50
_BLOCK_M = 200
_MOTORWAY_Y = -1500
_INTERCHANGES_X = (-1600, 0, 1600)
_BOULEVARD_OFFSET_M = 10
_RAILWAY_X = 1110
_ROUNDABOUT, _ROUNDABOUT_RADIUS_M = (1600, 800), 24
_TUNNEL_X, _TUNNEL_Y = -800, (1100, 1350)

# Position: name, class, lanes in all, speed limit, start and end.
_NORTH_SOUTH = {
    -1600: ("Mill Road", "secondary", 2, 50, -2200, 1600),
    -800: ("Beacon Hill Road", "secondary", 2, 50, -800, 2300),
    0: ("Main Street", "primary", 4, 50, -2300, 2400),
    800: ("Station Road", "tertiary", 2, 40, -1200, 1600),
    1600: ("Airport Way", "primary", 4, 60, -2200, 2300),
}
_EAST_WEST = {
    -800: ("Foundry Avenue", "secondary", 2, 50, -2300, 1600),
    800: ("College Avenue", "secondary", 2, 50, -1600, 2500),
    1600: ("Orchard Avenue", "tertiary", 2, 50, -1600, 1600),
}
_TREES = "Alder Ash Beech Birch Cedar Cherry Elm Fir Hazel Holly Larch Lime Maple Oak Pine Rowan Willow Yew"
_BIRDS = "Crane Curlew Dove Finch Heron Lark Linnet Plover Raven Robin Swift Teal Wren"


@dataclass(frozen=True)
class _Way:
    points: list[Point]
    tags: Tags


def write_demo_town(path: Path | str) -> Path:
    """Write the town, the same every time, and return its path."""
    # It only varies the scenery.
    chance = random.Random(2009)  # nosec B311
    ways = [
        *_motorway(),
        *_arterials(),
        *_local_streets(chance),
        _Way(_along_y(_RAILWAY_X, -2300, 2300), {"railway": "rail", "usage": "main", "name": "Valley Line"}),
        *_buildings(chance),
    ]
    path = Path(path)
    path.write_text("\n".join(_xml(ways, {**_signals(), **_lamps()})), encoding="utf-8")
    return path


def _stops(start: float, end: float) -> list[float]:
    inner = range(math.floor(start / _STEP_M + 1) * _STEP_M, math.ceil(end), _STEP_M)
    return [start, *inner, end]


def _along_x(y: float, start: float, end: float) -> list[Point]:
    return [(x, y) for x in _stops(start, end)]


def _along_y(x: float, start: float, end: float) -> list[Point]:
    carriageways = [y for y in (-_BOULEVARD_OFFSET_M, _BOULEVARD_OFFSET_M) if start < y < end]
    return [(x, y) for y in sorted({*_stops(start, end), *carriageways} - {0})]


def _with_structures(points: list[Point], tags: Tags) -> Iterator[_Way]:
    """Cut a road into ways where a bridge, the tunnel or the roundabout starts or ends."""

    def structure(a: Point, b: Point) -> str:
        x, y = (a[0] + b[0]) / 2, (a[1] + b[1]) / 2
        if math.dist((x, y), _ROUNDABOUT) < _ROUNDABOUT_RADIUS_M:
            return "island"
        if x == _TUNNEL_X and _TUNNEL_Y[0] < y < _TUNNEL_Y[1]:
            return "tunnel"
        over_railway = a[1] == b[1] and abs(x - _RAILWAY_X) < _STEP_M
        over_motorway = a[0] == b[0] and abs(y - _MOTORWAY_Y) < _STEP_M
        return "bridge" if over_railway or over_motorway else ""

    runs: list[tuple[str, list[Point]]] = []
    for a, b in pairwise(points):
        kind = structure(a, b)
        if runs and runs[-1][0] == kind:
            runs[-1][1].append(b)
        else:
            runs.append((kind, [a, b]))
    for kind, run in runs:
        if kind != "island":
            extra = {kind: "yes", "layer": "1" if kind == "bridge" else "-1"} if kind else {}
            yield _Way(run, tags | extra)


def _motorway() -> Iterator[_Way]:
    tags = {"highway": "motorway", "name": "Southern Motorway", "ref": "M1", "lanes": "3", "maxspeed": "110"}
    ramp = {"highway": "motorway_link", "oneway": "yes", "lanes": "1", "maxspeed": "60"}
    for heading in (1, -1):
        y = _MOTORWAY_Y - 12 * heading
        yield from _with_structures(_along_x(y, -2700, 2700)[::heading], tags | {"oneway": "yes"})
        for x, side in product(_INTERCHANGES_X, (-1, 1)):
            shares = [step / 8 for step in range(9)]
            points = [(x + side * 350 * (1 - s), y - heading * 88 * s * s * (3 - 2 * s)) for s in shares]
            yield _Way(points if side == -heading else points[::-1], ramp)


def _arterials() -> Iterator[_Way]:
    def tags(name: str, highway: str, lanes: int, speed_kph: int) -> Tags:
        return {"highway": highway, "name": name, "lanes": str(lanes), "maxspeed": str(speed_kph)}

    ring = [
        (
            round(_ROUNDABOUT[0] + _ROUNDABOUT_RADIUS_M * math.cos(step * math.pi / 8), 3),
            round(_ROUNDABOUT[1] + _ROUNDABOUT_RADIUS_M * math.sin(step * math.pi / 8), 3),
        )
        for step in range(17)
    ]
    yield _Way(ring, tags("Airport Circle", "primary", 2, 30) | {"junction": "roundabout"})
    for x, (name, highway, lanes, speed_kph, start, end) in _NORTH_SOUTH.items():
        points = sorted({*_along_y(x, start, end), *(point for point in ring if point[0] == x)})
        yield from _with_structures(points, tags(name, highway, lanes, speed_kph))
    for y, (name, highway, lanes, speed_kph, start, end) in _EAST_WEST.items():
        points = sorted({*_along_x(y, start, end), *(point for point in ring if point[1] == y)})
        yield from _with_structures(points, tags(name, highway, lanes, speed_kph))
    for heading in (1, -1):
        points = [(-2000.0, 0.0), *_along_x(-heading * _BOULEVARD_OFFSET_M, -1950, 1950), (2000, 0)]
        boulevard = tags("Grand Boulevard", "primary", 2, 60) | {"oneway": "yes"}
        yield from _with_structures(points[::heading], boulevard)
        yield _Way(
            _along_x(0, *sorted((heading * 2000, heading * 2600))), tags("Grand Boulevard", "primary", 2, 70)
        )


def _is_built_up(x: float, y: float) -> bool:
    on_the_hill = abs(x - _TUNNEL_X) < 400 and 1000 < y < 1600
    return y > -1200 and math.hypot(x / 2050, (y - 150) / 1750) < 1 and not on_the_hill


def _local_streets(chance: random.Random) -> Iterator[_Way]:
    def tags(name: str) -> Tags:
        return {"highway": "residential", "name": name, "maxspeed": "30"}

    columns = [x for x in range(-1800, 1801, _BLOCK_M) if x not in _NORTH_SOUTH]
    for x, tree in zip(columns, _TREES.split(), strict=False):
        for y in range(-1200, 1800, _BLOCK_M):
            if _is_built_up(x, y + _BLOCK_M / 2):
                # A side street meets only the near carriageway of the boulevard.
                ends = (y or _BOULEVARD_OFFSET_M, y + _BLOCK_M or -_BOULEVARD_OFFSET_M)
                yield _Way(_along_y(x, *ends), tags(f"{tree} Street"))
    rows = [y for y in range(-1200, 1601, _BLOCK_M) if y and y not in _EAST_WEST]
    for y, bird in zip(rows, _BIRDS.split(), strict=False):
        for x in range(-1800, 1800, _BLOCK_M):
            middle = x + _BLOCK_M / 2
            meets_railway = x < _RAILWAY_X < x + _BLOCK_M
            if _is_built_up(middle, y + 1) and not meets_railway and chance.random() < 0.85:
                yield _Way(_along_x(y, x, x + _BLOCK_M), tags(f"{bird} Lane"))


def _buildings(chance: random.Random) -> Iterator[_Way]:
    """Line each block with buildings: large ones downtown, houses farther out."""
    for west, south in product(range(-2000, 2000, _BLOCK_M), range(-1200, 1800, _BLOCK_M)):
        x, y = west + _BLOCK_M / 2, south + _BLOCK_M / 2
        if not _is_built_up(x, y) or abs(x - _RAILWAY_X) < _BLOCK_M / 2 or chance.random() < 0.06:
            continue
        downtown = math.hypot(x, y) < 900
        lots, setback_m = (3, 22) if downtown else (4, 28)
        lot_m = (_BLOCK_M - 2 * setback_m) / lots
        for column, row in product(range(lots), repeat=2):
            on_a_street = {column, row} & {0, lots - 1}
            if on_a_street and chance.random() < (0.95 if downtown else 0.7):
                width, depth = (lot_m * ((0.75 if downtown else 0.4) + 0.2 * chance.random()) for _ in "xy")
                left = west + setback_m + column * lot_m + (lot_m - width) * column / (lots - 1)
                bottom = south + setback_m + row * lot_m + (lot_m - depth) * row / (lots - 1)
                corners = [
                    (left + width * i, bottom + depth * j) for i, j in ((0, 0), (1, 0), (1, 1), (0, 1))
                ]
                yield _Way([*corners, corners[0]], {"building": "commercial" if downtown else "house"})


def _signals() -> dict[Point, Tags]:
    crossings = [(x, y) for x, y in product(_NORTH_SOUTH, (-800, -10, 10, 800)) if (x, y) != _ROUNDABOUT]
    ramp_ends = [(x, _MOTORWAY_Y + side) for x, side in product((0, 1600), (-100, 100))]
    return {point: {"highway": "traffic_signals"} for point in [*crossings, *ramp_ends, (0, 1600)]}


def _lamps() -> dict[Point, Tags]:
    points: list[Point] = [(x + 15, y) for x, y in product(range(-1900, 1900, 100), (-19, 19))]
    points += [(x + 12, y + 20) for x, y in product((-1600, 0, 1600), range(-1300, 1700, 100))]
    points += [(x + 15, y + 10) for x, y in product(range(-1600, 1500, 100), (-800, 800))]
    on_the_ground = [point for point in points if abs(point[0] - _RAILWAY_X) > _STEP_M]
    return {
        point: {"highway": "street_lamp"} for point in on_the_ground if math.dist(point, _ROUNDABOUT) > 35
    }


def _lon_lat(point: Point) -> Point:
    x, y = point
    east_m = x + 0.1 * y + 110 * math.sin(y / 750 + 0.6) + 50 * math.sin((x + y) / 1100)
    north_m = y - 0.1 * x + 150 * math.sin(x / 1000 - 0.4) + 40 * math.sin((x - y) / 800)
    return _CENTRE_LON + east_m / 78_847, _CENTRE_LAT + north_m / 111_132


def _xml(ways: list[_Way], tagged_points: dict[Point, Tags]) -> Iterator[str]:
    def tag_elements(tags: Tags) -> str:
        return "".join(f'<tag k="{key}" v="{value}"/>' for key, value in tags.items())

    points = dict.fromkeys([*(point for way in ways for point in way.points), *tagged_points])
    node_ids = {point: number for number, point in enumerate(points, 1)}
    yield '<?xml version="1.0" encoding="UTF-8"?>'
    yield f'<osm version="0.6" generator="{GENERATOR}">'
    yield "<!-- A made-up town. No road or building in this file exists. -->"
    for point, number in node_ids.items():
        lon, lat = _lon_lat(point)
        tags = tag_elements(tagged_points.get(point, {}))
        yield f'<node id="{number}" version="1" lat="{lat:.7f}" lon="{lon:.7f}">{tags}</node>'
    for number, way in enumerate(ways, 1):
        references = "".join(f'<nd ref="{node_ids[point]}"/>' for point in way.points)
        yield f'<way id="{number}" version="1">{references}{tag_elements(way.tags)}</way>'
    yield "</osm>\n"
