"""Short walks from link to link, for matching one measurement at a time."""

import heapq
import math
from collections.abc import Callable
from itertools import count
from typing import Any

import numpy as np

from slp.graph import Flags, Floats, Ints, Network

# A link at which a way may begin or end: how far along it, and what that choice costs.
Ends = dict[int, tuple[float, float]]


class LinkGraph:
    """The usable links as plain lists. A search visits only the few that are near, unlike SciPy's."""

    def __init__(self, network: Network, usable: Flags, length_m: Floats) -> None:
        self._start, self._end = network.links["from_node"].tolist(), network.links["to_node"].tolist()
        self._length_m, self._xy = length_m.tolist(), network.node_xy.tolist()
        self._leaving: list[list[int]] = [[] for _ in self._xy]
        self._arriving: list[list[int]] = [[] for _ in self._xy]
        for link in np.flatnonzero(usable).tolist():
            self._leaving[self._start[link]].append(link)
            self._arriving[self._end[link]].append(link)

    def reverse_of(self, link: int) -> list[int]:
        """Return the link that runs back along the same line, if there is one."""
        back = [
            other
            for other in self._leaving[self._end[link]]
            if self._end[other] == self._start[link] and other != link
        ]
        return sorted(back, key=lambda other: abs(self._length_m[other] - self._length_m[link]))[:1]

    def between_junctions(self, link: int) -> Ints:
        """Return the link and those before and after it that no traffic can join or leave."""
        found = [link]
        for onward, ahead, behind in (
            (self._leaving, self._end, self._start),
            (self._arriving, self._start, self._end),
        ):
            last = link
            while self._neighbours(node := ahead[last]) == 2:
                choices = [other for other in onward[node] if ahead[other] != behind[last]]
                if len(choices) != 1 or choices[0] in found:
                    break
                found.append(last := choices[0])
        return np.array(found)

    def _neighbours(self, node: int) -> int:
        return len(
            {self._end[link] for link in self._leaving[node]}
            | {self._start[link] for link in self._arriving[node]}
        )

    def cheapest_way(
        self,
        starts: Ends,
        ends: Ends,
        cost_per_m: Callable[[int], float],
        goal: tuple[float, float],
        limit: float,
    ) -> list[int]:
        """Return the links of the cheapest way, by A*; none if it costs more than the limit."""
        # Each entry: estimate, tie-breaker, cost so far, the links as nested pairs, whether it is whole.
        queue: list[tuple[float, int, float, Any, bool]] = []
        order = count()

        def enter(link: int, along: float, cost: float, before: Any) -> None:
            if link in ends and ends[link][0] > along:
                total = cost + (ends[link][0] - along) * cost_per_m(link) + ends[link][1]
                heapq.heappush(queue, (total, next(order), total, (link, before), True))
            cost += (self._length_m[link] - along) * cost_per_m(link)
            estimate = cost + math.dist(self._xy[self._end[link]], goal)
            heapq.heappush(queue, (estimate, next(order), cost, (link, before), False))

        for link, (along, cost) in starts.items():
            enter(link, along, cost, None)
        reached = set()
        while queue and queue[0][0] < limit:
            _, _, cost, chain, whole = heapq.heappop(queue)
            if whole:
                way = []
                while chain:
                    link, chain = chain
                    way.append(link)
                return way[::-1]
            if (node := self._end[chain[0]]) not in reached:
                reached.add(node)
                for link in self._leaving[node]:
                    enter(link, 0.0, cost, chain)
        return []
