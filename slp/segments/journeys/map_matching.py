"""Find the legal path that follows a line, or that passes some points in order.

Links are cut into short steps, so that a path can begin and end anywhere on them. The line is cut into legs,
and each leg gets its own copy of the steps near it. One shortest path through the copies in turn then
follows even a line that crosses itself.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from shapely.ops import substring

from slp.graph import Flags, Floats, Ints, Network
from slp.network.topology import ranges
from slp.segments.paths import allowed_turns

_STEP_M = 20.0
_LEG_M = 1000.0
# Far enough for the other street of a one-way pair.
REACH_M = 300.0
# Costs are in metres of road right on the line. Leaving out a metre of the line costs more than any detour
# within reach, and each `_DOUBLING_M` away from the line adds the cost of a metre.
_SKIP_COST, _DOUBLING_M = 15.0, 25.0
_SIDE_STREET_COST = 1.3
# A point may mean any road that is at most this much farther from it than the nearest.
_POINT_SLACK_M = 35.0
_TOWN_SPEED_MPS = 14.0


@dataclass(frozen=True)
class Path:
    """Link rows in driving order. It runs from `start_m` to `end_m`, measured along those links."""

    links: Ints
    start_m: float
    end_m: float

    @property
    def length_m(self) -> float:
        return self.end_m - self.start_m


@dataclass(frozen=True)
class _Leg:
    """Steps in ascending order, and what it costs to drive a metre, and to start, go on or finish there."""

    steps: Ints
    per_metre: Floats
    start: Floats
    onward: Floats
    finish: Floats


class MapMatcher:
    """Paths that obey one-way rules and banned turns."""

    def __init__(self, network: Network) -> None:
        self._links = links = network.links
        self._lines, self._length_m = links.geometry.to_numpy(), links["length_m"].to_numpy()
        self._roads = np.flatnonzero(links["road_class"] != "connector")
        self._tree = shapely.STRtree(self._lines[self._roads])
        self._count = np.maximum(np.ceil(self._length_m / _STEP_M), 1).astype(np.int64) + 1
        self._first = np.cumsum(self._count) - self._count
        before, after = allowed_turns(network)
        self._turns = (self._first[before] + self._count[before] - 1, self._first[after])

    def distance_m(self, points: np.ndarray) -> Floats:
        """Return how far each point is from the nearest road."""
        return self._tree.query_nearest(points, return_distance=True, all_matches=False)[1]

    def along(
        self, line: shapely.LineString, preferred: Flags | None = None, *, end_on_preferred: bool = False
    ) -> Path | None:
        """Return the path that follows the most of the line, by choice on `preferred` links."""
        minor = ((self._links["road_class"] == "local") | self._links["ramp"]).to_numpy()
        marks_m = np.linspace(0, line.length, int(line.length // _LEG_M) + 2)
        legs = []
        for low_m, high_m in pairwise(marks_m):
            part = substring(line, low_m, high_m)
            steps, link, points = self._steps_near(part, REACH_M)
            away_m, along_m = shapely.distance(points, part), low_m + shapely.line_locate_point(part, points)
            per_metre = (1 + away_m / _DOUBLING_M) * np.where(minor[link], _SIDE_STREET_COST, 1.0)
            at_end = 2 * away_m
            if preferred is not None:
                per_metre = np.where(preferred[link], 1 + away_m / (4 * _DOUBLING_M), 1 + per_metre)
                at_end = np.where(preferred[link], away_m, np.inf if end_on_preferred else at_end)
            start, finish = _SKIP_COST * along_m + at_end, _SKIP_COST * (line.length - along_m) + at_end
            legs.append(_Leg(steps, per_metre, start, _SKIP_COST * (high_m - along_m), finish))
        return self._cheapest(legs)

    def through(self, points: np.ndarray) -> Path | None:
        """Return the quickest path that passes the points in order."""
        pace = (self._links["free_time_s"] / np.maximum(self._length_m, 1e-9)).fillna(1 / _TOWN_SPEED_MPS)
        nearest_m, legs = self.distance_m(points), []
        for number in range(len(points) - 1):
            straight = shapely.shortest_line(points[number], points[number + 1])
            steps, link, at = self._steps_near(straight, max(2000.0, straight.length / 2))
            away_m = shapely.distance(at, points[number : number + 2, None])
            near = away_m <= nearest_m[number : number + 2, None] + _POINT_SLACK_M
            leave, arrive = np.where(near, 5 * away_m, np.inf)
            never = np.full(len(steps), np.inf)
            start, finish = leave if number == 0 else never, arrive if number == len(points) - 2 else never
            legs.append(_Leg(steps, pace.to_numpy()[link] * _TOWN_SPEED_MPS, start, arrive, finish))
        return self._cheapest(legs)

    def _steps_near(self, shape: shapely.Geometry, reach_m: float) -> tuple[Ints, Ints, np.ndarray]:
        """Return the steps within reach, the link of each, and its point."""
        rows = np.sort(self._roads[self._tree.query(shape, predicate="dwithin", distance=reach_m)])
        steps, owner = ranges(self._first[rows], self._count[rows])
        link = rows[owner]
        share = (steps - self._first[link]) / (self._count[link] - 1)
        points = shapely.line_interpolate_point(self._lines[link], share, normalized=True)
        near = shapely.dwithin(points, shape, reach_m)
        return steps[near], link[near], points[near]

    def _link_of(self, steps: Ints) -> Ints:
        return np.searchsorted(self._first, steps, side="right") - 1

    def _cheapest(self, legs: list[_Leg]) -> Path | None:
        offsets = np.cumsum([0, *(len(leg.steps) for leg in legs)])
        source, sink = offsets[-1], offsets[-1] + 1
        edges = []
        for number, leg in enumerate(legs):
            nodes, link = offsets[number] + np.arange(len(leg.steps)), self._link_of(leg.steps)
            inner = np.flatnonzero((np.diff(leg.steps) == 1) & (np.diff(link) == 0))
            step_m = (self._length_m / (self._count - 1))[link[inner]]
            edges.append((nodes[inner], nodes[inner + 1], step_m * leg.per_metre[inner]))
            inside = np.isin(self._turns[0], leg.steps) & np.isin(self._turns[1], leg.steps)
            before, after = (nodes[np.searchsorted(leg.steps, side[inside])] for side in self._turns)
            edges.append((before, after, np.zeros(len(before))))
            edges += [(np.full(len(nodes), source), nodes, leg.start)]
            edges += [(nodes, np.full(len(nodes), sink), leg.finish)]
            if number + 1 < len(legs):
                _, here, there = np.intersect1d(leg.steps, legs[number + 1].steps, return_indices=True)
                edges.append((nodes[here], offsets[number + 1] + there, leg.onward[here]))
        tail, head, cost = (np.concatenate(column) for column in zip(*edges, strict=True))
        finite = np.isfinite(cost)
        # SciPy takes a cost of zero for no edge.
        graph = csr_array(
            (np.maximum(cost[finite], 1e-3), (tail[finite], head[finite])), shape=(sink + 1,) * 2
        )
        total, previous = dijkstra(graph, indices=source, return_predecessors=True)
        if np.isinf(total[sink]):
            return None
        visited = [previous[sink]]
        while previous[visited[-1]] != source:
            visited.append(previous[visited[-1]])
        return self._path_of(np.concatenate([leg.steps for leg in legs])[visited[::-1]])

    def _path_of(self, steps: Ints) -> Path | None:
        link = self._link_of(steps)
        driven = np.flatnonzero((np.diff(steps) == 1) & (np.diff(link) == 0))
        if not len(driven):
            return None
        steps, link = steps[driven], link[driven]
        links = link[np.r_[True, (np.diff(steps) != 1)]]
        share = (steps - self._first[link] + np.array([[0], [1]])) / (self._count[link] - 1)
        length_m = self._length_m[links]
        return Path(links, share[0, 0] * length_m[0], length_m.sum() - (1 - share[1, -1]) * length_m[-1])
