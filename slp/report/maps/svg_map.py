"""A plan's map as compact SVG path data: whole numbers, each point relative to the last."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from slp.network.names import street_labels
from slp.planning.result import PlanData
from slp.report.maps.palette import ROAD_LOOKS
from slp.report.maps.scene import Scene, drawable, scene_of
from slp.report.roads import ends_of, journey_hops

UNITS_PER_M = 5
# A browser skips the paths that are out of view, so a layer is cut into about this many across.
_TILES = 6
_MOST_LOCAL_ROADS = 80_000
_MOST_BUILDINGS = 25_000
_MOST_NAMES = 4000
_NAME_SPACING_M = 300


@dataclass(frozen=True)
class _Canvas:
    """SVG's y runs down the page."""

    west: float
    north: float
    tile_m: float

    def units(self, points: Any) -> Any:
        return np.rint((points - (self.west, self.north)) * (UNITS_PER_M, -UNITS_PER_M)).astype(np.int64)

    def paths(self, shapes: Any, tolerance_m: float, cuts: Any = None) -> list[str]:
        """Return the path data of each shape, or of each run of shapes that starts at one of `cuts`."""
        parts, shape_of = shapes, np.arange(len(shapes))
        if (shapely.get_type_id(shapes) != shapely.GeometryType.LINESTRING).any():
            parts, shape_of = shapely.get_parts(shapes, return_index=True)
        if (shapely.get_dimensions(parts) == 2).any():
            parts, part_of = shapely.get_rings(parts, return_index=True)
            shape_of = shape_of[part_of]
        parts, bends = parts.copy(), shapely.get_num_coordinates(parts) > 4
        parts[bends] = shapely.simplify(parts[bends], tolerance_m, preserve_topology=False)
        points, owner = shapely.get_coordinates(parts, return_index=True)
        units = self.units(points)
        starts = np.diff(owner, prepend=-1) > 0
        steps = np.where(starts[:, None], units, np.diff(units, axis=0, prepend=0))
        # Pairs that follow `l` need no command of their own, and a minus sign needs no space.
        words, numbers = (
            ["M%d %dl" if start else "%d %d " for start in starts.tolist()],
            steps.ravel().tolist(),
        )
        firsts = np.searchsorted(shape_of[owner], np.arange(len(shapes)) if cuts is None else cuts).tolist()
        return [
            ("".join(words[first:end]) % tuple(numbers[2 * first : 2 * end])).replace(" -", "-").rstrip()
            for first, end in pairwise([*firsts, len(words)])
        ]

    def features(self, frame: GeoDataFrame, kind: str, columns: list[str]) -> list[dict[str, Any]]:
        """Return these columns of each row that has a shape, with a point's `at` or another shape's `path`.

        `row` is the id of its row in the page's table.
        """
        if frame.empty:
            return []
        frame = frame.reset_index(drop=True)[drawable(frame)]
        shapes = frame.geometry.to_numpy()
        table = pd.DataFrame(frame[columns]).assign(row=[f"{kind}-{row}" for row in frame.index])
        table = table.astype(object).where(table.notna(), None)
        if (shapely.get_dimensions(shapes) == 0).all():
            table["at"] = self.units(shapely.get_coordinates(shapes)).tolist()
        else:
            table["path"] = self.paths(shapes, 0.5)
        return table.to_dict("records")  # type: ignore[return-value]

    def tiles(self, shapes: Any, tolerance_m: float) -> list[str]:
        """Return the shapes as a few long paths, each of one neighbourhood."""
        column, row = np.floor(shapely.bounds(shapes)[:, :2] / self.tile_m).T
        order = np.lexsort((column, row))
        cuts = np.unique((row + 1j * column)[order], return_index=True)[1]
        return self.paths(shapes[order], tolerance_m, cuts)


def map_of(plan: PlanData) -> dict[str, Any] | None:
    """Return what the map's template draws, or None for a plan that has no place on the Earth."""
    if plan.sites.crs is None:
        return None
    scene = scene_of(plan)
    west, south, east, north = scene.bounds
    canvas = _Canvas(west, north, max(east - west, north - south) / _TILES)
    sites = plan.sites[drawable(plan.sites)]
    roads = [
        {"road_class": road_class, "tunnel": tunnel, "paths": canvas.tiles(shapes, 0.7)}
        for tunnel in (True, False)
        for road_class in ROAD_LOOKS
        if len(shapes := _thinned(scene.roads_of(road_class, tunnel=tunnel), sites, _MOST_LOCAL_ROADS))
    ]
    verdicts = dict(zip(sites["site_id"], sites["verdict"], strict=True))
    zones = plan.zones.assign(verdict=plan.zones["site_id"].map(verdicts).fillna("pass"))
    return {
        "width": round((east - west) * UNITS_PER_M),
        "height": round((north - south) * UNITS_PER_M),
        "roads": roads,
        "railways": canvas.tiles(scene.railways, 1.5),
        "buildings": canvas.tiles(_thinned(scene.buildings, sites, _MOST_BUILDINGS), 0.3),
        "zones": canvas.features(zones, "zone", ["verdict", "phase"]),
        "lines": _lines(plan, canvas),
        "journeys": canvas.features(plan.journeys, "journey", ["name", "verdict", "phase"]),
        "area": [] if plan.area is None else canvas.paths(np.array([plan.area]), 1),
        "sites": canvas.features(plan.sites, "site", ["site_id", "verdict", "existing", "phase"]),
        "count_places": canvas.features(plan.count_places, "count", ["rank"]),
        "settings": {"unitsPerMetre": UNITS_PER_M, "side": scene.drives_on, "names": _names(scene, canvas)},
    }


def _lines(plan: PlanData, canvas: _Canvas) -> list[dict[str, Any]]:
    """Return the lines between sensors, in the order of drawing.

    An `optional` pair is shown on request. A line with `only_phase` is shown at that step of the phases.
    """
    hops = set(ends_of(journey_hops(plan)))
    pairs = plan.pairs.assign(optional=[ends not in hops for ends in ends_of(plan.pairs)])
    segments, earlier = plan.segments, plan.phase_segments
    if len(earlier):
        segments = segments.assign(only_phase=len(plan.outcome.phases))
    return [
        *canvas.features(pairs, "pair", ["verdict", "phase", "optional"]),
        *canvas.features(earlier.assign(only_phase=earlier.get("phase")), "early", ["verdict", "only_phase"]),
        *canvas.features(segments, "segment", ["verdict", "only_phase" if len(earlier) else "phase"]),
    ]


def _thinned(shapes: Any, sites: pd.DataFrame, most: int) -> Any:
    """Keep the page small on a huge map: draw only the shapes nearest to the sites."""
    if len(shapes) <= most or sites.empty:
        return shapes[:most]
    corners = shapely.points(shapely.bounds(shapes)[:, :2])
    tree = shapely.STRtree(sites.geometry.to_numpy())
    _, distance_m = tree.query_nearest(corners, return_distance=True, all_matches=False)
    return shapes[np.argsort(distance_m, kind="stable")[:most]]


def _names(scene: Scene, canvas: _Canvas) -> list[list[Any]]:
    """Return places for road names as [text, x, y, angle, rank], the most important first."""
    streets = scene.streets[~scene.streets["tunnel"].astype(bool)]
    if streets.empty:
        return []
    lines = streets.geometry.to_numpy()
    cell = np.floor(shapely.bounds(lines)[:, :2] / _NAME_SPACING_M)
    names = pd.DataFrame(
        {
            "text": street_labels(streets).to_numpy(),
            "rank": streets["road_class"]
            .map({name: rank for rank, name in enumerate(ROAD_LOOKS)})
            .to_numpy(),
            "length_m": shapely.length(lines),
            "column": cell[:, 0],
            "row": cell[:, 1],
        }
    )
    names = names[(names["text"] != "") & (names["length_m"] > 40)]
    names = names.sort_values(["rank", "length_m"], ascending=False, kind="stable")
    names = names.drop_duplicates(["text", "column", "row"]).head(_MOST_NAMES)
    before, middle, after = (
        canvas.units(
            shapely.get_coordinates(shapely.line_interpolate_point(lines[names.index], at, normalized=True))
        )
        for at in (0.3, 0.5, 0.7)
    )
    across, down = (after - before).T
    upright = (np.degrees(np.arctan2(down, across)) + 90) % 180 - 90
    columns = (names["text"].str[:40], *middle.T, upright.round().astype(int), names["rank"])
    return [list(row) for row in zip(*(column.tolist() for column in columns), strict=True)]
