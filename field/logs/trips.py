"""Match passages along the segments, and sort the matches into trips that count and those that do not."""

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
    """Return every match, by segment and then by departure.

    The columns are `segment`, `start_ms`, `time_s`, `fate`, and the positions of the passages `left` and
    `reached`. A site in `bad_clocks` is no witness of a detour.
    """
    found: dict[int, pd.DataFrame] = {}
    for pair in deployment.pairs:
        hops = hops_between(passages, *pair)
        for start, end in (pair, pair[::-1]):
            if (segment := deployment.between.get((start, end))) is None:
                continue
            own = np.flatnonzero(passages.site[hops.left] == start)
            own = own[np.lexsort((hops.time_ms[own], passages.time_ms[hops.left[own]]))]
            left, reached, time_s = hops.left[own], hops.reached[own], hops.time_ms[own] / 1000
            start_ms = passages.time_ms[left]
            elsewhere = ~deployment.beside(segment)
            elsewhere[list(bad_clocks)] = False
            fate = limits.fates(time_s, deployment.length_m[segment], deployment.radius_m)
            fate[hops.is_wait[own]] = Fate.SEPARATE_TRIPS
            open_ = np.flatnonzero(fate == Fate.KEPT)
            fate[open_[_heard_between(passages, left[open_], reached[open_], elsewhere)]] = Fate.DETOUR
            open_ = np.flatnonzero(fate == Fate.KEPT)
            planned = deployment.planned_s[segment], deployment.length_m[segment]
            fate[open_] = fates_by_time(start_ms[open_] / 1000, time_s[open_], *planned)
            columns = {"start_ms": start_ms, "time_s": time_s, "fate": fate, "left": left, "reached": reached}
            found[segment] = pd.DataFrame({"segment": np.int32(segment), **columns})
    return pd.concat([found[segment] for segment in sorted(found)], ignore_index=True)


def _heard_between(passages: Passages, left: Ints, reached: Ints, sites: Flags) -> Flags:
    """Return which hops have a passage at one of the sites on the way."""
    count = reached - left - 1
    hop = np.repeat(np.arange(len(left)), count)
    between = left[hop] + 1 + np.arange(len(hop)) - (np.cumsum(count) - count)[hop]
    return np.bincount(hop[sites[passages.site[between]]], minlength=len(left)) > 0
