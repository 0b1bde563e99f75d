"""Read the logs of readers into detections, and account for every row that is not one."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from field.logs.calendar import MINUTE_MS, Calendar, to_utc_ms
from field.logs.passages import Detections
from slp.errors import InputError
from slp.formats.tables.columns import Table, listed
from slp.formats.tables.read_table import read_chunks
from slp.graph import Floats, Ints
from slp.matching.reading.devices import Pseudonyms, UnknownReaders
from slp.matching.reading.log_columns import HEADERS, UNNAMED, LogColumns, log_columns
from slp.matching.reading.log_files import log_files
from slp.matching.reading.readers import Readers
from slp.options.reading import ReadOptions
from slp.progress import stage

MAX_ROWS = 100_000_000
MOST_ROWS_LISTED = 100_000
UNSPLIT, NO_READER = "cannot be split into the columns", "no reader id"
NO_TIME, NO_DEVICE, SWAPPED = "no readable time", "no device address", "reader and device swapped"
_SLOT_MS = 15 * MINUTE_MS


@dataclass
class RowTally:
    """What became of the rows: each is used, bad, or from an unknown reader. It holds no address."""

    files: int = 0
    used: int = 0
    unknown: int = 0
    bad: Counter[str] = field(default_factory=Counter)
    bad_rows: list[tuple[str, int, str]] = field(default_factory=list)  # file, row, reason
    unknown_readers: dict[str, int] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    @property
    def rows(self) -> int:
        return self.used + self.unknown + self.bad.total()

    def reject(self, path: Path, rows: Ints, reason: str) -> None:
        if len(rows):
            self.bad[reason] += len(rows)
            room = MOST_ROWS_LISTED - len(self.bad_rows)
            self.bad_rows += [(path.name, row, reason) for row in rows[:room].tolist()]

    def complaints(self) -> list[str]:
        """Return a sentence on the bad rows and one on the unknown readers, if there are any."""
        found = []
        if self.bad:
            reasons = ", ".join(f"{reason}: {count:,}" for reason, count in self.bad.most_common())
            found.append(f"{self.bad.total():,} bad rows of {self.rows:,} were left out ({reasons}).")
        if self.unknown:
            names = [listed(self.unknown_readers, 10)] if self.unknown_readers else []
            if unnamed := self.unknown - sum(self.unknown_readers.values()):
                names.append(f"the ids in {unnamed:,} rows are not shown, as they could be device addresses")
            found.append(
                f"{self.unknown:,} rows are from unknown readers that are not in the plan "
                f"({'; '.join(names)}): give their sites with --readers."
            )
        return found


@dataclass(frozen=True)
class Logs:
    """The usable rows. `ahead_s` is the reader's time less the host's, where any log has both."""

    detections: Detections
    ahead_s: Floats | None
    calendar: Calendar
    tally: RowTally


def read_logs(
    paths: Sequence[Path], readers: Readers, reading: ReadOptions, zone: str | None, written_in: str | None
) -> Logs:
    """Read files, folders and lists. Times with no offset are in the zone `written_in`, else local."""
    files = log_files(paths)
    scan = _Scan(readers, RowTally(files=len(files)))
    sizes = np.cumsum([0, *(path.stat().st_size for path in files)])
    for path, done in zip(files, sizes, strict=False):
        stage(5 + 55 * done / max(sizes[-1], 1), f"Reading {path.name}")
        scan.read(path, reading)
    return scan.finish(zone, written_in)


class _Scan:
    """Gathers the rows of all files. Addresses go no further than the chunk that they are read in."""

    def __init__(self, readers: Readers, tally: RowTally) -> None:
        self._readers, self._tally, self._pseudonyms = readers, tally, Pseudonyms()
        self._sites_as_devices = self._pseudonyms.of(pa.array(list(readers.sites), pa.string()))[0]
        self._columns: dict[str, list[np.ndarray]] = {}
        self._unknown = UnknownReaders(self._pseudonyms)
        self._other_devices: list[Ints] = []

    def read(self, path: Path, reading: ReadOptions) -> None:
        before, columns = self._tally.rows, None
        warnings: tuple[str, ...] = ()
        # The log of a reader that heard nothing can be empty.
        if not path.is_file() or path.stat().st_size:
            for table in read_chunks(
                path, reading, expect=HEADERS, names=UNNAMED, strict=False, private=True
            ):
                self._tally.reject(path, np.array(table.bad_rows), UNSPLIT)
                if len(table):
                    columns = columns or log_columns(table, self._readers)
                    self._add(table, columns)
                warnings = table.warnings
                if self._tally.rows > MAX_ROWS:
                    raise InputError(
                        f"The logs have over {MAX_ROWS:,} rows: match a shorter period at a time."
                    )
        self._tally.warnings += warnings
        if self._tally.rows == before:
            self._tally.warnings.append(f"{path.name} has no rows.")

    def _add(self, table: Table, columns: LogColumns) -> None:
        reader, ids = pd.factorize(table.ids(columns.site, required=False))
        site = self._readers.rows(ids.tolist())[reader]
        device, has_device, length = self._pseudonyms.of(table.cells[columns.device])
        times = columns.times(table, columns.time)
        good = np.ones(len(table), bool)
        for reason, wrong in (
            (NO_TIME, np.isnat(times.clock)),
            (NO_READER, np.asarray(ids == "")[reader]),
            (NO_DEVICE, ~has_device),
            (SWAPPED, (site < 0) & np.isin(device, self._sites_as_devices)),
        ):
            self._tally.reject(table.path, table.rows[good & wrong], reason)
            good &= ~wrong
        used, unknown = good & (site >= 0), good & (site < 0)
        self._other_devices.append(np.unique(device[has_device & ~used]))
        self._tally.used += int(used.sum())
        self._tally.unknown += int(unknown.sum())
        self._unknown.add_known(length[used])
        self._unknown.add(ids[reader[unknown]], device[unknown], length[unknown])
        ahead_s = np.full(len(table), np.nan)
        if columns.host_time is not None:
            host = columns.times(table, columns.host_time)
            ahead_s = (times.clock - host.clock) / np.timedelta64(1, "s")
            ahead_s -= 60 * np.nan_to_num(times.offset_min - host.offset_min)
        offset_min = np.zeros(len(table)) + times.offset_min
        if columns.time.lower().endswith("utc"):
            offset_min = np.nan_to_num(offset_min)
        for name, values in (
            ("site", site.astype(np.int32)),
            ("clock_ms", times.clock.astype("datetime64[ms]").astype(np.int64)),
            ("offset_min", offset_min.astype(np.float16)),
            ("device", device),
            ("ahead_s", ahead_s),
        ):
            self._columns.setdefault(name, []).append(values[used])

    def finish(self, zone: str | None, written_in: str | None) -> Logs:
        tally = self._tally
        device = np.concatenate(self._columns.pop("device", [np.empty(0, np.int64)]))
        tally.unknown_readers = self._unknown.safe_to_name([device, *self._other_devices])
        if not tally.used:
            causes = " ".join(tally.complaints()) or "The logs have no rows: export them again."
            raise InputError(f"No row of the logs is a detection at one of the plan's sites. {causes}")
        site, clock_ms, offset_min, ahead_s = (
            np.concatenate(self._columns.pop(name)) for name in ("site", "clock_ms", "offset_min", "ahead_s")
        )
        if written_in and not np.isnan(offset_min).any():
            tally.warnings.append(
                "--log-time-zone has no effect on the logs' times, which all state their offset."
            )
        calendar = _to_one_clock(site, clock_ms, offset_min, zone, written_in or zone, tally.warnings)
        tally.warnings = [*tally.complaints(), *dict.fromkeys(tally.warnings)]
        has_host = not np.isnan(ahead_s).all()
        return Logs(Detections(site, clock_ms, device), ahead_s if has_host else None, calendar, tally)


def _to_one_clock(
    site: Ints,
    clock_ms: Ints,
    offset_min: NDArray[np.float16],
    zone: str | None,
    written_in: str | None,
    warnings: list[str],
) -> Calendar:
    """Turn the times into UTC in place, unless nothing says how; return the way back to local time."""
    stated = ~np.isnan(offset_min)
    offset_ms = offset_min[stated].astype(np.int64) * MINUTE_MS
    clock_ms[stated] -= offset_ms
    calendar = Calendar(zone or written_in)
    if calendar.zone is None and stated.any():
        # Rows in UTC say nothing of local time, if others state an offset.
        informative = (
            offset_ms != 0 if offset_ms.any() and _overlap(clock_ms[stated], offset_ms) else slice(None)
        )
        by_slot = pd.Series(offset_ms[informative]).groupby(clock_ms[stated][informative] // _SLOT_MS).max()
        calendar = Calendar(None, by_slot.index.to_numpy() * _SLOT_MS, by_slot.to_numpy())
    if stated.all():
        return calendar
    if written_in is not None:
        clock_ms[~stated], in_doubt = to_utc_ms(clock_ms[~stated], site[~stated], written_in)
        if in_doubt:
            warnings.append(
                f"{in_doubt:,} rows are in the hour that the end of summer time repeats, and not in order, "
                "so both hours are reported as the first: have the readers log in UTC."
            )
    elif stated.any():
        local_ms = clock_ms[~stated]
        guess_ms = 2 * local_ms - calendar.local_ms(local_ms)
        clock_ms[~stated] = local_ms - (calendar.local_ms(guess_ms) - guess_ms)
        warnings.append(
            f"{len(local_ms):,} rows state no offset from UTC, and were given that of the others: "
            "if that is wrong, set --time-zone."
        )
    return calendar


def _overlap(utc_ms: Ints, offset_ms: Ints) -> bool:
    """Return whether rows in UTC are from the same hours as others, unlike those of a London winter."""
    slots = utc_ms // _SLOT_MS
    return bool(pd.Series(slots[offset_ms == 0]).isin(pd.unique(slots[offset_ms != 0])).mean() > 0.5)
