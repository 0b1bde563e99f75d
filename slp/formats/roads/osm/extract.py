"""Take the roads and what surrounds them out of a PBF file, in any element order, within a boundary."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa
import shapely

from slp.errors import InputError
from slp.formats.roads.osm import pbf
from slp.formats.roads.osm.pbf import NOWHERE, UNITS_PER_DEGREE, Block, Elements
from slp.formats.roads.osm.protobuf import Messages
from slp.formats.roads.osm.restrictions import BARRIER_TAGS, RESTRICTION_TAGS
from slp.formats.roads.osm.tags import ROAD_TAGS
from slp.graph import Flags, Ints

MAX_WAYS = 500_000
# The first keys of each list select the elements.
NODE_TAGS = ("highway", *BARRIER_TAGS)
WAY_TAGS = ("building", "railway", *ROAD_TAGS, "location", "service")
RELATION_TAGS = ("building", *RESTRICTION_TAGS, "location")
_HIGHWAY = WAY_TAGS.index("highway")
# Nodes this far outside the boundary are kept too, so that the ways which cross it stay whole.
_MARGIN_DEGREES = 0.1
_THREADS = 2
_LEAST_BYTES_PER_WAY = 20
_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Extract:
    """Tagged nodes; ways with the positions of their nodes; turn restrictions and building relations."""

    nodes: Elements
    ways: Elements
    relations: Elements


class TooManyRoadsError(InputError):
    """The map, or the part of it that was asked for, is over MAX_WAYS."""


def too_many_roads(*, cut: bool) -> TooManyRoadsError:
    """Return the error for a map with more than MAX_WAYS roads and paths."""
    what, remedy = ("The area with its belt", "a smaller") if cut else ("The map", "the part to plan with")
    return TooManyRoadsError(
        f"{what} is over the limit of {MAX_WAYS:,} roads and paths: give {remedy} --area."
    )


def read_extract(path: Path, within: Any = None, built: Any = None) -> Extract:
    """Return what the file holds, or only what touches the polygon `within`; for buildings, `built`."""
    if within is None and path.stat().st_size > MAX_WAYS * _LEAST_BYTES_PER_WAY:
        _refuse_early(path)
    bounds = np.array((-180, -90, 180, 90) if within is None else within.bounds)
    box = (bounds + _MARGIN_DEGREES * np.array([-1, -1, 1, 1])) * UNITS_PER_DEGREE

    def first_pass(blob: tuple[int, int] | None) -> tuple[Any, ...]:
        content = Messages.one(b"") if blob is None else pbf.read_blob(path, *blob)
        block = Block(content, NODE_TAGS)
        nodes, relations = block.nodes(), Block(content, RELATION_TAGS).relations()
        x, y = nodes.part("x"), nodes.part("y")
        near = (x >= box[0]) & (y >= box[1]) & (x <= box[2]) & (y <= box[3])
        positions = (nodes.ids[near], x[near], y[near])
        tagged = nodes.where(near & nodes.having(0, 1))
        return (
            positions,
            tagged,
            relations.where(relations.having(*range(RELATION_TAGS.index("type")))),
            block.has_ways,
        )

    # The empty block in front gives every table its columns.
    blobs = [None, *list(pbf.blobs(path))[1:]]
    positions, tagged, listed, has_ways = zip(*_in_threads(first_pass, blobs), strict=True)
    index, relations = _NodeIndex(positions), Elements.joined(listed)
    del positions
    is_outline = relations.having(0)[relations.part("owner")] & (relations.part("type") == pbf.WAY)
    outlines = np.unique(relations.part("ref")[is_outline])

    def second_pass(blob: tuple[int, int] | None) -> Elements:
        ways = Block(Messages.one(b"") if blob is None else pbf.read_blob(path, *blob), WAY_TAGS).ways()
        return index.locate(ways.where(ways.having(0, 1, _HIGHWAY) | _find(outlines, ways.ids)[1]))

    batches, road_count = [], 0
    for ways in _in_threads(second_pass, [None, *(b for b, has in zip(blobs, has_ways, strict=True) if has)]):
        kept = ways if within is None else ways.where(_touching(ways, within))
        if built is not None:
            kept = kept.where(kept.having(1, _HIGHWAY) | _touching(kept, built))
        batches.append(kept)
        road_count += int(batches[-1].having(_HIGHWAY).sum())
        if road_count > MAX_WAYS:
            raise too_many_roads(cut=within is not None)
    ways = Elements.joined(batches)
    on_ways = (relations.part("type") == pbf.WAY) & _find(np.sort(ways.ids), relations.part("ref"))[1]
    relations = relations.where(np.bincount(relations.part("owner"), on_ways, len(relations.ids)) > 0)
    nodes = Elements.joined(tagged)
    if within is not None:
        nodes = nodes.where(shapely.intersects_xy(within, degrees(nodes)))
    return Extract(nodes, ways, relations)


def _refuse_early(path: Path) -> None:
    """Count the roads of a sorted file from its end, to refuse it before its many nodes are read."""
    road_count = 0
    for block in _in_threads(
        lambda blob: Block(pbf.read_blob(path, *blob), ("highway",)), list(pbf.blobs(path))[:0:-1]
    ):
        if road_count and not block.has_ways:
            return
        road_count += block.count_tagged_ways()
        if road_count > MAX_WAYS:
            raise too_many_roads(cut=False)


def runs(ways: Elements) -> tuple[Ints, Ints]:
    """Return the rows of `ways.parts` in runs of two or more nodes with a position, and the run of each."""
    owner, known = ways.part("owner"), ways.part("x") != NOWHERE
    continues = np.zeros(len(owner), bool)
    continues[1:] = known[1:] & known[:-1] & (owner[1:] == owner[:-1])
    rows = np.flatnonzero(continues | np.roll(continues, -1))
    return rows, np.cumsum(~continues[rows]) - 1


def degrees(elements: Elements) -> np.ndarray:
    """Return the longitude and latitude of each row of `parts`."""
    return np.column_stack([elements.part("x"), elements.part("y")]) / UNITS_PER_DEGREE


def _touching(ways: Elements, polygon: Any) -> Flags:
    rows, run = runs(ways)
    touching = np.zeros(len(ways.ids), bool)
    if len(rows):
        shapely.prepare(polygon)
        hit = shapely.intersects(polygon, shapely.linestrings(degrees(ways)[rows], indices=run))
        touching[ways.part("owner")[rows[hit[run]]]] = True
    return touching


def _find(ordered: Ints, wanted: Ints) -> tuple[Ints, Flags]:
    """Return the last position of each wanted value in a sorted array, and whether it is there."""
    at = np.searchsorted(ordered, wanted, "right") - 1
    return at, ordered[at] == wanted if len(ordered) else at >= 0


class _NodeIndex:
    """The position of each node, by its id."""

    def __init__(self, batches: Iterable[tuple[Ints, Ints, Ints]]) -> None:
        self._ids, self._x, self._y = map(np.concatenate, zip(*batches, strict=True))
        if (self._ids[1:] < self._ids[:-1]).any():
            order = np.argsort(self._ids, kind="stable")
            self._ids, self._x, self._y = self._ids[order], self._x[order], self._y[order]

    def locate(self, ways: Elements) -> Elements:
        owner, ref, x, y = (ways.part(name).copy() for name in ("owner", "ref", "x", "y"))
        at, found = _find(self._ids, ref)
        x[found], y[found] = self._x[at[found]], self._y[at[found]]
        # Overpass's "out tags geom" gives positions but no node ids, so ways meet at shared positions.
        unnamed = (ref == 0) & (x != NOWHERE)
        ref[unnamed] = (x[unnamed].astype(np.int64) << 31) + y[unnamed]
        return replace(ways, parts=pa.table({"owner": owner, "ref": ref, "x": x, "y": y}))


def _in_threads(work: Callable[[Any], _Result], items: Iterable[Any]) -> Iterator[_Result]:
    """Yield the results in order, working only a few items ahead so that memory stays small."""
    with ThreadPoolExecutor(_THREADS) as pool:
        pending: deque[Future[_Result]] = deque()
        for item in items:
            pending.append(pool.submit(work, item))
            if len(pending) > 2 * _THREADS:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
