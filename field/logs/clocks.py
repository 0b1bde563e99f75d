"""Find a reader's clock error from the traffic itself.

A fast clock adds its error to every trip that ends at the site, and takes as much from every trip that starts
there. The quickest trips are compared, since passing congestion hardly touches them. A standing queue delays
even those, but makes no trip quicker: so a clock is corrected only where it makes trips implausibly quick.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from field.core.geometry import Flags, Floats, Ints
from field.logs.calendar import DAY_MS
from field.logs.deployment import Deployment
from field.logs.passages import Passages
from field.logs.trips import hops_between

_LEAST_TRIPS = 12
_QUICK = 0.15  # the quantile of travel time that stands for free flow
_LEAST_ERROR_S = 10.0
_SUSPECT_SDS, _SURE_SDS = 2.5, 4.0
# How far quick trips differ from the plan, as a share: the least, and that used when pairs are few.
_LEAST_SD, _USUAL_SD, _LEAST_PAIRS = 0.03, 0.2, 6
_IMPOSSIBLE_MPS, _IMPOSSIBLE_SHARE = 25.0, 0.5
# A planned time may be a quarter out, and quick trips beat the mean; none takes this share of the plan's.
_IMPLAUSIBLE_SHARE = 0.55
# The plan's error on a pair this many times longer than a site's others would hide a clock's.
_MUCH_LONGER = 4.0
# No quick trip is this late because of traffic.
_ABSURD_S, _ABSURD_SLOWNESS = 600.0, 6.0
_ZONE_STEP_S = 1800.0
_TWO_ROADS, _CLOSE_AGREEMENT = 4, 0.8
_CLEARLY_BETTER, _MOST_STOPPING = 1.5, 0.25


@dataclass(frozen=True)
class ClockError:
    """A site's clock is `fast_s` ahead of its neighbours': throughout, or on one `day` since 1970.

    It is `sure` if nothing else explains the times and its size is known, so that it can be corrected.
    """

    site: int
    fast_s: float
    sure: bool
    day: int | None = None


@dataclass(frozen=True)
class _Differences:
    """The time at the second site less that at the first, for each device heard at both."""

    sites: tuple[int, int]
    difference_s: Floats
    time_ms: Ints


class _Suspect(NamedTuple):
    explained_s: float
    site: int
    fast_s: float
    sure: bool
    agreement: float  # the share of the error that every pair shows


def find_clock_errors(passages: Passages, deployment: Deployment) -> list[ClockError]:
    """Return the errors that hold for the whole of the logs."""
    return _errors(_differences(passages, deployment), deployment, None)


def find_daily_errors(passages: Passages, deployment: Deployment) -> list[ClockError]:
    """Return the errors of single days: those of a clock that drifts, is reset or misses summer time."""
    days: dict[int, list[_Differences]] = {}
    for heard in _differences(passages, deployment):
        order = np.argsort(heard.time_ms, kind="stable")
        numbers, starts = np.unique(heard.time_ms[order] // DAY_MS, return_index=True)
        for day, own in zip(numbers.tolist(), np.split(order, starts[1:]), strict=False):
            days.setdefault(day, []).append(
                _Differences(heard.sites, heard.difference_s[own], heard.time_ms[own])
            )
    return [error for day in sorted(days) if len(days) > 1 for error in _errors(days[day], deployment, day)]


def corrected(passages: Passages, errors: list[ClockError]) -> Passages:
    """Return the passages without the errors that are sure."""
    sure = [error for error in errors if error.sure]
    if not sure:
        return passages
    by_ms = np.zeros(len(passages), np.int64)
    for error in sure:
        at = passages.at(error.site)
        if error.day is not None:
            at = at[(passages.time_ms[at] - round(error.fast_s * 1000)) // DAY_MS == error.day]
        by_ms[at] -= round(error.fast_s * 1000)
    return passages.shifted(by_ms)


def _differences(passages: Passages, deployment: Deployment) -> list[_Differences]:
    differences = []
    for one, other in deployment.neighbours:
        hops = hops_between(passages, one, other)
        left, time_s = hops.left[~hops.is_wait], hops.time_ms[~hops.is_wait] / 1000
        difference_s = np.where(passages.site[left] == one, time_s, -time_s)
        differences.append(_Differences((one, other), difference_s, passages.time_ms[left]))
    return differences


def _errors(differences: list[_Differences], deployment: Deployment, day: int | None) -> list[ClockError]:
    """Pick sites greedily: each time the one whose clock error would explain most of the residuals."""
    free_s = _free_times_s(deployment)
    quick_s = np.full(len(free_s), np.nan)
    for heard in differences:
        for pair, time_s in _quick_times_s(heard, deployment, free_s).items():
            quick_s[pair] = time_s
    found: dict[int, ClockError] = {}
    corrected_s = quick_s.copy()
    while True:
        ratio = quick_s / free_s
        sane = (ratio > 1 / _ABSURD_SLOWNESS) & (ratio < _ABSURD_SLOWNESS)
        usual = float(np.median(ratio[sane])) if sane.sum() >= _LEAST_PAIRS else 1.0
        sites = [site for site in range(len(deployment.sites)) if site not in found]
        suspects = [
            suspect
            for site in sites
            if (suspect := _suspect(site, deployment, quick_s, usual * free_s, sane))
        ]
        if not suspects:
            return list(found.values())
        _, site, fast_s, sure, _ = max(suspects, key=lambda suspect: suspect.explained_s)
        lengthened = (deployment.end == site).astype(int) - (deployment.start == site)
        too_quick = corrected_s < _IMPLAUSIBLE_SHARE * min(usual, 1.0) * free_s
        rules_out_queue = fast_s % _ZONE_STEP_S == 0 or bool(too_quick[lengthened * fast_s < 0].any())
        found[site] = ClockError(site, fast_s, sure and rules_out_queue, day)
        quick_s -= lengthened * fast_s
        corrected_s -= lengthened * fast_s * found[site].sure


def _free_times_s(deployment: Deployment) -> Floats:
    """Return planned times at the pace of the quicker direction, since the plan's include peak-hour delay."""
    pace = deployment.planned_s / deployment.length_m
    free_s = np.fmin(pace, pace[deployment.back]) * deployment.length_m
    return np.where(free_s > 0, free_s, deployment.planned_s)


def _quick_times_s(heard: _Differences, deployment: Deployment, free_s: Floats) -> dict[int, float]:
    """Return the apparent time of quick trips on the heard's pairs. A wrong clock can make it negative."""
    there, back = deployment.between.get(heard.sites), deployment.between.get(heard.sites[::-1])
    scale_s = float(np.mean(free_s[[pair for pair in (there, back) if pair is not None]]))
    difference_s = heard.difference_s
    if len(difference_s) < _LEAST_TRIPS or not scale_s > 0:
        return {}
    split_s = _between_directions_s(heard, scale_s)
    if split_s is None:
        # All the traffic goes one way.
        sign = 1 if back is None or (there is not None and np.median(difference_s) > 0) else -1
        own_s = sign * difference_s
        core_s = own_s[np.abs(own_s - np.median(own_s)) < 2 * scale_s]
        is_clear = len(core_s) >= max(_LEAST_TRIPS, 0.6 * len(own_s))
        driven = there if sign > 0 else back
        return {driven: _quick(core_s)} if is_clear and driven is not None else {}
    found = {}
    for pair, sign in ((there, 1), (back, -1)):
        own_s = sign * (difference_s - split_s)
        own_s = own_s[(own_s > 0) & (own_s < _ABSURD_SLOWNESS * scale_s + _ABSURD_S)]
        if pair is not None and len(own_s) >= _LEAST_TRIPS:
            found[pair] = _quick(own_s) + sign * split_s
    return found


def _quick(time_s: Floats) -> float:
    return float(np.quantile(time_s, _QUICK))


def _between_directions_s(heard: _Differences, scale_s: float) -> float | None:
    """Return a value in the gap between the two directions' differences: 0 if the clocks could be right."""
    difference_s = np.sort(heard.difference_s)

    def merit(split_s: Floats, time_s: float) -> Floats:
        edges = np.searchsorted(difference_s, split_s[:, None] + time_s * np.array([-3, -0.35, 0.35, 3]))
        back, gap, there = np.diff(edges).T
        fewer = np.minimum(back, there)
        is_clear = (fewer >= _LEAST_TRIPS) & (gap <= 0.25 * fewer) & (back + there >= len(difference_s) / 4)
        return np.where(is_clear, np.sqrt(back * there) - 2 * gap, 0)

    as_it_is = max(merit(np.zeros(1), scale_s * slowness)[0] for slowness in (1, 2, 4))
    marks_s = np.quantile(difference_s, np.linspace(0.02, 0.98, 25))
    for time_s in (scale_s, 2 * scale_s):
        splits_s = np.sort((marks_s[:, None] + time_s * np.array([-1.5, -1, -0.6, 0.6, 1, 1.5])).ravel())
        merits = merit(splits_s, time_s)
        best_s = float(np.quantile(splits_s[merits == merits.max()], 0.5, method="lower"))
        if merits.max() > _CLEARLY_BETTER * as_it_is and _parts_directions(heard, best_s, time_s):
            return best_s
    return 0.0 if as_it_is else None


def _parts_directions(heard: _Differences, split_s: float, time_s: float) -> bool:
    """Return whether a gap lies between two directions, and not between one and its jams or its stops."""
    above = heard.difference_s[np.argsort(heard.time_ms, kind="stable")] > split_s
    share = above.mean()
    # The two directions flow at the same time; a jam and free flow take turns.
    mingle = np.mean(above[1:] != above[:-1]) >= 0.8 * share * (1 - share)
    back, there = np.histogram(heard.difference_s, split_s + time_s * np.array([-3, 0, 3]))[0]
    return bool(mingle and min(back, there) > _MOST_STOPPING * (back + there))


def _suspect(
    site: int, deployment: Deployment, quick_s: Floats, planned_s: Floats, sane: Flags
) -> _Suspect | None:
    """Judge a site's times against the plan's or, where the plan is a poor guide, against the trip back."""
    own = deployment.touching(site)
    own = own[~np.isnan(quick_s[own])]
    if not len(own):
        return None
    own = own[~(planned_s[own] > _MUCH_LONGER * np.median(planned_s[own]))]
    others = np.setdiff1d(np.flatnonzero(sane), own)
    too_quick = (quick_s < _IMPOSSIBLE_SHARE * planned_s) & ~(quick_s * _IMPOSSIBLE_MPS > deployment.length_m)
    impossible, arrives = bool(too_quick[own].any()), deployment.end[own] == site

    def scatter(usual_s: Floats) -> float:
        if len(others) < _LEAST_PAIRS:
            return _USUAL_SD
        return max(1.4826 * float(np.median(np.abs(quick_s[others] / usual_s[others] - 1))), _LEAST_SD)

    by_plan = _judge(site, quick_s[own], planned_s[own], arrives, scatter(planned_s), impossible)
    # A clock error cancels in the mean of the two directions.
    mean_s = (quick_s + quick_s[deployment.back]) * planned_s / (planned_s + planned_s[deployment.back])
    mean_s = np.where((mean_s > 0) & (deployment.back != np.arange(len(mean_s))), mean_s, planned_s)
    if (by_plan and by_plan.sure) or not (impossible or 2 * scatter(mean_s) < scatter(planned_s)):
        return by_plan
    by_return = _judge(site, quick_s[own], mean_s[own], arrives, scatter(mean_s), impossible)
    if by_return and not impossible and (len(own) < _TWO_ROADS or by_return.agreement < _CLOSE_AGREEMENT):
        # One direction of a road may simply be slower.
        return by_return._replace(sure=False) if by_return.sure else by_plan
    return by_return or by_plan


def _judge(
    site: int, quick_s: Floats, usual_s: Floats, arrives: Flags, sd: float, impossible: bool
) -> _Suspect | None:
    implied_s = np.where(arrives, 1, -1) * (quick_s - usual_s)
    both_ways = arrives.any() and not arrives.all()
    # Whatever slows or speeds the site's roads in general cancels between trips in and trips out.
    sides = [side for side in (arrives, ~arrives) if side.any()]
    fast_s = float(np.mean([np.average(implied_s[side], weights=usual_s[side] ** -2) for side in sides]))
    agreed_s = float(np.min(implied_s * np.sign(fast_s)))
    if abs(fast_s) < _LEAST_ERROR_S or agreed_s <= 0:
        return None
    absurd = agreed_s > _ABSURD_S + _ABSURD_SLOWNESS * usual_s.min()
    sds = float(np.min(np.abs(implied_s) / usual_s)) / sd * np.sqrt(len(usual_s) / 2)
    consistent = both_ways and agreed_s >= 0.5 * abs(fast_s)
    if not (impossible or absurd or (consistent and sds >= _SUSPECT_SDS)):
        return None
    sure = consistent and (impossible or sds >= _SURE_SDS)
    zone_s = round(fast_s / _ZONE_STEP_S) * _ZONE_STEP_S
    if zone_s and abs(fast_s - zone_s) < (_LEAST_ERROR_S if both_ways else 0.5 * usual_s.min()):
        # A wrong time zone. Where all trips run one way, only a clock fault is this near a whole half hour.
        fast_s, sure = zone_s, True
    explained_s = float(np.abs(implied_s).sum() - np.abs(implied_s - fast_s).sum())
    return _Suspect(round(explained_s, 3), site, round(fast_s, 1), bool(sure), agreed_s / abs(fast_s))
