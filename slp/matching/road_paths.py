"""Find the quickest path between two sites on a plan folder's links, for a pair that the plan lacks.

The links of every release's folders obey one-way rules, but hold no turn restrictions and no routes. So a
path gives a pair its length and planned time, and no volume.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from scipy.sparse import csgraph, csr_array
from shapely.ops import substring

from field.core.geometry import positions_of

_USUAL_MPS = 12.0
# Each metre between a site and its link costs this, so that a path starts at the reader and not short of it.
_ACCESS_S_PER_M = 0.3
_FARTHEST_RADII = 3.0


def road_paths(
    sites: GeoDataFrame, links: GeoDataFrame | None, pairs: Sequence[tuple[str, str]], radius_m: float
) -> GeoDataFrame:
    """Return each pair's line, `name`, `length_m` and `travel_time_s`; blank where there is no path."""
    rows: list[dict[str, object]] = [{} for _ in pairs]
    if links is not None and not links.empty:
        roads = _Roads(links, sites, radius_m)
        for start, own in pd.Series(range(len(pairs))).groupby(np.array(pairs)[:, 0]):
            for at, row in zip(own, roads.paths_from(start, [pairs[at][1] for at in own]), strict=True):
                rows[at] = row
    table = pd.DataFrame(rows, range(len(rows))).reindex(columns=["name", "length_m", "travel_time_s"])
    lines = [row.get("line") for row in rows]
    return GeoDataFrame(
        table.assign(name=[row.get("name", "") for row in rows]), geometry=lines, crs=sites.crs
    )


class _Roads:
    def __init__(self, links: GeoDataFrame, sites: GeoDataFrame, radius_m: float) -> None:
        links = links[links.length > 0]
        self._lines, self._names = links.geometry.to_numpy(), links["name"].fillna("").to_numpy(object)
        stated_s = links["travel_time_s"].to_numpy(float)
        self._time_s = np.where(stated_s > 0, stated_s, shapely.length(self._lines) / _USUAL_MPS)
        ends = np.concatenate([positions_of(shapely.get_point(self._lines, end)) for end in (0, -1)])
        nodes, node = np.unique(ends.round(2), return_inverse=True)
        self._tail, self._head = node.reshape(2, -1)
        # Of parallel links, the quickest comes last and stays.
        order = np.argsort(-self._time_s).tolist()
        self._link = {(int(self._tail[link]), int(self._head[link])): link for link in order}
        kept = np.fromiter(self._link.values(), int)
        edges = (self._tail[kept], self._head[kept])
        self._graph = csr_array((self._time_s[kept], edges), shape=(len(nodes), len(nodes)))
        self._points = dict(zip(sites["site_id"], sites.geometry, strict=True))
        self._tree, self._radius_m = shapely.STRtree(self._lines), radius_m

    def paths_from(self, start: str, ends: list[str]) -> list[dict[str, object]]:
        first, begins, first_access_s = self._beside(start)
        if not len(first):
            return [{} for _ in ends]
        times_s, before = csgraph.dijkstra(self._graph, indices=self._head[first], return_predecessors=True)
        paths: list[dict[str, object]] = []
        for end in ends:
            last, stops, last_access_s = self._beside(end)
            out_s, in_s = (1 - begins) * self._time_s[first], stops * self._time_s[last]
            on_one_link = (first[:, None] == last) & (begins[:, None] < stops)
            total_s = np.where(on_one_link, -self._time_s[last], times_s[:, self._tail[last]])
            total_s += (out_s + first_access_s)[:, None] + in_s + last_access_s
            if not np.isfinite(total_s).any():
                paths.append({})
                continue
            one, other = np.unravel_index(np.argmin(total_s), total_s.shape)
            path, node = [last[other]], int(self._tail[last[other]])
            if not on_one_link[one, other]:
                while (earlier := int(before[one, node])) >= 0:
                    path.append(self._link[earlier, node])
                    node = earlier
                path.append(first[one])
            paths.append(self._described(np.array(path[::-1]), begins[one], stops[other]))
        return paths

    def _beside(self, site: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the links that a site can hear, its share of the way along each, and the cost of access."""
        point = self._points[site]
        links = self._tree.query(point, "dwithin", self._radius_m)
        if not len(links):
            links = self._tree.query(point, "dwithin", _FARTHEST_RADII * self._radius_m)
        along = shapely.line_locate_point(self._lines[links], point, normalized=True)
        return links, along, _ACCESS_S_PER_M * shapely.distance(self._lines[links], point)

    def _described(self, path: np.ndarray, begin: float, stop: float) -> dict[str, object]:
        low, high = np.zeros(len(path)), np.ones(len(path))
        low[0], high[-1] = begin, stop
        lengths_m = shapely.length(self._lines[path]) * (high - low)
        if not lengths_m.sum() > 0:
            return {}
        pieces = [
            substring(*part, normalized=True) for part in zip(self._lines[path], low, high, strict=True)
        ]
        roads_m = pd.Series(lengths_m).groupby(self._names[path], sort=False).sum()
        return {
            "name": ", ".join(name for name in roads_m.index[roads_m > 0.2 * roads_m.sum()] if name),
            "length_m": lengths_m.sum(),
            "travel_time_s": self._time_s[path] @ (high - low),
            "line": shapely.linestrings(shapely.get_coordinates(pieces)),
        }
