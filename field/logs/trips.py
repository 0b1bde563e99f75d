"""Match passages along the pairs, and sort the matches into trips that count and those that do not."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from field.core.geometry import Flags, Ints
from field.logs.deployment import Deployment
from field.logs.filters import Fate, SpeedLimits, fates_by_time
from field.logs.passages import Passages

# The wait between two trips the same way looks like one slow trip back.
_WAIT_IS_LONGER_BY = 3
# Readers often hear further than their planned radius.
_HEARD_WITHIN_RADII = 3.0
_LEAST_TO_COMPARE, _ANOTHER_ROUTE_SHARE = 10, 0.08


@dataclass(frozen=True)
class Hops:
    """Successive passages of one device at two sites, as positions, with none at either site between them."""

    left: Ints
    reached: Ints
    time_ms: Ints
    is_wait: Flags


def hops_between(passages: Passages, one: int, other: int) -> Hops:
    """Return the hops in both directions. A device that makes several trips has a hop for each."""
    at = np.sort(np.concatenate([passages.at(one), passages.at(other)]), kind="stable")
    step = np.flatnonzero((np.diff(passages.device[at]) == 0) & (np.diff(passages.site[at]) != 0))
    left, reached = at[step], at[step + 1]
    time_ms = passages.time_ms[reached] - passages.time_ms[left]
    is_wait = np.zeros(len(step), bool)
    is_wait[1:-1] = (step[2:] - step[:-2] == 2) & (
        time_ms[1:-1] > _WAIT_IS_LONGER_BY * np.maximum(time_ms[2:], time_ms[:-2])
    )
    return Hops(left, reached, time_ms, is_wait)


def match_trips(
    passages: Passages, deployment: Deployment, limits: SpeedLimits, bad_clocks: Collection[int] = ()
) -> pd.DataFrame:
    """Return every match, by pair and then by departure.

    The columns are `pair`, `start_ms`, `time_s`, `fate`, and the positions of the passages `left` and
    `reached`. Passages at sites in `bad_clocks` are ignored when looking for detours, since their times are
    unreliable.
    """
    found: dict[int, pd.DataFrame] = {}
    for ends in deployment.neighbours:
        hops = hops_between(passages, *ends)
        for start, end in (ends, ends[::-1]):
            if (pair := deployment.between.get((start, end))) is None:
                continue
            own = np.flatnonzero(passages.site[hops.left] == start)
            own = own[np.lexsort((hops.time_ms[own], passages.time_ms[hops.left[own]]))]
            left, reached, time_s = hops.left[own], hops.reached[own], hops.time_ms[own] / 1000
            start_ms = passages.time_ms[left]
            fate = limits.fates(time_s, deployment.length_m[pair], deployment.radius_m)
            fate[hops.is_wait[own]] = Fate.SEPARATE_TRIPS
            open_ = np.flatnonzero(fate == Fate.KEPT)
            fate[open_[_detours(passages, left[open_], reached[open_], deployment, pair, bad_clocks)]] = (
                Fate.DETOUR
            )
            open_ = np.flatnonzero(fate == Fate.KEPT)
            planned = deployment.planned_s[pair], deployment.length_m[pair]
            fate[open_] = fates_by_time(start_ms[open_] / 1000, time_s[open_], *planned)
            columns = {"start_ms": start_ms, "time_s": time_s, "fate": fate, "left": left, "reached": reached}
            found[pair] = pd.DataFrame({"pair": np.int32(pair), **columns})
    return pd.concat([found[pair] for pair in sorted(found)], ignore_index=True)


def _detours(
    passages: Passages, left: Ints, reached: Ints, deployment: Deployment, pair: int, ignored: Collection[int]
) -> Flags:
    """Return which of a pair's hops, in order of departure, took another route.

    A site out of range of the path proves it. A nearer site that is paired with both ends may hear the path,
    or lie on another route: it does the latter if its trips take another time than those heard nowhere.
    """
    radii = deployment.distances_in_radii(pair)
    # A segment with no map is one link, so no site lies on it.
    far = ~(radii <= _HEARD_WITHIN_RADII) if deployment.is_segment[pair] else radii > _HEARD_WITHIN_RADII
    far[list(ignored)] = False
    found = _heard_between(passages, left, reached, far)
    start, end = int(deployment.start[pair]), int(deployment.end[pair])
    heard_at = {
        site: _heard_between(passages, left, reached, np.arange(len(far)) == site) & ~found
        for site in np.flatnonzero(~far).tolist()
        if (start, site) in deployment.between and (site, end) in deployment.between and site not in ignored
    }
    direct = ~np.any([found, *heard_at.values()], axis=0)
    start_ms = passages.time_ms[left]
    time_ms = passages.time_ms[reached] - start_ms
    for site, heard in heard_at.items():
        # A site on the path hears most trips, and misses only the quick ones.
        is_on_the_path = radii[site] <= 1 and heard.sum() > direct.sum()
        if not is_on_the_path and min(heard.sum(), direct.sum()) >= _LEAST_TO_COMPARE:
            direct_ms = np.interp(start_ms[heard], start_ms[direct], time_ms[direct])
            if abs(np.median(time_ms[heard] / direct_ms) - 1) > _ANOTHER_ROUTE_SHARE:
                found = found | heard
    return found


def _heard_between(passages: Passages, left: Ints, reached: Ints, sites: Flags) -> Flags:
    """Return which hops have a passage at one of the sites on the way."""
    count = reached - left - 1
    hop = np.repeat(np.arange(len(left)), count)
    between = left[hop] + 1 + np.arange(len(hop)) - (np.cumsum(count) - count)[hop]
    return np.bincount(hop[sites[passages.site[between]]], minlength=len(left)) > 0
