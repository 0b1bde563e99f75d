"""Pairs: two sites, and the quickest way from one to the other, whatever turns it takes."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from slp.graph import Flags, Floats, Ints, Network
from slp.network.defaults import is_main
from slp.segments.checkpoints import HEARING_SHARE, LEAST_DIRECTNESS, MOTORWAY_SHARE, find_checkpoints
from slp.segments.corridors import Corridors, turn_shares
from slp.segments.paths import Paths, allowed_turns, paths_between

# Through traffic keeps to main roads, unless a local street is this many times quicker.
_LOCAL_STREET_FACTOR = 3.0
# A path starts on a road farther from its site only if that saves this much for each metre.
_OFF_ROAD_S_PER_M = 0.25
# The search for direct pairs ends after the time of the longest one at 18 km/h, or twice that on motorways.
_SLOWEST_S_PER_M = 0.2


@dataclass(frozen=True)
class PairPaths:
    """Paths on one axis, and a row for each with the columns of `checkpoints.checkpoint_pairs`."""

    corridors: Corridors
    table: pd.DataFrame


class PairFinder:
    """Finds the paths between sites. `heard` has a row for each site and link, as from `roads_in_zones`."""

    def __init__(self, network: Network, heard: pd.DataFrame, site_xy: Floats, radius_m: float) -> None:
        self._network, self._heard, self._site_xy, self._radius_m = network, heard, site_xy, radius_m
        links = network.links
        self._main, self._turns = is_main(links), allowed_turns(network)
        self._motorway = (links["road_class"] == "motorway").to_numpy()
        self._cost_s = links["free_time_s"].to_numpy() * np.where(self._main, 1, _LOCAL_STREET_FACTOR)
        self._cost_s[(links["road_class"] == "connector").to_numpy()] = np.inf
        near = heard[heard["distance_m"] <= HEARING_SHARE * radius_m]
        on_main = self._main[near["link"]]
        self._off_main = np.setdiff1d(near["site"], near["site"][on_main])
        stops = near[on_main | near["site"].isin(self._off_main)].reset_index(drop=True)
        drawn_m = shapely.length(links.geometry.to_numpy()[stops["link"].to_numpy()])
        self._stops = stops.assign(
            along=(stops["offset_m"] / np.maximum(drawn_m, 1e-9)).clip(0, 1),
            cost=stops["distance_m"] * _OFF_ROAD_S_PER_M,
        )

    @property
    def hears_a_road(self) -> Flags:
        return np.isin(np.arange(len(self._site_xy)), self._stops["site"])

    def direct(self, max_length_m: float, max_motorway_length_m: float) -> PairPaths:
        """Return the pairs of an allowed length whose quickest path passes no third site."""
        stops, xy = self._stops, self._site_xy
        on_motorway = np.isin(np.arange(len(xy)), stops["site"][self._motorway[stops["link"]]])
        close = KDTree(xy).query_pairs(max(max_length_m, max_motorway_length_m), output_type="ndarray")
        start, end = np.r_[close, close[:, ::-1]].T
        longest_m = np.where(on_motorway[start] & on_motorway[end], max_motorway_length_m, 0)
        apart_m = self._apart_m(start, end)
        near = (apart_m > 2 * self._radius_m) & (apart_m <= np.maximum(longest_m, max_length_m))
        usable = self._main | self._around_sites_off_main(max_length_m)
        limit_s = max(max_length_m, max_motorway_length_m / 2) * _SLOWEST_S_PER_M
        paths = self._search(start[near], end[near], usable, limit_s)
        found = self._between_stops(paths)
        start_m, end_m, length_m = (found.table[name].to_numpy() for name in ("start_m", "end_m", "length_m"))
        motorway_m = found.corridors.integral(self._motorway.astype(float), start_m, end_m)
        kept = length_m <= np.where(
            motorway_m >= MOTORWAY_SHARE * length_m, max_motorway_length_m, max_length_m
        )
        kept &= self._apart_m(found.table["from_site"], found.table["to_site"]) > LEAST_DIRECTNESS * length_m
        return self._through_zones(paths.where(kept & ~self._passes_third_site(found)))

    def between(self, start: Ints, end: Ints) -> PairPaths:
        """Return these pairs, of any length, but for those that no road joins."""
        return self._through_zones(self._search(start, end, np.ones(len(self._main), bool)))

    def _apart_m(self, start: Ints | pd.Series, end: Ints | pd.Series) -> Floats:
        return np.linalg.norm(self._site_xy[start] - self._site_xy[end], axis=1)

    def _around_sites_off_main(self, reach_m: float) -> Flags:
        """Return the links near a site that hears only local streets. Searching all of them is slow."""
        if not len(self._off_main):
            return np.zeros(len(self._main), bool)
        tree = KDTree(self._site_xy[self._off_main])
        near = np.isfinite(tree.query(self._network.node_xy, distance_upper_bound=reach_m)[0])
        return near[self._network.links["from_node"].to_numpy()]

    def _search(self, start: Ints, end: Ints, usable: Flags, limit_s: float = np.inf) -> Paths:
        cost_s = np.where(usable, self._cost_s, np.inf)
        return paths_between(self._turns, cost_s, self._stops, start, end, limit_s)

    def _between_stops(self, paths: Paths, before: Ints | int = 0, after: Ints | int = 0) -> PairPaths:
        """Lay the paths on an axis. `before` and `after` count their links beyond the stops' own."""
        corridors = Corridors.of_paths(self._network.links, paths.links)
        bounds = np.r_[0, np.cumsum([len(path) for path in paths.links], dtype=np.int64)]
        site, along = self._stops["site"].to_numpy(), self._stops["along"].to_numpy()
        link_m = corridors.end_m - corridors.start_m
        start_m, end_m = (
            corridors.start_m[member] + along[stop] * link_m[member]
            for member, stop in ((bounds[:-1] + before, paths.first), (bounds[1:] - 1 - after, paths.last))
        )
        ends = {"from_site": site[paths.first], "to_site": site[paths.last]}
        table = pd.DataFrame(ends).assign(start_m=start_m, end_m=end_m, length_m=end_m - start_m)
        return PairPaths(corridors, table)

    def _passes_third_site(self, found: PairPaths) -> Flags:
        """A site whose zone overlaps that of either end does not count: it could pair with only one."""
        stops, corridors, table = self._stops, found.corridors, found.table
        members = pd.DataFrame({"link": corridors.link, "member": np.arange(len(corridors.link))})
        passed = stops[["site", "link", "along"]].merge(members)
        member, site = passed["member"].to_numpy(), passed["site"].to_numpy()
        link_m = (corridors.end_m - corridors.start_m)[member]
        at_m = corridors.start_m[member] + passed["along"].to_numpy() * link_m
        pair = corridors.corridor[member]
        third = (at_m > table["start_m"].to_numpy()[pair]) & (at_m < table["end_m"].to_numpy()[pair])
        for end in ("from_site", "to_site"):
            third &= self._apart_m(site, table[end].to_numpy()[pair]) > 2 * self._radius_m
        return np.bincount(pair[third], minlength=len(table)) > 0

    def _through_zones(self, paths: Paths) -> PairPaths:
        """Carry each path on across both zones, and end it at checkpoints, exactly as a segment is."""
        lead_in, lead_out = self._ways_across(paths.first, -1), self._ways_across(paths.last, 1)
        whole = [np.r_[a[::-1], path, b] for a, path, b in zip(lead_in, paths.links, lead_out, strict=True)]
        counts = (np.array([len(way) for way in ways], np.int64) for ways in (lead_in, lead_out))
        found = self._between_stops(Paths(paths.first, paths.last, whole), *counts)
        links, table = self._network.links, found.table
        passes = find_checkpoints(found.corridors, links, self._heard, self._site_xy, self._radius_m)
        for end, at in (("from", "start_m"), ("to", "end_m")):
            own = pd.DataFrame({f"{end}_site": passes.site, at: passes.position_m})
            own = own.assign(position_m=passes.position_m, time_s=passes.time_s)
            own = pd.merge_asof(table, own, on=at, by=f"{end}_site", direction="nearest")
            table = table.assign(**{at: own["position_m"], f"{end}_time_s": own["time_s"]})
        table["length_m"] = table["end_m"] - table["start_m"]
        return PairPaths(found.corridors, table[table["length_m"] > 0].reset_index(drop=True))

    def _ways_across(self, stops: Ints, step: int) -> list[Ints]:
        """Return the links in the zone that most traffic takes after each stop, or before it for -1."""
        links, heard = self._network.links, self._heard
        before, after = self._turns
        near = np.isin(before, heard["link"]) | np.isin(after, heard["link"])
        before, after, volume_vph = before[near], after[near], links["volume_vph"].fillna(0).to_numpy()
        turning_vph = turn_shares(self._network, before, after, volume_vph, None) * (volume_vph[before] + 1)
        order = np.argsort(turning_vph, kind="stable")
        busiest = dict(zip(*(side[order].tolist() for side in (before, after)[::step]), strict=True))
        in_zone = set(zip(heard["site"].tolist(), heard["link"].tolist(), strict=True))
        sites, rows, ways = self._stops["site"].tolist(), self._stops["link"].tolist(), {}
        for stop in np.unique(stops).tolist():
            way = [rows[stop]]
            while (sites[stop], link := busiest.get(way[-1])) in in_zone and link not in way:
                way.append(link)
            ways[stop] = np.array(way[1:], np.int64)
        return [ways[stop] for stop in stops.tolist()]
