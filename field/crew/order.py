"""A sensible order in which to drive to the sites."""

import numpy as np
import shapely
from geopandas import GeoDataFrame

from field.core.geometry import Floats, Ints, Positions, positions_of
from field.core.roads import is_class, speed_mps

# Where no main road joins two sites, the crew is taken to cover the straight line at this speed.
_CROSS_COUNTRY_MPS = 3.0
_MOST_SITES_BY_ROAD = 400


def driving_order(positions: Positions, roads: GeoDataFrame | None) -> Ints:
    """Return the rows along a short path through all sites; those with no position come last.

    The path is the nearest-neighbour one from an outlying site, shortened by 2-opt. It follows driving times
    on the main roads, so it crosses a river at a bridge, but it ignores one-way rules.
    """
    placed = np.flatnonzero(np.isfinite(positions))
    if len(placed) > 2:
        placed = placed[_short_path(_times_s(positions[placed], roads))]
    return np.concatenate([placed, np.flatnonzero(~np.isfinite(positions))])


def _times_s(positions: Positions, roads: GeoDataFrame | None) -> Floats:
    straight_s = np.abs(positions[:, None] - positions) / _CROSS_COUNTRY_MPS
    if roads is None or roads.empty or len(positions) > _MOST_SITES_BY_ROAD:
        return straight_s
    from scipy.sparse import csgraph, csr_array

    local = is_class(roads, "local")
    main = roads if local.all() else roads[~local]
    lines = main.geometry.to_numpy()
    ends = np.concatenate([positions_of(shapely.get_point(lines, end)) for end in (0, -1)])
    nodes, node = np.unique(ends.round(2), return_inverse=True)
    start, end = node.reshape(2, -1)
    _, single = np.unique(start * len(nodes) + end, return_index=True)
    time_s = shapely.length(lines) / speed_mps(main) + 1e-3
    graph = csr_array((time_s[single], (start[single], end[single])), shape=(len(nodes), len(nodes)))
    nearest = np.array([np.nanargmin(np.abs(nodes - position)) for position in positions])
    access_s = np.abs(nodes[nearest] - positions) / (3 * _CROSS_COUNTRY_MPS)
    by_road_s = (
        csgraph.dijkstra(graph, directed=False, indices=nearest)[:, nearest] + access_s + access_s[:, None]
    )
    return np.where(np.isfinite(by_road_s), np.minimum(by_road_s, 3 * straight_s), straight_s)


def _short_path(cost: Floats) -> Ints:
    count = len(cost)
    path, waiting = [int(cost.sum(axis=1).argmax())], np.ones(count, dtype=bool)
    for _ in range(count - 1):
        waiting[path[-1]] = False
        path.append(int(np.where(waiting, cost[path[-1]], np.inf).argmin()))
    # A depot at no cost from anywhere closes the path, so that 2-opt can also change its ends.
    cost, tour = np.pad(cost, (0, 1)), np.array([count, *path, count])
    improved = True
    while improved:
        improved = False
        for first in range(1, count):
            before, start, lasts, afters = (
                tour[first - 1],
                tour[first],
                tour[first + 1 : -1],
                tour[first + 2 :],
            )
            gain = cost[before, start] + cost[lasts, afters] - cost[before, lasts] - cost[start, afters]
            if gain.max() > 1e-6:
                last = first + 1 + int(gain.argmax())
                tour[first : last + 1] = tour[first : last + 1][::-1].copy()
                improved = True
    return tour[1:-1]
