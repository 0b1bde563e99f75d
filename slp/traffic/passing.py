"""How much traffic passes both ends of a segment, and which routes do."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame
from scipy.sparse import csr_array

from slp.graph import Floats, Ints, Network, Routes
from slp.network.corridors import Corridors
from slp.network.segments import Stops
from slp.network.topology import ranges
from slp.traffic.routes import link_flows

# Who turns onto a corridor this near a stop is heard there all the same.
JOINING_M = 60.0
# Traffic that no route explains leaves its road at a steady rate: 63% of it within this distance.
STAYS_M, STAYS_ON_MOTORWAY_M = 3000.0, 8000.0


@dataclass(frozen=True)
class Runs:
    """Stretches in which a route follows one corridor, in the order driven, as a range of stops."""

    route: Ints
    first_stop: Ints
    last_stop: Ints


def find_runs(routes: Routes, corridors: Corridors, stops: Stops, link_count: int) -> Runs:
    """Return the runs that pass at least one stop."""
    own = np.flatnonzero(~corridors.shared)
    place = np.full(link_count, -1)
    place[corridors.link[own]] = np.arange(len(own))
    kept = place[routes.links] >= 0
    at, route = place[routes.links][kept], np.repeat(np.arange(len(routes)), np.diff(routes.starts))[kept]
    member = own[at]
    breaks = (np.diff(at) != 1) | (np.diff(route) != 0) | (np.diff(corridors.corridor[member]) != 0)
    begins, ends = (np.flatnonzero(marks[: len(at)]) for marks in (np.r_[True, breaks], np.r_[breaks, True]))
    first = np.searchsorted(stops.position_m, corridors.start_m[member[begins]] - JOINING_M)
    last = np.searchsorted(stops.position_m, corridors.end_m[member[ends]] + JOINING_M, side="right") - 1
    heard = last >= first
    return Runs(route[begins][heard], first[heard], last[heard])


def segments_driven(runs: Runs, segments: pd.DataFrame) -> tuple[Ints, Ints]:
    """Return each route and segment that it drives from end to end. HistorySegments are sorted by first stop."""
    first_stop = segments["first_stop"].to_numpy()
    low, high = np.searchsorted(first_stop, runs.first_stop), np.searchsorted(first_stop, runs.last_stop)
    segment, run = ranges(low, high - low)
    whole = segments["last_stop"].to_numpy()[segment] <= runs.last_stop[run]
    return runs.route[run[whole]], segment[whole]


def passing_volume_vph(
    segments: pd.DataFrame, corridors: Corridors, stops: Stops, links: GeoDataFrame, routes: Routes | None
) -> Floats:
    """Return the vehicles an hour that pass both ends: never more than on the segment's quietest link.

    The routes say what share of their traffic stays on; the rest of the volume thins out with distance.
    """
    start_m, end_m, length_m = (segments[name].to_numpy() for name in ("start_m", "end_m", "length_m"))
    trim_m = np.minimum(JOINING_M, length_m / 3)
    first, last = corridors.member_at(start_m + trim_m), corridors.member_at(end_m - trim_m)
    volume_vph = _least(corridors, links["volume_vph"].to_numpy(), first, last)
    staying = np.exp(-corridors.integral(_leaving_per_m(links), start_m, end_m))
    if routes is None:
        return volume_vph * staying
    routed_vph = _least(corridors, link_flows(routes, len(links)), first, last)
    runs = find_runs(routes, corridors, stops, len(links))
    return _passing(
        volume_vph, routed_vph, _routed_through(runs, routes.volume_vph, segments, len(stops)), staying
    )


def passing_along(network: Network, paths: Sequence[Ints]) -> Floats:
    """Return the same estimate for any paths, each given as its links in order."""
    links, routes = network.links, network.routes
    volume, leaving = links["volume_vph"].to_numpy(), _leaving_per_m(links) * links["length_m"].to_numpy()
    volume_vph = np.array([volume[path].min() for path in paths])
    staying = np.exp(-np.nan_to_num([leaving[path].sum() for path in paths]))
    if routes is None or not len(paths):
        return volume_vph * staying
    shape = (len(routes), len(links))
    drives = csr_array((np.ones(len(routes.links)), routes.links, routes.starts), shape=shape).tocsc()
    both_ends = drives[:, [path[0] for path in paths]].multiply(drives[:, [path[-1] for path in paths]])
    flows = link_flows(routes, len(links))
    return _passing(
        volume_vph, np.array([flows[path].min() for path in paths]), routes.volume_vph @ both_ends, staying
    )


def _leaving_per_m(links: GeoDataFrame) -> Floats:
    return np.where(links["road_class"] == "motorway", 1 / STAYS_ON_MOTORWAY_M, 1 / STAYS_M)


def _passing(volume_vph: Floats, routed_vph: Floats, through_vph: Floats, staying: Floats) -> Floats:
    explained_vph = np.minimum(routed_vph, volume_vph)
    routed_share = np.minimum(through_vph, routed_vph) / np.maximum(routed_vph, 1e-9)
    return routed_share * explained_vph + (volume_vph - explained_vph) * staying


def _least(corridors: Corridors, link_values: Floats, first: Ints, last: Ints) -> Floats:
    values = np.r_[np.where(corridors.shared, np.inf, link_values[corridors.link]), np.inf]
    least = np.minimum.reduceat(values, np.column_stack([first, last + 1]).ravel())[::2]
    return np.where(np.isfinite(least), least, 0.0)


def _routed_through(runs: Runs, route_vph: Floats, segments: pd.DataFrame, stop_count: int) -> Floats:
    first_stop = segments["first_stop"].to_numpy()
    hops = segments["last_stop"].to_numpy() - first_stop
    through_vph = np.zeros(len(segments))
    first, last, volume_vph = runs.first_stop, runs.last_stop, route_vph[runs.route]
    for hop in np.unique(hops):
        long_enough = last - first >= hop
        first, last, volume_vph = first[long_enough], last[long_enough], volume_vph[long_enough]
        change = np.bincount(first, volume_vph, stop_count + 1) - np.bincount(
            last - hop + 1, volume_vph, stop_count + 1
        )
        through_vph[hops == hop] = np.cumsum(change)[first_stop[hops == hop]]
    # Rounding keeps the running sum's noise, which depends on the other stops, out of the answer.
    return np.maximum(through_vph.round(6), 0)
