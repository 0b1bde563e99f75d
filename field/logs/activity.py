"""When the readers were heard from: the period of the logs, its busiest hour, and each reader's outages."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from field.core.geometry import Flags, Floats, Ints
from field.logs.calendar import DAY_MS, HOUR_MS, MINUTE_MS, Calendar
from field.logs.passages import Passages

SLOT_MS = 5 * MINUTE_MS
SLOTS_A_DAY, SLOTS_AN_HOUR = DAY_MS // SLOT_MS, HOUR_MS // SLOT_MS
# When no reader at all is heard for longer than this, there is taken to be no log.
_LONGEST_LULL_SLOTS = SLOTS_AN_HOUR
# A silence is an outage if it lasts this long, and the other readers suggest this many missed passages.
_OUTAGE_SLOTS, _OUTAGE_PASSAGES = 6, 30
_STRAY_SHARE, _STRAY_DAYS = 0.01, 2
_THURSDAY = 3


@dataclass(frozen=True)
class Activity:
    """Passages by site and five-minute slot, in the slots that the logs cover.

    `in_peak` marks the busiest hour of the day, on weekdays if the logs have any. `down` marks outages.
    """

    slot: Ints
    of_day: Ints
    passages: Ints
    in_peak: Flags
    peak_start: int
    down: Flags
    stray_passages: int

    @classmethod
    def of(cls, passages: Passages, site_count: int, calendar: Calendar) -> Self:
        """Count the passages, but for a few whose date is far from all others."""
        own = passages.time_ms // SLOT_MS
        heard, counts = np.unique(own, return_counts=True)
        spell = np.cumsum(np.r_[0, np.diff(heard) > _STRAY_DAYS * SLOTS_A_DAY])
        sizes = np.bincount(spell, counts)
        heard = heard[(sizes >= _STRAY_SHARE * sizes.max())[spell]]
        steps = np.diff(heard, append=heard[-1] + 1)
        steps[steps > _LONGEST_LULL_SLOTS] = 1
        slot = np.repeat(heard - (np.cumsum(steps) - steps), steps) + np.arange(steps.sum())
        column = pd.Index(slot).get_indexer(own)
        cell = (passages.site * len(slot) + column)[column >= 0]
        grid = np.bincount(cell, minlength=site_count * len(slot)).reshape(site_count, -1)
        day, into_ms = np.divmod(calendar.local_ms(slot * SLOT_MS), DAY_MS)
        of_day, total = into_ms // SLOT_MS, grid.sum(axis=0)
        counted = (day + _THURSDAY) % 7 < 5
        if total[counted].sum() < 0.2 * total.sum():
            counted[:] = True
        peak_start = _busiest_hour(of_day[counted], total[counted])
        in_peak = counted & ((of_day - peak_start) % SLOTS_A_DAY < SLOTS_AN_HOUR)
        down = np.array([_outages(row, total - row) for row in grid])
        return cls(slot, of_day, grid, in_peak, peak_start, down, int((column < 0).sum()))

    def column_of(self, time_ms: Ints) -> Ints:
        """Return the column of each time, or -1 outside the period."""
        return pd.Index(self.slot).get_indexer(time_ms // SLOT_MS)

    def hourly(self, counts: Ints) -> Floats:
        """Return the mean count per hour in each hour of the day; NaN where the logs cover none of it."""
        hour = self.of_day // SLOTS_AN_HOUR
        slots = np.bincount(hour, minlength=24)
        return np.bincount(hour, counts, 24) * SLOTS_AN_HOUR / np.where(slots > 0, slots, np.nan)

    @property
    def peak_hour(self) -> str:
        minutes = [(self.peak_start + hours * SLOTS_AN_HOUR) % SLOTS_A_DAY * 5 for hours in (0, 1)]
        return "-".join(f"{minute // 60:02d}:{minute % 60:02d}" for minute in minutes)


def _busiest_hour(of_day: Ints, total: Ints) -> int:
    days = np.bincount(of_day, minlength=SLOTS_A_DAY)
    mean = np.bincount(of_day, total, SLOTS_A_DAY) / np.maximum(days, 1)
    in_hour = sum(np.roll(mean, -ahead) for ahead in range(SLOTS_AN_HOUR))
    # Without smoothing, the luckiest hour would be chosen, and flatter every pair.
    smooth = sum(np.roll(in_hour, away) for away in range(-SLOTS_AN_HOUR // 2, SLOTS_AN_HOUR // 2 + 1))
    return int(np.argmax(np.where(days > 0, smooth, -1)))


def _outages(own: Ints, others: Ints) -> Flags:
    silent = own == 0
    if silent.all():
        return silent
    run = np.cumsum(~silent)
    missed = np.bincount(run, others * silent) * own.sum() / max(others[~silent].sum(), 1)
    # In the slots that it was heard in, a quiet site seems busier than it is.
    missed *= max(1 - (~silent).sum() / own.sum(), 0.1)
    return silent & ((np.bincount(run, silent) >= _OUTAGE_SLOTS) & (missed >= _OUTAGE_PASSAGES))[run]
