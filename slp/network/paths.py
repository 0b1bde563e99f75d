"""Shortest paths between a fixed set of node pairs, again and again as link costs change."""

from collections.abc import Iterator

import numba
import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from slp.graph import Flags, Floats, Ints, Network
from slp.network.topology import chains, neighbour_counts, ranges, starts_of, turns

_TREE_CELLS = 4_000_000  # bounds the memory of one batch of shortest-path trees
_LEAST_COST = 1e-9  # SciPy reads a zero as no edge


class Router:
    """Routes the pairs over the `allowed` links.

    Runs of links with no choice along them become single edges, which makes a street map several times
    smaller. A node that paths may not pass through is split in two: one to leave and one to arrive at.
    """

    def __init__(
        self, network: Network, origin: Ints, destination: Ints, allowed: Flags | None = None
    ) -> None:
        self._link_count, node_count = len(network.links), len(network.nodes)
        rows = np.arange(self._link_count) if allowed is None else np.flatnonzero(allowed)
        start, end = (network.links[name].to_numpy()[rows] for name in ("from_node", "to_node"))
        through = network.nodes["through"].to_numpy()
        plain = through & (neighbour_counts(start, end, node_count) == 2)
        plain[origin] = plain[destination] = False
        self._starts, members = chains(_only_successors(start, end, plain))
        self._links = rows[members]
        self._edge_of = np.repeat(np.arange(len(self._starts) - 1), np.diff(self._starts))
        arrival = np.arange(node_count) + np.where(through, 0, node_count)
        tail, head = start[members[self._starts[:-1]]], arrival[end[members[self._starts[1:] - 1]]]
        target = np.where(origin == destination, origin, arrival[destination])
        used = np.unique(np.r_[tail, head, np.unique(origin), np.unique(target)])
        self._size = len(used)
        self._tail, self._head, self._origin, self._target = (
            np.searchsorted(used, nodes) for nodes in (tail, head, origin, target)
        )
        self._sources, self._tree_of = np.unique(self._origin, return_inverse=True)
        self._by_tree = np.argsort(self._tree_of, kind="stable")
        self._tree_starts = starts_of(self._tree_of[self._by_tree], len(self._sources))

    @property
    def work(self) -> int:
        """The size of one round of shortest paths, to set iteration limits without a clock."""
        return len(self._sources) * len(self._tail)

    def load(self, cost: Floats, volume: Floats) -> tuple[Floats, Floats]:
        """Return link flows with each pair's volume on its cheapest path, and each pair's cost (or inf)."""
        flow, pair_cost = np.zeros(len(self._tail)), np.empty(len(volume))
        for pairs, tree, distance, parent, lookup in self._trees(cost):
            pair_cost[pairs] = distance[tree, self._target[pairs]]
            _load_trees(parent, tree, self._target[pairs], volume[pairs], *lookup, flow)
        return np.bincount(self._links, flow[self._edge_of], self._link_count), pair_cost

    def paths(self, cost: Floats, wanted: Flags) -> tuple[Ints, Ints]:
        """Return the boundaries and links of the wanted pairs' cheapest paths; empty where there is none."""
        found_edges, found_pairs = [np.empty(0, np.int64)], [np.empty(0, np.int64)]
        for pairs, tree, _, parent, lookup in self._trees(cost):
            chosen = pairs[wanted[pairs]]
            edges, counts = _trace(parent, tree[wanted[pairs]], self._target[chosen], *lookup)
            found_edges.append(edges)
            found_pairs.append(np.repeat(chosen, counts))
        pair = (np.cumsum(wanted) - 1)[np.concatenate(found_pairs)]
        order = np.argsort(pair, kind="stable")
        edges = np.concatenate(found_edges)[order]
        position, step = ranges(self._starts[edges], np.diff(self._starts)[edges])
        return starts_of(pair[order][step], int(wanted.sum())), self._links[position]

    def _trees(self, cost: Floats) -> Iterator[tuple[Ints, Ints, Floats, Ints, tuple[Ints, Ints, Ints]]]:
        weight = np.maximum(np.bincount(self._edge_of, cost[self._links], len(self._tail)), _LEAST_COST)
        order = np.lexsort((weight, self._head, self._tail))
        cheapest = order[np.diff(self._tail[order] * self._size + self._head[order], prepend=-1) != 0]
        lookup = (starts_of(self._tail[cheapest], self._size), self._head[cheapest], cheapest)
        indices = (lookup[1].astype(np.int32), lookup[0].astype(np.int32))
        graph = csr_array((weight[cheapest], *indices), shape=(self._size, self._size))
        batch = max(1, _TREE_CELLS // max(1, self._size))
        for first in range(0, len(self._sources), batch):
            last = min(first + batch, len(self._sources))
            distance, parent = dijkstra(graph, indices=self._sources[first:last], return_predecessors=True)
            pairs = self._by_tree[self._tree_starts[first] : self._tree_starts[last]]
            yield pairs, self._tree_of[pairs] - first, distance, parent, lookup


def _only_successors(start: Ints, end: Ints, plain: Flags) -> Ints:
    before, after = turns(start, end)
    onward = plain[end[before]] & (end[after] != start[before])
    before, after = before[onward], after[onward]
    only = (np.bincount(before, minlength=len(start))[before] == 1) & (
        np.bincount(after, minlength=len(start))[after] == 1
    )
    successor = np.full(len(start), -1)
    successor[before[only]] = after[only]
    return successor


@numba.njit(cache=True, inline="always")
def _edge_between(tail: int, head: int, starts: Ints, heads: Ints, edges: Ints) -> int:
    position = starts[tail]
    while heads[position] != head:
        position += 1
    return edges[position]


@numba.njit(cache=True)
def _load_trees(
    parent: Ints,
    tree: Ints,
    target: Ints,
    volume: Floats,
    starts: Ints,
    heads: Ints,
    edges: Ints,
    flow: Floats,
) -> None:
    for pair in range(len(tree)):
        node = target[pair]
        while volume[pair] > 0 and parent[tree[pair], node] >= 0:
            before = parent[tree[pair], node]
            flow[_edge_between(before, node, starts, heads, edges)] += volume[pair]
            node = before


@numba.njit(cache=True)
def _trace(
    parent: Ints, tree: Ints, target: Ints, starts: Ints, heads: Ints, edges: Ints
) -> tuple[Ints, Ints]:
    counts = np.zeros(len(tree), np.int64)
    total = 0
    for pair in range(len(tree)):
        node = target[pair]
        while parent[tree[pair], node] >= 0:
            node = parent[tree[pair], node]
            counts[pair] += 1
        total += counts[pair]
    found = np.empty(total, np.int64)
    for pair in range(len(tree) - 1, -1, -1):
        node = target[pair]
        for _ in range(counts[pair]):
            before = parent[tree[pair], node]
            total -= 1
            found[total] = _edge_between(before, node, starts, heads, edges)
            node = before
    return found, counts
