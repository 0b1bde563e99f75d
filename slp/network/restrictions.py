"""Apply a map's turn restrictions and barriers to its links."""

from collections import defaultdict
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from slp.graph import ROAD_CLASSES, Ints, Network, Reading, Restriction, Roads
from slp.network.topology import turns

_Turn = tuple[int, int]


def with_restrictions(network: Network, roads: Roads, road_ids: pd.Series, vertex_ids: Ints) -> Network:
    """Return the network with its banned turns, given each link's road and each node's vertex."""
    source = next((reading.source for reading in roads.provenance.readings), roads.provenance.title)
    barriers = np.isin(vertex_ids, roads.barriers)
    network, banned = _with_barriers(network, barriers)
    readings = [("barrier", "closed to cars", f"{barriers.sum():,} nodes")] if barriers.any() else []
    links = _Links(network, road_ids, vertex_ids, roads.restrictions)
    applied = skipped = 0
    for restriction in filter(links.concerns, roads.restrictions):
        found, whole = links.banned_by(restriction)
        banned += found
        applied, skipped = applied + whole, skipped + (not whole)
    if applied:
        readings.append(("restriction", "banned turns", f"{applied:,} relations"))
    if skipped:
        network = network.noting(
            f"{skipped:,} turn restrictions are not applied in full: they are drawn ambiguously, or run "
            "over a road that other traffic shares, as a U-turn across a median does."
        )
    network = network.noting(readings=tuple(Reading(source, *reading) for reading in readings))
    return replace(network, banned_turns=np.array(sorted(set(banned)), np.int64).reshape(-1, 2))


def _with_barriers(network: Network, barriers: np.ndarray) -> tuple[Network, list[_Turn]]:
    """Close each barrier's node. At a junction of a larger road with smaller ones, close only the latter."""
    if not barriers.any():
        return network, []
    start, end = (network.links[name].to_numpy() for name in ("from_node", "to_node"))
    rank = pd.Index(ROAD_CLASSES).get_indexer(network.links["road_class"])
    before, after = turns(start, end)
    before, after = before[barriers[end[before]]], after[barriers[end[before]]]
    node, turn_rank = end[before], np.maximum(rank[before], rank[after])
    lowest = np.zeros(len(barriers), np.int64)
    for side in (start, end):
        np.maximum.at(lowest, side, rank)
    passes = turn_rank < lowest[node]
    closed = barriers.copy()
    closed[node[passes & (start[before] != end[after])]] = False
    banned = ~passes & ~closed[node]
    network = replace(network, nodes=network.nodes.assign(through=~closed))
    return network, list(zip(before[banned].tolist(), after[banned].tolist(), strict=True))


class _Links:
    """Looks up the links that restrictions name."""

    def __init__(
        self, network: Network, road_ids: pd.Series, vertex_ids: Ints, restrictions: tuple[Restriction, ...]
    ) -> None:
        self._start, self._end = (vertex_ids[network.links[name]] for name in ("from_node", "to_node"))
        named = {
            road for each in restrictions for road in (*each.from_roads, *each.via_roads, *each.to_roads)
        }
        rows = np.flatnonzero(road_ids.isin(named))
        self._of_road: dict[str, list[int]] = defaultdict(list)
        for row, road in zip(rows.tolist(), road_ids.iloc[rows].tolist(), strict=True):
            self._of_road[road].append(row)
        self._leaving: dict[int, list[int]] = defaultdict(list)
        self._arriving: dict[int, list[int]] = defaultdict(list)
        touched = np.r_[self._start[rows], self._end[rows]]
        for at_vertex, vertices in ((self._leaving, self._start), (self._arriving, self._end)):
            for row in np.flatnonzero(np.isin(vertices, touched)).tolist():
                at_vertex[vertices[row]].append(row)

    def _on(self, roads: tuple[str, ...]) -> list[int]:
        return [row for road in roads for row in self._of_road[road]]

    def concerns(self, restriction: Restriction) -> bool:
        """Return whether the restriction's roads are in the network."""
        ends = self._on(restriction.from_roads) and self._on(restriction.to_roads)
        return bool(ends) and all(self._of_road[road] for road in restriction.via_roads)

    def banned_by(self, restriction: Restriction) -> tuple[list[_Turn], bool]:
        """Return the turns to ban, and whether they express the whole restriction."""
        paths = self._paths(restriction)
        if (
            restriction.u_turn
            and restriction.from_roads == restriction.to_roads
            and not restriction.via_roads
        ):
            paths = [path for path in paths if self._is_reverse(*path)]
        elif len(paths) > len(restriction.from_roads) * len(restriction.to_roads):
            return [], False  # a road runs on through the junction, so the direction is unknown
        allowed = {link for path in paths for link in path[1:]}
        banned, whole = [], True
        for path in paths:
            steps = list(pairwise(path))
            # A ban on one turn stands for the whole path only if everyone who makes that turn came along
            # the path, and (unless it is an "only") must go on along it.
            merges = [bool(self._others(self._arriving[self._start[b]], a, b)) for a, b in steps[:-1]]
            forks = [bool(self._others(self._leaving[self._end[a]], b, a)) for a, b in steps[1:]]
            exact = [step for at, step in enumerate(steps) if not any(merges[:at])]
            if restriction.only:
                banned += [(a, b) for a, _ in exact for b in self._leaving[self._end[a]] if b not in allowed]
                whole &= not any(forks[len(exact) - 1 :])
            else:
                exact = [step for at, step in enumerate(exact) if not any(forks[at:])]
                banned += exact[:1]
                whole &= bool(exact)
        return banned, whole

    def _is_reverse(self, one: int, other: int) -> bool:
        return bool(self._start[one] == self._end[other] and self._end[one] == self._start[other])

    def _others(self, links: list[int], own: int, adjoining: int) -> list[int]:
        """Return the links other than the path's own, without the one that makes a U-turn."""
        return [link for link in links if link != own and not self._is_reverse(link, adjoining)]

    def _paths(self, restriction: Restriction) -> list[list[int]]:
        """Return each sequence of links from the restriction's first road to its last."""
        via, last = set(self._on(restriction.via_roads)), set(self._on(restriction.to_roads))
        growing = [
            [link]
            for link in self._on(restriction.from_roads)
            if via or restriction.via_vertex in (None, self._end[link])
        ]
        paths = []
        while growing:
            path = growing.pop()
            for link in self._leaving[self._end[path[-1]]]:
                if link in last and (len(path) > 1 or not restriction.via_roads):
                    paths.append([*path, link])
                elif link in via and not self._is_reverse(link, path[-1]):
                    via.remove(link)
                    growing.append([*path, link])
        return paths
