"""The vertices of many lines as flat arrays, with the edits that joining them needs."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from slp.graph import Flags, Floats, Ints


@dataclass(frozen=True)
class Vertices:
    """Vertices in drawing order. Those with the same `node` are joined, and lie at the same place."""

    xy: Floats
    line: Ints
    level: Floats
    node: Ints

    @cached_property
    def is_first(self) -> Flags:
        return np.r_[True, self.line[1:] != self.line[:-1]]

    @cached_property
    def is_last(self) -> Flags:
        return np.r_[self.line[1:] != self.line[:-1], True]

    @cached_property
    def is_end(self) -> Flags:
        return self.is_first | self.is_last

    @cached_property
    def degree(self) -> Ints:
        """For each vertex, how many pieces of line meet at its node."""
        return np.bincount(self.node, np.where(self.is_end, 1, 2)).astype(np.int64)[self.node]

    @cached_property
    def along_m(self) -> Floats:
        """A running length, whose differences are distances along one line."""
        return np.r_[0, np.cumsum(np.hypot(*np.diff(self.xy, axis=0).T) * ~self.is_last[:-1])]

    @cached_property
    def steps(self) -> Ints:
        """The first vertex of each straight step."""
        return np.flatnonzero(~self.is_last)

    @cached_property
    def step_tree(self) -> Any:
        return shapely.STRtree(
            shapely.linestrings(np.stack([self.xy[self.steps], self.xy[self.steps + 1]], axis=1))
        )

    def nearest_on(self, step: Ints, xy: Floats) -> Floats:
        """Return the point on each step that is nearest to each of `xy`."""
        start, run = self.xy[step], self.xy[step + 1] - self.xy[step]
        share = ((xy - start) * run).sum(axis=1) / np.maximum((run**2).sum(axis=1), 1e-18)
        return start + run * share.clip(0, 1)[:, None]

    def joined(self, moved: Ints, onto: Ints) -> Self:
        """Return the vertices with each of `moved` joined to its `onto`, at the place of the latter."""
        size = self.node.max() + 1
        pairs = coo_array((np.ones(len(moved)), (self.node[moved], self.node[onto])), shape=(size, size))
        node = connected_components(pairs, directed=False)[1][self.node].astype(np.int64)
        by_rank = np.lexsort((np.isin(self.node, self.node[moved]), node))
        leaders = by_rank[np.r_[True, np.diff(node[by_rank]) != 0]]
        return replace(self, node=node, xy=self.xy[leaders][np.searchsorted(node[leaders], node)])

    def inserting(self, step: Ints, xy: Floats) -> tuple[Self, Ints, Ints]:
        """Return the vertices with a new one on each step, and the positions of the old and the new ones."""
        count = len(self.xy)
        offset = np.r_[np.full(count, -1.0), np.hypot(*(xy - self.xy[step]).T)]
        source = np.r_[np.arange(count), step]
        order = np.lexsort((offset, source))
        position = np.argsort(order)
        grown = type(self)(
            np.r_[self.xy, xy][order],
            self.line[source][order],
            np.r_[self.level, self.step_level(step)][order],
            np.r_[self.node, self.node.max() + 1 + np.arange(len(step))][order],
        )
        return grown, position[:count], position[count:]

    def step_level(self, step: Ints) -> Floats:
        """Return the level of each step: that of its end which is further from the ground."""
        start, end = self.level[step], self.level[step + 1]
        return np.where(np.abs(start) >= np.abs(end), start, end)

    def compacted(self) -> Self:
        """Return the vertices without repeats, and without lines that have shrunk to a point."""
        keep = self.is_first | np.r_[True, self.node[1:] != self.node[:-1]]
        keep &= np.bincount(self.line, keep)[self.line] > 1
        return type(self)(self.xy[keep], self.line[keep], self.level[keep], self.node[keep])
