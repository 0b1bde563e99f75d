"""Shortest paths between a fixed set of node pairs, again and again as link costs change."""

import os
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from slp.graph import Flags, Floats, Ints, Network
from slp.network.topology import chains, neighbour_counts, ranges, starts_of, turns

# A fixed number, so that sums are added in the same order on every machine.
_BATCHES = 4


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
        tail, head, source, target = (np.searchsorted(used, nodes) for nodes in (tail, head, origin, target))
        self._by_tail = np.argsort(tail, kind="stable")
        self._graph = (starts_of(tail[self._by_tail], len(used)), tail[self._by_tail], head[self._by_tail])
        self._by_source = np.argsort(source, kind="stable")
        self._source, self._target = source[self._by_source], target[self._by_source]

    @property
    def work(self) -> int:
        """The size of one round of shortest paths, to set iteration limits without a clock."""
        return int(np.count_nonzero(np.diff(self._source)) + 1) * len(self._by_tail)

    def load(self, cost: Floats, volume: Floats) -> tuple[Floats, Floats]:
        """Return link flows with each pair's volume on its cheapest path, and each pair's cost (or inf)."""
        flows, costs = self._run("load_trees", cost, slice(None), volume[self._by_source].astype(float))
        flow, pair_cost = np.empty(len(self._by_tail)), np.empty(len(volume))
        flow[self._by_tail], pair_cost[self._by_source] = np.sum(flows, axis=0), np.concatenate(costs)
        return np.bincount(self._links, flow[self._edge_of], self._link_count).astype(float), pair_cost

    def paths(self, cost: Floats, wanted: Flags) -> tuple[Ints, Ints]:
        """Return the boundaries and links of the wanted pairs' cheapest paths; empty where there is none."""
        chosen = wanted[self._by_source]
        backwards, counts = (np.concatenate(parts) for parts in self._run("trace_trees", cost, chosen))
        pair = np.repeat((np.cumsum(wanted) - 1)[self._by_source[chosen]], counts)[::-1]
        order = np.argsort(pair, kind="stable")
        edges = self._by_tail[backwards[::-1][order]]
        position, step = ranges(self._starts[edges], np.diff(self._starts)[edges])
        return starts_of(pair[order][step], int(wanted.sum())), self._links[position]

    def _run(self, name: str, cost: Floats, pairs: Flags | slice, *more: Floats) -> list[Any]:
        # Imported here because numba is slow to load, and a check of a stored plan routes nothing.
        from slp.network import trees

        kernel, edge_cost = (
            getattr(trees, name),
            np.bincount(self._edge_of, cost[self._links], len(self._by_tail)),
        )
        weight = edge_cost.astype(float)[self._by_tail]
        columns = [
            np.array_split(column, _BATCHES) for column in (self._source[pairs], self._target[pairs], *more)
        ]
        with ThreadPoolExecutor(min(_BATCHES, os.cpu_count() or 1)) as pool:
            return list(
                zip(*pool.map(lambda *batch: kernel(*self._graph, weight, *batch), *columns), strict=True)
            )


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
