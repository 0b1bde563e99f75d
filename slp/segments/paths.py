"""Shortest paths that a vehicle may really drive, searched on the graph of turns between links."""

from dataclasses import dataclass
from itertools import compress
from typing import Self

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from slp.graph import Flags, Floats, Ints, Network
from slp.network.topology import turns

# SciPy would take an edge of no cost for no edge.
_LEAST_COST = 1e-9
# Sites are searched from in batches, whose tables of costs have at most this many cells.
_BATCH_CELLS = 4_000_000


def allowed_turns(network: Network) -> tuple[Ints, Ints]:
    """Return every two links that may be driven one after the other.

    Left out are banned turns, turns at nodes that are not `through`, and U-turns unless the road ends there.
    """
    links = network.links
    start, end = links["from_node"].to_numpy(), links["to_node"].to_numpy()
    before, after = turns(start, end)
    banned = network.banned_turns
    kept = network.nodes["through"].to_numpy()[end[before]]
    kept &= ~np.isin(before * len(links) + after, banned[:, 0] * len(links) + banned[:, 1])
    u_turn = (end[after] == start[before]) & ~links["roundabout"].to_numpy()[after]
    road_goes_on = np.bincount(before[~u_turn], minlength=len(links)) > 0
    kept &= ~(u_turn & road_goes_on[before])
    return before[kept], after[kept]


@dataclass(frozen=True)
class Paths:
    """Path i runs from stop `first[i]` to stop `last[i]` over `links[i]`, the stops' own included."""

    first: Ints
    last: Ints
    links: list[Ints]

    def where(self, keep: Flags) -> Self:
        return type(self)(self.first[keep], self.last[keep], list(compress(self.links, keep)))


def paths_between(
    allowed: tuple[Ints, Ints], cost: Floats, stops: pd.DataFrame, start: Ints, end: Ints, limit: float
) -> Paths:
    """Return the cheapest path from each start site to its end site, if one costs `limit` or less.

    A path runs between two `stops`, which have a `site`, a `link`, the share `along` it, and a `cost` for
    starting or ending there. A link whose cost is not finite is never used.
    """
    rows = np.flatnonzero(np.isfinite(cost))
    site_count = int(np.r_[0, start, end, stops["site"]].max()) + 1
    graph, (leaving, arriving, source, sink) = _graph_with_stops(allowed, cost, rows, stops, site_count)
    order = np.lexsort((end, start))
    start, end = start[order], end[order]
    sources, size = np.unique(start), max(_BATCH_CELLS // graph.shape[0], 1)
    walks: list[Ints] = []
    for batch in (sources[at : at + size] for at in range(0, len(sources), size)):
        previous = dijkstra(graph, indices=source + batch, return_predecessors=True, limit=limit)[1]
        asked = np.isin(start, batch)
        walks += _traced(previous, np.searchsorted(batch, start[asked]), sink + end[asked])
    first, last = (np.array([walk[at] for walk in walks], np.int64) for at in (1, -2))
    link_of = np.r_[rows, stops["link"], stops["link"]]
    # A walk is: source, first stop, each later link up to the last stop's, last stop, sink.
    return Paths(first - leaving, last - arriving, [link_of[walk[1:-2]] for walk in walks])


def _graph_with_stops(
    allowed: tuple[Ints, Ints], cost: Floats, rows: Ints, stops: pd.DataFrame, site_count: int
) -> tuple[csr_array, Ints]:
    """Return the graph, and where each later kind of vertex begins.

    The vertices are: the start of each link in `rows`, each stop to leave from, each stop to arrive at, each
    site as a source, and each site as a sink.
    """
    firsts = np.cumsum([len(rows), len(stops), len(stops), site_count, site_count])
    leaving, arriving, source, sink, size = firsts
    vertex = np.full(len(cost), -1)
    vertex[rows] = np.arange(len(rows))
    before, after = (side[(vertex[allowed[0]] >= 0) & (vertex[allowed[1]] >= 0)] for side in allowed)
    stop = np.flatnonzero(vertex[stops["link"]] >= 0)
    site, link, along, extra = (stops[name].to_numpy()[stop] for name in ("site", "link", "along", "cost"))
    out, turn = turns(before, link)
    one, other = turns(link, link)
    one, other = (side[along[one] <= along[other]] for side in (one, other))
    edges = [
        (vertex[before], vertex[after], cost[before]),
        (source + site, leaving + stop, extra),
        (leaving + stop[out], vertex[after[turn]], ((1 - along) * cost[link])[out]),
        (leaving + stop[one], arriving + stop[other], (along[other] - along[one]) * cost[link[one]]),
        (vertex[link], arriving + stop, along * cost[link]),
        (arriving + stop, sink + site, extra),
    ]
    tail, head, weight = (np.concatenate(column) for column in zip(*edges, strict=True))
    ends = (tail.astype(np.int32), head.astype(np.int32))
    return csr_array((np.maximum(weight, _LEAST_COST), ends), shape=(size, size)), firsts[:4]


def _traced(previous: Ints, search: Ints, target: Ints) -> list[Ints]:
    """Return the vertices on the way to each target that its search reached."""
    reached = previous[search, target] >= 0
    search, at, walk = search[reached], target[reached], np.arange(reached.sum())
    if not len(walk):
        return []
    steps = []
    while len(walk):
        steps.append((walk, at))
        at = previous[search[walk], at]
        walk, at = walk[at >= 0], at[at >= 0]
    walk, vertex = (np.concatenate(column) for column in zip(*steps[::-1], strict=True))
    return np.split(vertex[np.argsort(walk, kind="stable")], np.cumsum(np.bincount(walk))[:-1])
