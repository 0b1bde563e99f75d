"""Join the lines of an agency's layer where roads meet, and keep them apart where one passes over another."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from scipy.spatial import KDTree

from slp.errors import InputError
from slp.formats.roads.lines.read_lines import Lines, read_lines
from slp.graph import Flags, Floats, Ints, Roads
from slp.network.topology import ranges
from slp.network.vertices import Vertices
from slp.options.reading import ReadOptions

SAME_PLACE_M = 0.02
# Ends that already meet others may still be this far from the rest of their junction.
JUNCTION_SPREAD_M = 0.5
# A loose end within this distance of a road is shown to the user.
SUSPECT_GAP_M = 10.0
# A layer with this many drawn crossroads, and this many for each bare crossing, draws all of its junctions.
_MANY_CROSSROADS, _CROSSROADS_PER_OVERPASS = 20, 3
_STRAIGHT_ON = np.cos(np.radians(135))


def roads_from_layer(path: Path, options: ReadOptions, within: shapely.Geometry | None = None) -> Roads:
    """Return the joined roads of any line layer. Gaps and overpasses are listed in `left_out`."""
    return join_lines(read_lines(path, options, within), options)


def join_lines(given: Lines, options: ReadOptions) -> Roads:
    """Return the lines with shared vertices at their junctions."""
    lines = given.lines
    limited = ((lines["road_class"] == "motorway") & ~lines["ramp"]).to_numpy()
    vertices = _at_shared_places(_vertices_of(lines), limited)
    remarks = []
    for reach_m, loose_only in (
        (min(options.close_gaps_m, JUNCTION_SPREAD_M), False),
        (options.close_gaps_m, True),
    ):
        if len(vertices.xy):
            vertices, gaps = _closing_gaps(vertices, max(reach_m, SAME_PLACE_M), loose_only, limited)
            remarks.append(gaps)
    if not len(vertices.xy):
        raise InputError(f"The lines of {given.provenance.title} are too short to be roads: check --crs.")
    closed = sum(map(len, remarks))
    vertices, overpasses, crossing_note = _at_crossings(vertices, limited, options.crossings)
    vertices = _without_slivers(vertices, options.close_gaps_m / 2)
    end, _, target = _gaps(vertices, max(SUSPECT_GAP_M, 2 * options.close_gaps_m), True, limited)
    remarks += [overpasses, _gap_remarks(vertices, end, target, "left open: raise --close-gaps to join it")]

    kept, owner = np.unique(vertices.line, return_inverse=True)
    vanished = lines.drop(index=kept).assign(reason="shorter than the gaps that were closed")
    remarked = pd.concat(remarks, ignore_index=True)
    named = lines.loc[remarked.pop("line"), ["road_id", "name"]].reset_index(drop=True)
    left_out = [given.left_out, vanished, GeoDataFrame(named.join(remarked), crs=lines.crs)]
    roads = lines.iloc[kept].drop(columns=["start_level", "end_level"])
    notes = [
        f"{closed:,} gaps between lines were closed, and {len(end):,} wider ones left open: see left_out."
    ]
    return Roads(
        lines=roads.set_geometry(shapely.linestrings(vertices.xy, indices=owner), crs=lines.crs),
        vertex_ids=_numbered(vertices),
        left_out=pd.concat([frame[given.left_out.columns] for frame in left_out], ignore_index=True),
        provenance=given.provenance.adding(*(notes if closed or len(end) else ()), *crossing_note),
    )


def _vertices_of(lines: GeoDataFrame) -> Vertices:
    xy, line = shapely.get_coordinates(lines.geometry.to_numpy(), return_index=True)
    vertices = Vertices(xy, line, lines["level"].to_numpy(float)[line], np.arange(len(xy)))
    vertices.level[vertices.is_first] = lines["start_level"]
    vertices.level[vertices.is_last] = lines["end_level"]
    return vertices


def _numbered(vertices: Vertices) -> Ints:
    """Number nodes by place, so that ids do not depend on the order of the features."""
    _, first, node = np.unique(vertices.node, return_index=True, return_inverse=True)
    is_plain = (vertices.degree[first] == 2) & ~vertices.is_end[first]
    return np.argsort(np.lexsort((vertices.level[first], *vertices.xy[first].T, is_plain)))[node] + 1


def _at_shared_places(vertices: Vertices, limited: Flags) -> Vertices:
    """Join vertices that coincide, unless two roads each run straight through on their own level."""
    places, place = np.unique(vertices.xy[:, 0] + 1j * vertices.xy[:, 1], return_inverse=True)
    first = np.zeros(len(places), np.int64)
    first[place] = np.arange(len(place))
    close = KDTree(np.column_stack([places.real, places.imag])).query_pairs(
        SAME_PLACE_M, output_type="ndarray"
    )
    vertices = replace(vertices, node=place).joined(first[close[:, 1]], first[close[:, 0]]).compacted()
    if not len(vertices.xy):
        return vertices
    # A motorway has no crossroads, even where a layer was cut at every crossing.
    storey = vertices.level * 2 + limited[vertices.line]
    rows = pd.DataFrame({"node": vertices.node, "storey": storey})
    rows = rows[rows.groupby("node")["storey"].transform("nunique") > 1]
    at = rows.index.to_numpy()
    arm = vertices.xy[np.where(vertices.is_last[at], at - 1, at + 1)] - vertices.xy[at]
    rows = rows.assign(inner=~vertices.is_end[at], angle=np.arctan2(arm[:, 1], arm[:, 0]))
    pairs = rows.merge(rows, on=["node", "storey"])
    straight = pairs[pairs["inner_x"] | (np.cos(pairs["angle_x"] - pairs["angle_y"]) < _STRAIGHT_ON)]
    through = straight[["node", "storey"]].drop_duplicates()
    through = through[through.duplicated("node", keep=False)].reset_index(drop=True)
    # Every vertex at such a place goes with the through road that is nearest to its own level.
    choices = rows.reset_index().merge(through.reset_index(names="fresh"), on="node")
    choices = choices.assign(apart=(choices["storey_x"] - choices["storey_y"]).abs())
    chosen = choices.sort_values("apart", kind="stable").drop_duplicates("index")
    node = vertices.node.copy()
    node[chosen["index"]] = node.max() + 1 + chosen["fresh"]
    return replace(vertices, node=node)


def _gaps(vertices: Vertices, reach_m: float, loose_only: bool, limited: Flags) -> tuple[Ints, Ints, Floats]:
    """Return line ends, a step of another road within reach of each, and the place to join it."""
    ends = np.flatnonzero(vertices.is_end & ((vertices.degree == 1) | (not loose_only)))
    at, found = vertices.step_tree.query(shapely.points(vertices.xy[ends]), "dwithin", distance=reach_m)
    end, step = ends[at], vertices.steps[found]
    target = vertices.nearest_on(step, vertices.xy[end])
    distance = np.hypot(*(target - vertices.xy[end]).T)
    tip = np.where(
        np.hypot(*(vertices.xy[step] - target).T) <= np.hypot(*(vertices.xy[step + 1] - target).T),
        step,
        step + 1,
    )
    to_tip = vertices.is_end[tip] & (np.hypot(*(vertices.xy[tip] - vertices.xy[end]).T) <= reach_m)
    loose = vertices.degree[end] == 1
    # Across levels only ends join, and a bridge or tunnel that comes to the ground beside a road.
    lands = loose & (vertices.level[end] != 0) & (vertices.step_level(step) == 0)
    same_level = (vertices.level[end] == vertices.step_level(step)) & (
        loose | (limited[vertices.line[end]] == limited[vertices.line[step]])
    )
    fits = same_level | lands | (to_tip & (loose | (vertices.degree[tip] == 1)))
    fits &= ~_already_near(vertices, end, step, target, 3 * reach_m)
    end, step, tip, to_tip, target, distance = (
        part[fits] for part in (end, step, tip, to_tip, target, distance)
    )
    target = np.where(to_tip[:, None], vertices.xy[tip], target)
    order = np.lexsort((distance, ~to_tip, end))
    # A loose end joins one road. At a junction that is drawn a little apart, each end joins all the others.
    partner = np.zeros(len(end), np.int64) if loose_only else vertices.line[step]
    best = order[~pd.DataFrame({"end": end[order], "partner": partner[order]}).duplicated().to_numpy()]
    return end[best], step[best], target[best]


def _already_near(vertices: Vertices, end: Ints, step: Ints, target: Floats, within_m: float) -> Flags:
    """Return where the step's line already holds the end's node, close to the target."""
    target_m = vertices.along_m[step] + np.hypot(*(target - vertices.xy[step]).T)
    asked = pd.DataFrame({"node": vertices.node[end], "line": vertices.line[step], "at": target_m})
    held = pd.DataFrame({"node": vertices.node, "line": vertices.line, "held": vertices.along_m})
    pairs = asked.reset_index().merge(held[np.isin(vertices.node, asked["node"])], on=["node", "line"])
    near = np.zeros(len(end), dtype=bool)
    near[pairs["index"][(pairs["at"] - pairs["held"]).abs() <= within_m]] = True
    # Likewise any line that is reached over very short ones, as at a spur or along a finely cut curve.
    first, last = np.flatnonzero(vertices.is_first), np.flatnonzero(vertices.is_last)
    short = vertices.along_m[last] - vertices.along_m[first] <= within_m / 2
    cluster = vertices.joined(first[short], last[short]).node
    on_short = np.isin(cluster, cluster[first[short]])
    touching = pd.MultiIndex.from_arrays([cluster[on_short], vertices.line[on_short]])
    near |= pd.MultiIndex.from_arrays([cluster[end], vertices.line[step]]).isin(touching)
    return near


def _closing_gaps(
    vertices: Vertices, reach_m: float, loose_only: bool, limited: Flags
) -> tuple[Vertices, pd.DataFrame]:
    end, step, target = _gaps(vertices, reach_m, loose_only, limited)
    remarks = _gap_remarks(vertices, end, target, "closed")
    grown, old, new = vertices.inserting(step, target)
    return _tidied(grown, old[end], new), remarks


def _tidied(vertices: Vertices, moved: Ints, new: Ints) -> Vertices:
    """Join each of `moved` to its new vertex, and new vertices to their neighbours where those coincide."""
    touching = (np.hypot(*np.diff(vertices.xy, axis=0).T) <= SAME_PLACE_M) & ~vertices.is_last[:-1]
    before = np.flatnonzero(touching)
    return vertices.joined(np.r_[moved, before + 1], np.r_[new, before]).compacted()


def _without_slivers(vertices: Vertices, shortest_m: float) -> Vertices:
    """Make one junction of several that lie almost at one place, as loosely drawn lines leave them."""
    cuts = np.flatnonzero(vertices.is_end | (vertices.degree > 2))
    start, end = cuts[:-1], cuts[1:]
    short = (vertices.line[start] == vertices.line[end]) & (np.diff(vertices.along_m[cuts]) < shortest_m)
    short &= np.maximum(vertices.degree[start], vertices.degree[end]) > 2
    moved, piece = ranges(start[short] + 1, (end - start)[short])
    tidy = vertices.joined(moved, start[short][piece]).compacted()
    return tidy if len(tidy.xy) else vertices


def _gap_remarks(vertices: Vertices, end: Ints, target: Floats, outcome: str) -> pd.DataFrame:
    shapes = shapely.linestrings(np.stack([vertices.xy[end], target], axis=1))
    length_m = shapely.length(shapes)
    # Two loose ends that face each other are one gap.
    shown = (length_m > SAME_PLACE_M) & ~pd.Series(
        shapely.to_wkb(shapely.normalize(shapes))
    ).duplicated().to_numpy()
    reasons = [f"a gap of {metres:.2f} m, {outcome}" for metres in length_m[shown]]
    return pd.DataFrame({"line": vertices.line[end][shown], "reason": reasons, "geometry": shapes[shown]})


def _at_crossings(
    vertices: Vertices, limited: Flags, rule: str
) -> tuple[Vertices, pd.DataFrame, tuple[str, ...]]:
    """Join lines that cross with no vertex in common, unless they are marked or judged to be overpasses."""
    tree = vertices.step_tree
    one, other = tree.query(tree.geometries)
    one, other = vertices.steps[one[one < other]], vertices.steps[other[one < other]]
    node = vertices.node
    apart = (vertices.line[one] != vertices.line[other]) & (
        vertices.step_level(one) == vertices.step_level(other)
    )
    for mine in (one, one + 1):
        apart &= (node[mine] != node[other]) & (node[mine] != node[other + 1])
    one, other = one[apart], other[apart]
    xy, crosses = _intersections(vertices.xy, one, other)
    # Roads that end at the same place and were kept apart are on different levels.
    at_tips = [
        (vertices.is_end[step] & (np.hypot(*(vertices.xy[step] - xy).T) < SAME_PLACE_M))
        | (vertices.is_end[step + 1] & (np.hypot(*(vertices.xy[step + 1] - xy).T) < SAME_PLACE_M))
        for step in (one, other)
    ]
    crosses &= ~(at_tips[0] | at_tips[1])
    one, other, xy = one[crosses], other[crosses], xy[crosses]
    joins = ~(limited[vertices.line[one]] | limited[vertices.line[other]])
    crossroads = len(np.unique(node[vertices.degree >= 4]))
    draws_junctions = crossroads >= max(_MANY_CROSSROADS, _CROSSROADS_PER_OVERPASS * joins.sum())
    if rule == "join":
        joins[:] = True
    elif rule == "separate" or (draws_junctions and not vertices.level.any()):
        # Two vertices that nearly coincide were still meant as a junction.
        for step in (one, other):
            nearest_m = np.minimum(*(np.hypot(*(vertices.xy[tip] - xy).T) for tip in (step, step + 1)))
            joins &= (nearest_m < JUNCTION_SPREAD_M) & (rule == "auto")
    notes = []
    if joins.any():
        notes.append(
            f"{joins.sum():,} crossings with no shared vertex were joined as junctions: see --crossings."
        )
    if not joins.all():
        notes.append(
            f"{(~joins).sum():,} crossings with no shared vertex were taken as overpasses: see --crossings."
        )
    reason = "a crossing that was taken as an overpass, and not joined"
    remarks = pd.DataFrame(
        {"line": vertices.line[one[~joins]], "reason": reason, "geometry": shapely.points(xy[~joins])}
    )
    grown, _, new = vertices.inserting(np.r_[one[joins], other[joins]], np.r_[xy[joins], xy[joins]])
    return _tidied(grown, new[: joins.sum()], new[joins.sum() :]), remarks, tuple(notes)


def _intersections(xy: Floats, one: Ints, other: Ints) -> tuple[Floats, Flags]:
    def cross(first: Floats, second: Floats) -> Floats:
        return first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0]

    run, other_run, between = xy[one + 1] - xy[one], xy[other + 1] - xy[other], xy[other] - xy[one]
    area = cross(run, other_run)
    parallel = np.abs(area) < 1e-6 * np.hypot(*run.T) * np.hypot(*other_run.T)
    area = np.where(parallel | (area == 0), np.nan, area)
    shares = np.array([cross(between, other_run), cross(between, run)]) / area
    return xy[one] + run * shares[0][:, None], np.abs(shares - 0.5).max(axis=0) <= 0.5 + 1e-9
