"""Tell vehicles that stopped or went round from those that were held up like everyone else."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from field.core.geometry import Flags, Floats

Fates = NDArray[np.int8]

_MEDIAN_TRIPS, _SPREAD_TRIPS = 11, 61
_SD_PER_MAD, _BAND_SDS = 1.4826, 3.0
_NARROWEST_BAND, _WIDEST_BAND = 1.3, 3.0
# Those who meet a red light may be too few to widen the band, and are traffic all the same.
_RED_LIGHT_S = 90.0
# Where the usual trip is faster than this, there are no lights.
_NO_LIGHTS_MPS = 70 / 3.6
_JAM_TRIPS, _JAM_STEP, _JAM_SLOWNESS = 4, 1.3, 6.0
# Stops can crowd a median by chance, but seldom leave so many trips in a row with no quick one.
_UNBROKEN_TRIPS, _ABOVE_QUICKEST = 6, 1.5
# So many times slower than planned, only trips that agree with each other are believed.
_DOUBTFUL_SLOWNESS, _AGREEING_TRIPS, _AGREEING_SD = 5.0, 3, 0.35
_TOO_FAST_SHARE = 0.35
_QUEUEING_S, _LONGEST_UNKNOWN_S = 300.0, 3600.0


class Fate(IntEnum):
    """What became of a match."""

    KEPT = 0
    STOPPED = 1
    DETOUR = 2
    SEPARATE_TRIPS = 3
    TOO_FAST = 4


@dataclass(frozen=True)
class SpeedLimits:
    """The speeds outside which a match is not one trip by road."""

    low_kph: float
    high_kph: float

    def fates(self, time_s: Floats, length_m: float, radius_m: float) -> Fates:
        """Return each match's fate by speed alone. The zones' near edges are closer than the sites."""
        shortest_s, longest_s = 0.0, _LONGEST_UNKNOWN_S
        if length_m > 0:
            shortest_s = max(length_m - 2 * radius_m, 0) * 3.6 / self.high_kph
            longest_s = length_m * 3.6 / self.low_kph + _QUEUEING_S
        fate = np.full(len(time_s), Fate.KEPT, np.int8)
        fate[time_s > longest_s] = Fate.SEPARATE_TRIPS
        fate[time_s <= shortest_s] = Fate.TOO_FAST
        return fate


def fates_by_time(start_s: Floats, time_s: Floats, planned_s: float, length_m: float) -> Fates:
    """Return the fate of one pair's trips, which are in order of departure.

    A trip has stopped if it is far above the moving median of its neighbours. A jam slows the neighbours too,
    so the median follows it.
    """
    fate = np.full(len(time_s), Fate.KEPT, np.int8)
    if not len(time_s):
        return fate
    level = np.log(time_s)
    median = _moving_median(level, _MEDIAN_TRIPS)
    spread = _SD_PER_MAD * _moving_median(np.abs(level - median), _SPREAD_TRIPS)
    band = np.clip(np.exp(_BAND_SDS * spread), _NARROWEST_BAND, _WIDEST_BAND)
    median_s = np.minimum(np.exp(median), _ABOVE_QUICKEST * _sustained_s(time_s))
    red_light_s = 0.0 if length_m > _NO_LIGHTS_MPS * np.median(time_s) else _RED_LIGHT_S
    slow = time_s > np.maximum(median_s * band, median_s + np.minimum(median_s, red_light_s))
    fate[slow & ~(_in_short_jam(start_s, time_s, slow) & (time_s < _JAM_SLOWNESS * median_s))] = Fate.STOPPED
    unsupported = (spread > _AGREEING_SD) | (len(time_s) < _AGREEING_TRIPS)
    doubtful_s = _DOUBTFUL_SLOWNESS * planned_s + _RED_LIGHT_S
    fate[unsupported & (np.minimum(median_s, time_s) > doubtful_s)] = Fate.STOPPED
    fate[time_s < _TOO_FAST_SHARE * np.fmin(np.quantile(time_s, 0.1), planned_s)] = Fate.TOO_FAST
    return fate


def _moving_median(values: Floats, width: int) -> Floats:
    """Return the median of the `width` values around each; near an end, of the first or last `width`."""
    from scipy.ndimage import median_filter

    if len(values) <= width:
        return np.full(len(values), np.quantile(values, 0.5, method="lower"))
    half = width // 2
    return np.pad(median_filter(values, width)[half:-half], half, mode="edge")


def _sustained_s(time_s: Floats) -> Floats:
    """Return for each trip the longest time that no trip beat, in some run of trips that it is part of."""
    width = min(_UNBROKEN_TRIPS, len(time_s))
    quickest_s = sliding_window_view(time_s, width).min(axis=1)
    return sliding_window_view(np.pad(quickest_s, width - 1), width).max(axis=1)


def _in_short_jam(start_s: Floats, time_s: Floats, slow: Flags) -> Flags:
    """Return the slow trips in runs too short to move the median, if they agree and nobody overtook most."""
    alike = np.abs(np.diff(np.log(time_s))) < np.log(_JAM_STEP)
    run = np.cumsum(np.r_[True, ~(slow[1:] & slow[:-1] & alike)]) - 1
    arrival_s = start_s + time_s
    first_later_s = np.minimum.accumulate(np.where(slow, np.inf, arrival_s)[::-1])[::-1]
    not_overtaken = slow & (arrival_s <= first_later_s)
    is_jam = (np.bincount(run, slow) >= _JAM_TRIPS) & (np.bincount(run, not_overtaken) >= _JAM_TRIPS - 1)
    return is_jam[run]
