"""Shortest paths that a vehicle may really drive, searched on the graph of turns between links."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from slp.graph import Floats, Ints, Network
from slp.network.topology import turns

# SciPy would take an edge of no cost for no edge.
_LEAST_COST = 1e-9


def allowed_turns(network: Network) -> tuple[Ints, Ints]:
    """Return every two links that may be driven one after the other.

    Left out are banned turns, turns at nodes that are not `through`, and U-turns unless the road ends there.
    """
    links = network.links
    start, end = links["from_node"].to_numpy(), links["to_node"].to_numpy()
    before, after = turns(start, end)
    banned = getattr(network, "banned_turns", np.empty((0, 2), np.int64))
    kept = network.nodes["through"].to_numpy()[end[before]]
    kept &= ~np.isin(before * len(links) + after, banned[:, 0] * len(links) + banned[:, 1])
    u_turn = (end[after] == start[before]) & ~links["roundabout"].to_numpy()[after]
    road_goes_on = np.bincount(before[~u_turn], minlength=len(links)) > 0
    kept &= ~(u_turn & road_goes_on[before])
    return before[kept], after[kept]


class TurnGraph:
    """Finds cheapest paths, given a cost for each link. A link whose cost is not finite is never used."""

    def __init__(self, network: Network, cost: Floats) -> None:
        self.cost = np.where(np.isfinite(cost), np.maximum(cost, _LEAST_COST), np.inf)
        before, after = allowed_turns(network)
        usable = np.isfinite(self.cost[before] + self.cost[after])
        before, after = before[usable].astype(np.int32), after[usable].astype(np.int32)
        self._turns = csr_array((self.cost[before], (before, after)), shape=(len(cost), len(cost)))

    def path(self, from_links: ArrayLike, to_links: ArrayLike, limit: float = np.inf) -> Ints | None:
        """Return the rows of the cheapest path from any of `from_links` to any of `to_links`, or None.

        The path includes its first and last link, and both count in full. A link that is in both sets is a
        path by itself. `limit` ends the search at that cost, which makes it quicker on a large map.
        """
        sources, targets = (np.atleast_1d(np.asarray(rows, np.int64)) for rows in (from_links, to_links))
        if not len(sources) or not len(targets):
            return None
        to_start, previous, _ = dijkstra(
            self._turns, indices=sources, min_only=True, return_predecessors=True, limit=limit
        )
        total = to_start[targets] + self.cost[targets]
        if not np.isfinite(total.min()) or total.min() > limit:
            return None
        rows = [int(targets[total.argmin()])]
        while previous[rows[-1]] >= 0:
            rows.append(int(previous[rows[-1]]))
        return np.array(rows[::-1], dtype=np.int64)
