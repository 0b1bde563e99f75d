"""Local time, and the reporting intervals that are counted from local midnight."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from field.core.geometry import Ints

MINUTE_MS, HOUR_MS, DAY_MS = 60_000, 3_600_000, 86_400_000


@dataclass(frozen=True)
class Calendar:
    """How far local time is ahead of the times that are matched.

    That is given by a named `zone`, or else by the offsets that the logs state from each of `since_ms` on.
    With neither, times are as the logs wrote them.
    """

    zone: str | None = None
    since_ms: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    stated_ms: Ints = field(default_factory=lambda: np.empty(0, np.int64))

    @property
    def knows_utc(self) -> bool:
        return self.zone is not None or len(self.since_ms) > 0

    def local_ms(self, time_ms: Ints) -> Ints:
        """Return what a local clock shows."""
        if self.zone is not None:
            local = pd.DatetimeIndex(time_ms.astype("datetime64[ms]"), tz="UTC").tz_convert(self.zone)
            return local.tz_localize(None).to_numpy("datetime64[ms]").astype(np.int64)
        if not len(self.since_ms):
            return time_ms
        return time_ms + self.stated_ms[np.maximum(np.searchsorted(self.since_ms, time_ms, "right") - 1, 0)]

    def interval_start_ms(self, time_ms: Ints, interval_ms: int) -> Ints:
        """Return the start of each time's interval. An hour that summer time repeats has its own."""
        local_ms = self.local_ms(time_ms)
        into_ms = local_ms % DAY_MS % interval_ms
        start_ms = time_ms - into_ms
        if interval_ms > HOUR_MS:
            # The clocks may have changed since the interval began.
            moved_ms = start_ms + (local_ms - into_ms - self.local_ms(start_ms))
            return np.where(self.local_ms(moved_ms) == local_ms - into_ms, moved_ms, start_ms)
        return start_ms

    def iso(self, time_ms: Ints) -> list[str]:
        """Return ISO 8601 local times, with their offset from UTC if it is known."""
        codes, distinct = pd.factorize(time_ms)
        local_ms = self.local_ms(distinct)
        texts = np.datetime_as_string(local_ms.astype("datetime64[ms]"), "s").tolist()
        if self.knows_utc:
            offsets = ((local_ms - distinct) // MINUTE_MS).tolist()
            texts = [
                f"{text}{'-' if minutes < 0 else '+'}{abs(minutes) // 60:02d}:{abs(minutes) % 60:02d}"
                for text, minutes in zip(texts, offsets, strict=True)
            ]
        return np.array(texts, dtype=object)[codes].tolist()


def to_utc_ms(clock_ms: Ints, site: Ints, zone: str) -> tuple[Ints, int]:
    """Return the UTC of wall-clock times in file order, and how many stay in doubt.

    In the hour that is repeated in autumn, a reader's rows are told apart by where its clock steps back; if
    they are not in order, all are taken for the first of the two. In the hour that is skipped in spring, the
    reader is taken not to have changed its clock yet.
    """
    clock = pd.DatetimeIndex(clock_ms.astype("datetime64[ms]"))
    utc = clock.tz_localize(zone, ambiguous="NaT", nonexistent="NaT").tz_convert(None)
    utc_ms = utc.to_numpy("datetime64[ms]").astype(np.int64)
    odd = np.flatnonzero(utc.isna())
    before_ms, after_ms = (_offset_ms(clock_ms[odd] + away, zone) for away in (-DAY_MS, DAY_MS))
    utc_ms[odd] = clock_ms[odd] - before_ms
    change_ms = (before_ms - after_ms)[before_ms > after_ms]
    repeated, in_doubt = odd[before_ms > after_ms], 0
    nights = pd.Series(repeated).groupby([site[repeated], clock_ms[repeated] // DAY_MS]).indices
    for own in nights.values():
        rows = repeated[own]
        steps_back = np.flatnonzero(np.diff(clock_ms[rows]) < -change_ms[own[0]] / 4)
        if len(steps_back) == 1:
            utc_ms[rows[steps_back[0] + 1 :]] += change_ms[own[0]]
        else:
            in_doubt += len(rows)
    return utc_ms, in_doubt


def _offset_ms(time_ms: Ints, zone: str) -> Ints:
    return Calendar(zone).local_ms(time_ms) - time_ms
