"""Plane geometry on arrays. A position is the complex number x + iy, in metres."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import shapely
from numpy.typing import NDArray

Positions = NDArray[np.complex128]
Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Shapes = NDArray[np.object_]

_COMPASS = ("north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west")


def positions_of(points: Any) -> Positions:
    """Return where the points are; NaN for one that is missing or could not be projected."""
    bounds = shapely.bounds(np.asarray(points, dtype=object)).reshape(-1, 4)
    bounds[~np.isfinite(bounds).all(axis=1)] = np.nan
    return bounds[:, 0] + 1j * bounds[:, 1]


def points_at(positions: Positions) -> Shapes:
    """Return Points, and None for NaN."""
    points = shapely.points(positions.real, positions.imag)
    points[~np.isfinite(positions)] = None
    return points


def lines_between(starts: Positions, ends: Positions) -> Shapes:
    both = np.stack([starts, ends], axis=1)
    return shapely.linestrings(np.stack([both.real, both.imag], axis=2))


def boxes_around(positions: Positions, reach_m: float | Floats) -> Shapes:
    x, y = positions.real, positions.imag
    return shapely.box(x - reach_m, y - reach_m, x + reach_m, y + reach_m)


def bearing_deg(direction: Any) -> Any:
    """Return the angle clockwise from the grid's north."""
    return (90 - np.degrees(np.angle(direction))) % 360


def compass(direction: complex) -> str:
    return _COMPASS[round(float(bearing_deg(direction)) / 45) % 8]


def spans(starts: Ints, counts: Ints) -> tuple[Ints, Ints]:
    """Return, for all the ranges `start..start + count` end to end, which range each is in and its values."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) + (starts - np.cumsum(counts) + counts)[owner]


def group_limits(sorted_groups: Ints, count: int) -> Ints:
    """Return limits such that group g is rows `limits[g]:limits[g + 1]`."""
    return np.searchsorted(sorted_groups, np.arange(count + 1))


def lowest_in_groups(groups: Ints, values: Floats, keep: int = 1) -> Ints:
    """Return the rows of each group's `keep` lowest values, ordered by group and then value."""
    order = np.lexsort((values, groups))
    ordered = groups[order]
    return order[np.arange(len(order)) - np.searchsorted(ordered, ordered) < keep]


@dataclass(frozen=True)
class Pieces:
    """The straight pieces of many lines, in order. `offset_m` is the way along the line to each start."""

    line: Ints
    start: Positions
    end: Positions
    offset_m: Floats

    @classmethod
    def of(cls, lines: Shapes) -> Self:
        coordinates, owner = shapely.get_coordinates(lines, return_index=True)
        vertices = coordinates[:, 0] + 1j * coordinates[:, 1]
        kept = np.flatnonzero((owner[1:] == owner[:-1]) & (vertices[1:] != vertices[:-1]))
        line, start, end = owner[kept], vertices[kept], vertices[kept + 1]
        lengths = np.abs(end - start)
        before = np.cumsum(lengths) - lengths
        return cls(line, start, end, before - before[np.searchsorted(line, line)])

    @classmethod
    def of_outlines(cls, polygons: Shapes) -> Self:
        """Return the polygons' edges, each with the inside on its left; `line` is the polygon's row."""
        parts, polygon = shapely.get_parts(shapely.orient_polygons(polygons), return_index=True)
        rings, part = shapely.get_rings(parts, return_index=True)
        edges = cls.of(rings)
        return cls(polygon[part][edges.line], edges.start, edges.end, edges.offset_m)

    def __getitem__(self, rows: Any) -> Self:
        return type(self)(self.line[rows], self.start[rows], self.end[rows], self.offset_m[rows])

    def __len__(self) -> int:
        return len(self.line)

    @property
    def length_m(self) -> Floats:
        return np.abs(self.end - self.start)

    @property
    def heading(self) -> Positions:
        step = self.end - self.start
        return step / np.abs(step)

    def nearest_to(self, positions: Positions) -> Positions:
        """Return each piece's nearest position to its own one of `positions`."""
        step = self.end - self.start
        return self.start + step * np.clip(((positions - self.start) / step).real, 0, 1)


def pieces_near(
    centres: Positions, reach_m: float | Floats, layer: Any, wanted: Flags | None = None
) -> tuple[Ints, Pieces]:
    """Return the pieces of a layer's lines within reach of each centre, and that centre's row, in order."""
    centre, line = layer.sindex.query(boxes_around(centres, reach_m), sort=True)
    if wanted is not None:
        centre, line = centre[wanted[line]], line[wanted[line]]
    used, place = np.unique(line, return_inverse=True)
    every = Pieces.of(layer.geometry.to_numpy()[used])
    limits = group_limits(every.line, len(used))
    pair, row = spans(limits[place], np.diff(limits)[place])
    centre = centre[pair]
    pieces = Pieces(line[pair], every.start[row], every.end[row], every.offset_m[row])
    reach = np.broadcast_to(reach_m, centres.shape)[centre]
    near = np.abs(pieces.nearest_to(centres[centre]) - centres[centre]) <= reach
    return centre[near], pieces[near]


def parts_inside(owner: Ints, pieces: Pieces, polygons: Shapes) -> tuple[Ints, Pieces]:
    """Clip each piece to the polygon of its owner, by which the pieces must be ordered.

    Return the parts inside, with the row of the piece that each came from. This gives what
    `shapely.intersection` does, some twenty times faster.
    """
    edges = Pieces.of_outlines(polygons)
    piece_limits = group_limits(owner, len(polygons)).tolist()
    edge_limits = group_limits(edges.line, len(polygons)).tolist()
    turn = pieces.heading.conj()
    level = (pieces.start * turn).imag
    piece_rows, edge_rows = [np.empty(0, np.int64)], [np.empty(0, np.int64)]
    for polygon in np.unique(owner).tolist():
        own = slice(*piece_limits[polygon : polygon + 2])
        ring = slice(*edge_limits[polygon : polygon + 2])
        starts_left = (turn[own, None] * edges.start[ring]).imag > level[own, None]
        ends_left = (turn[own, None] * edges.end[ring]).imag > level[own, None]
        piece, edge = np.nonzero(starts_left != ends_left)
        piece_rows.append(piece + own.start)
        edge_rows.append(edge + ring.start)
    piece, edge = np.concatenate(piece_rows), np.concatenate(edge_rows)

    # Along a piece's endless line, the crossings of the outline go in and out by turns.
    first = (edges.start[edge] - pieces.start[piece]) * turn[piece]
    step = (edges.end[edge] - edges.start[edge]) * turn[piece]
    share = np.divide(-first.imag, step.imag, out=np.zeros(len(piece)), where=step.imag != 0)
    along = np.clip(first.real + step.real * np.clip(share, 0, 1), 0, pieces.length_m[piece])
    order = np.lexsort((along, piece))
    piece, enters, leaves = piece[order][::2], along[order][::2], along[order][1::2]
    real = leaves - enters > 1e-6
    piece, enters, leaves = piece[real], enters[real], leaves[real]
    start, heading = pieces.start[piece], turn[piece].conj()
    return piece, Pieces(
        pieces.line[piece],
        start + heading * enters,
        start + heading * leaves,
        pieces.offset_m[piece] + enters,
    )
