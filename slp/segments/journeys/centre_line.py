"""Reduce the many lines of one road, both carriageways included, to one line from end to end."""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.spatial import KDTree

from slp.graph import Flags, Floats, Ints

_STEP_M = 25.0
# A road keeps its identity across a square or roundabout of this size, which has another name.
_LONGEST_BREAK_M = 400.0
# Crossing a break costs this many times its length, so that the line cuts no bend.
_BREAK_COST = 20.0


@dataclass(frozen=True)
class CentreLine:
    """The longest piece of a road, and each other piece or branch as its length and its middle."""

    line: shapely.LineString
    left_out: list[tuple[float, shapely.Point]]


def centre_line(lines: np.ndarray) -> CentreLine:
    """Return the line between the road's two farthest ends. A ring road gives a closed line."""
    xy = np.unique(shapely.get_coordinates(shapely.segmentize(lines, _STEP_M)).round(1), axis=0)
    pieces = _pieces(xy)
    line = max(pieces, key=lambda piece: piece.length)
    remote = ~shapely.dwithin(shapely.points(xy), line, _LONGEST_BREAK_M / 2)
    others = sorted(_pieces(xy[remote]), key=lambda piece: -piece.length)
    return CentreLine(line, [(piece.length, piece.interpolate(0.5, normalized=True)) for piece in others])


def _pieces(xy: Floats) -> list[shapely.LineString]:
    if not len(xy):
        return []
    tree = KDTree(xy)
    apart_m = csr_array(tree.sparse_distance_matrix(tree, _LONGEST_BREAK_M, output_type="coo_matrix"))
    count, piece = connected_components(apart_m, directed=False)
    members = [np.flatnonzero(piece == number) for number in range(count)]
    paths = [rows[_end_to_end(xy[rows], apart_m[rows][:, rows])] for rows in members]
    return [shapely.LineString(xy[path if len(path) > 1 else path.repeat(2)]) for path in paths]


def _end_to_end(xy: Floats, apart_m: csr_array) -> Ints:
    first = int(dijkstra(apart_m, indices=0).argmax())
    last = int(dijkstra(apart_m, indices=first).argmax())
    cost = apart_m.copy()
    cost.data *= np.where(cost.data > 1.5 * _STEP_M, _BREAK_COST, 1.0)
    path = _path(cost, first, last, np.ones(len(xy), bool))
    if np.linalg.norm(xy[first] - xy[last]) < 4 * _LONGEST_BREAK_M:
        return path
    # On a ring, a second way joins the two ends and stays clear of the first.
    clear = KDTree(xy[path]).query(xy)[0] > _LONGEST_BREAK_M
    near_end = KDTree(xy[[first, last]]).query(xy)[0] < 1.4 * _LONGEST_BREAK_M
    return np.r_[path, _path(cost, last, first, clear | near_end)[1:]]


def _path(cost: csr_array, first: int, last: int, allowed: Flags) -> Ints:
    """Return the cheapest path over the allowed points, or no points if there is none."""
    rows = np.flatnonzero(allowed)
    start, end = np.searchsorted(rows, [first, last])
    total, previous = dijkstra(cost[rows][:, rows], indices=start, return_predecessors=True)
    if np.isinf(total[end]):
        return rows[:0]
    path = [end]
    while path[-1] != start:
        path.append(previous[path[-1]])
    return rows[path[::-1]]
