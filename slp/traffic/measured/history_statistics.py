"""COV, prediction error and the best window, from travel times that arrive in any order."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from slp.graph import Flags, Floats, Ints

SLOT_MIN = 5
SLOTS = 24 * 60 // SLOT_MIN
# Eight bytes each. Past this, the earliest days are dropped.
MAX_CELLS = 40_000_000
BEST_WINDOW_MIN, _WINDOW_STEP_MIN = 120, 30
LEAST_READINGS = 3
_THURSDAY = 3  # 1 January 1970


def weekday_of(day: Ints) -> Ints:
    """Return 0 for Monday, given days since 1970."""
    return (day + _THURSDAY) % 7


class DayGrid:
    """The mean travel time of each segment in each five minutes of each day, in bounded memory.

    Rows that repeat a time share a cell, and so count once.
    """

    def __init__(self, segment_count: int) -> None:
        self._shape = (segment_count, SLOTS)
        self._days: dict[int, NDArray[np.float32]] = {}
        self._most_days = max(1, MAX_CELLS // (segment_count * SLOTS))
        self._rows, self._samples = np.zeros(self._shape), np.zeros(self._shape)
        self._reported = np.empty(0, np.int64)  # slots since 1970 in which any segment has a row
        self._first, self._last = np.full(segment_count, np.iinfo(np.int64).max), np.full(segment_count, -1)
        self.dropped_days: set[int] = set()

    @property
    def days(self) -> list[int]:
        return sorted(self._days)

    def add(self, segment: Ints, minute: Ints, travel_time_s: Floats, samples: Floats | None) -> None:
        """Take rows by local minutes since 1970. A NaN travel time is an interval with no measurement."""
        day, cell = minute // (24 * 60), segment * SLOTS + minute % (24 * 60) // SLOT_MIN
        if samples is not None:
            stated, slot = ~np.isnan(samples), minute // SLOT_MIN
            self._reported = np.union1d(self._reported, pd.unique(slot))
            np.minimum.at(self._first, segment, slot)
            np.maximum.at(self._last, segment, slot)
            np.add.at(self._rows.reshape(-1), cell[stated], 1)
            np.add.at(self._samples.reshape(-1), cell[stated], samples[stated])
        measured = np.flatnonzero(~np.isnan(travel_time_s))
        for number, at in pd.Series(measured).groupby(day[measured]).indices.items():
            if number in self.dropped_days:
                continue
            if number not in self._days:
                self._days[number] = np.zeros((2, self._shape[0] * SLOTS), np.float32)
            rows = measured[at]
            np.add.at(self._days[number][0], cell[rows], travel_time_s[rows].astype(np.float32))
            np.add.at(self._days[number][1], cell[rows], np.float32(1))
            if len(self._days) > self._most_days:
                self.dropped_days.add(earliest := min(self._days))
                del self._days[earliest]

    def profile(self) -> "Profile":
        """Return the sums over all days. A forecast is the mean of its weekday and time in earlier weeks."""
        sums = np.zeros((5, self._shape[0] * SLOTS))
        for weekday in range(7):
            earlier_total, earlier_count = np.zeros((2, sums.shape[1]))
            for day in (day for day in self.days if weekday_of(np.int64(day)) == weekday):  # type: ignore[arg-type]
                total, count = self._days[day]
                at = np.flatnonzero(count)
                time_s = total[at].astype(float) / count[at]
                known = earlier_count[at] > 0
                error = np.abs(earlier_total[at] / np.maximum(earlier_count[at], 1) / time_s - 1) * known
                sums[:, at] += np.array([np.ones(len(at)), time_s, time_s**2, known, error])
                earlier_total[at] += time_s
                earlier_count[at] += 1
        return Profile(np.array([*sums.reshape(5, *self._shape), self._intervals(), self._samples]))

    def _intervals(self) -> Floats:
        """Return how often each segment was watched in each slot: some files have no row for no vehicle."""
        watched, counted = self._rows.copy(), self._rows.any(axis=1)
        for slot in np.unique(self._reported % SLOTS):
            times = self._reported[self._reported % SLOTS == slot]
            in_service = np.searchsorted(times, self._last, "right") - np.searchsorted(times, self._first)
            watched[:, slot] = np.maximum(watched[:, slot], in_service * counted)
        return watched


@dataclass(frozen=True)
class Profile:
    """By segment and slot: readings, their sum and squares; forecasts, their error; intervals, samples."""

    sums: Floats

    def within(self, window: tuple[int, int]) -> pd.DataFrame:
        """Return each segment's `readings`, `mean_s`, `cov`, `prediction_error` and `samples_per_row`."""
        count, total, squares, forecasts, error, rows, samples = self.sums[:, :, _slots_in(window)].sum(
            axis=2
        )
        with np.errstate(invalid="ignore", divide="ignore"):
            mean_s = np.where(count > 0, total / count, np.nan)
            variance = np.maximum(squares - count * mean_s**2, 0) / (count - 1)
            columns = {
                "readings": count,
                "mean_s": mean_s,
                "cov": np.where(count >= LEAST_READINGS, np.sqrt(variance) / mean_s, np.nan),
                "prediction_error": error / forecasts,
                "samples_per_row": samples / rows,
            }
        return pd.DataFrame(columns)

    def best_window(self) -> tuple[int, int]:
        """Return the two hours in which readings stray furthest from their segment's usual travel time.

        Each reading counts, so quiet hours, which vary because few vehicles are timed, do not win.
        """
        count, total, squares = self.sums[:3, self.sums[0].any(axis=1)]
        usual_s = np.nanmedian(np.where(count > 0, total / np.maximum(count, 1), np.nan), axis=1)[:, None]
        strayed = np.maximum(squares / usual_s**2 - 2 * total / usual_s + count, 0)

        def merit(window: tuple[int, int]) -> tuple[float, float, bool]:
            readings, deviation = (sums[:, _slots_in(window)].sum(axis=1) for sums in (count, strayed))
            begins_with_data = bool(count[:, window[0] // SLOT_MIN].any())
            return round(np.sqrt(deviation * readings).sum(), 3), readings.sum(), begins_with_data

        starts = range(0, 24 * 60, _WINDOW_STEP_MIN)
        return max(((start, (start + BEST_WINDOW_MIN - 1) % (24 * 60) + 1) for start in starts), key=merit)


def _slots_in(window: tuple[int, int]) -> Flags:
    start, end = window
    minute = np.arange(SLOTS) * SLOT_MIN
    return (minute >= start) & (minute < end) if start < end else (minute >= start) | (minute < end)
