"""What a plan is for: how much each road counts, where new sites may stand, and the journeys."""

from dataclasses import dataclass, field

import numpy as np
import shapely
from geopandas import GeoDataFrame

from slp.errors import InputError
from slp.formats.layers.crs import WGS84
from slp.formats.sites.scope_files import journey_rows, read_area, read_journeys, read_road_weights
from slp.formats.tables.columns import listed
from slp.graph import Flags, Floats, Ints, Network
from slp.network.defaults import is_main
from slp.network.topology import ranges
from slp.options.groups import Options
from slp.segments.journeys.find import Journey, find_journeys

_STEP_M = 25.0
# A weighted line means the parallel road under it, and any one-way carriageway beside it.
_ON_LINE_M, _CARRIAGEWAY_M, _PARALLEL_DEG = 15.0, 45.0, 30.0


@dataclass(frozen=True)
class Scope:
    """Which roads a plan is for.

    Attributes
    ----------
    weight
        How much each link counts in coverage: its `road_weight`, times its share inside the area, or 0 if it
        is of a class that does not count.
    road_weight
        Each link's weight from `--road-weights`, or 1.
    area
        The study area, in the network's CRS.
    rows
        The shapes that were read for `area`, `road_weights` and `journeys`, in a form that each reads again.
    """

    weight: Floats
    road_weight: Floats
    area: shapely.Geometry | None = None
    journeys: tuple[Journey, ...] = ()
    warnings: tuple[str, ...] = ()
    rows: dict[str, GeoDataFrame] = field(default_factory=dict)

    def contains(self, points: np.ndarray) -> Flags:
        """Return where a new site may stand."""
        return np.ones(len(points), bool) if self.area is None else shapely.intersects(self.area, points)


def scope_of(network: Network, options: Options) -> Scope:
    """Return the scope that the options ask for."""
    links, asked, on_links = network.links, options.scope, options.siting.segments == "links"
    area, road_weight, rows = None, np.ones(len(links)), {}
    journeys: tuple[Journey, ...] = ()
    warnings: list[str] = []
    counted = np.ones(len(links), bool) if on_links else is_main(links)
    if (asked.journey or asked.journeys) and on_links:
        raise InputError("Journeys are measured along corridors: leave out --segments links.")
    if options.area.area is not None:
        if network.crs is None:
            raise InputError("--area cannot be laid on a network that has no CRS: add --crs.")
        # Short edges keep a parallel of latitude where it is when it is projected.
        degrees = shapely.segmentize(read_area(options.area.area, options.reading), 0.01)
        rows["area"] = GeoDataFrame(geometry=[degrees], crs=WGS84)
        area = shapely.make_valid(rows["area"].geometry.to_crs(network.crs).iloc[0])
    if asked.road_weights is not None:
        shapes, said = read_road_weights(asked.road_weights, options.reading, network.nodes.geometry)
        road_weight, unused = _road_weights(links, counted, shapes)
        rows["road_weights"] = shapes.drop(columns="row")
        warnings += said
        if len(unused):
            warnings.append(
                f"In {asked.road_weights.name}, no main road lies under row {listed(unused)}, so that weight "
                "changes nothing."
            )
    if asked.journey or asked.journeys:
        drawn, said = (
            read_journeys(asked.journeys, options.reading, network.nodes.geometry)
            if asked.journeys
            else ([], ())
        )
        journeys, found = find_journeys(network, asked.journey, drawn, area)
        warnings += [*said, *found]
        if drawn:
            rows["journeys"] = journey_rows(drawn, network.crs)
    weight = road_weight * _share_inside(links, area)
    if asked.road_classes:
        weight = weight * links["road_class"].isin(asked.road_classes).to_numpy()
    if counted.any() and not weight[counted].any() and not journeys:
        present = ", ".join(links["road_class"][counted].unique())
        raise InputError(
            "No main road is left to count: check that --area lies on the map, that --classes has one of "
            f"{present}, and that --road-weights is not 0 everywhere."
        )
    return Scope(weight, road_weight, area, journeys, tuple(warnings), rows)


def scope_notes(scope: Scope, options: Options) -> list[str]:
    """Return what the report must say of which roads count."""
    notes = []
    if scope.area is not None:
        notes.append(
            f"Only roads inside the study area of {scope.area.area / 1e6:,.1f} km² count. Traffic is routed "
            "on the roads around it too."
        )
    if options.scope.road_classes:
        notes.append(f"Only roads of these classes count: {', '.join(options.scope.road_classes)}.")
    if (scope.road_weight != 1).any():
        notes.append("In every share of coverage, each road counts by its weight in --road-weights.")
    return notes


def _share_inside(links: GeoDataFrame, area: shapely.Geometry | None) -> Floats:
    if area is None:
        return np.ones(len(links))
    lines = links.geometry.to_numpy()
    shapely.prepare(area)
    share = shapely.covers(area, lines).astype(float)
    partly = np.flatnonzero(shapely.intersects(area, lines) & (share == 0))
    share[partly] = shapely.length(shapely.intersection(lines[partly], area)) / shapely.length(lines[partly])
    return share


def _road_weights(links: GeoDataFrame, counted: Flags, shapes: GeoDataFrame) -> tuple[Floats, Ints]:
    """Return each link's mean weight along its length, where later rows win, and the rows that touch none."""
    rows = np.flatnonzero(counted)
    lines = links.geometry.to_numpy()[rows]
    count = np.maximum(np.ceil(shapely.length(lines) / _STEP_M), 1).astype(np.int64)
    step, line = ranges(np.zeros_like(count), count)
    along_m = (step + 0.5) / count[line] * shapely.length(lines)[line]
    points = shapely.line_interpolate_point(lines[line], along_m)
    drawn, owner = shapely.get_parts(shapes.geometry.to_numpy(), return_index=True)
    is_line = shapely.get_dimensions(drawn) == 1
    shape, point = shapely.STRtree(points).query(
        drawn, predicate="dwithin", distance=np.where(is_line, _CARRIAGEWAY_M, 0.0)
    )
    kept, beside = np.ones(len(shape), bool), is_line[shape]
    guide, near = drawn[shape[beside]], point[beside]
    guide_m, away_m = shapely.line_locate_point(guide, points[near]), shapely.distance(guide, points[near])
    turn = _heading(guide, guide_m) * _heading(lines[line[near]], along_m[near]).conj()
    divided = links["oneway"].to_numpy()[rows[line[near]]]
    past_end = (guide_m <= 0) | (guide_m >= shapely.length(guide))
    kept[beside] = (
        (np.abs(turn.imag) <= np.sin(np.radians(_PARALLEL_DEG)) * np.abs(turn))
        & (divided | (away_m <= _ON_LINE_M))
        & ~past_end
    )
    winner = np.full(len(points), -1)
    np.maximum.at(winner, point[kept], owner[shape[kept]])
    weight = np.ones(len(links))
    weight[rows] = np.bincount(line, np.r_[shapes["weight"], 1.0][winner], len(rows)) / count
    return weight, np.delete(shapes["row"].to_numpy(), owner[shape[kept]])


def _heading(lines: np.ndarray, along_m: Floats) -> np.ndarray:
    behind, ahead = (shapely.line_interpolate_point(lines, np.maximum(along_m + by, 0)) for by in (-5, 5))
    return shapely.get_x(ahead) - shapely.get_x(behind) + 1j * (shapely.get_y(ahead) - shapely.get_y(behind))
