"""Recognise the layout of a reader log: plain rows, Acyclica's, or one of Austin's two."""

from dataclasses import dataclass, replace

import numpy as np
import pyarrow.compute as pc

from slp.errors import InputError
from slp.formats.tables.columns import Table
from slp.formats.tables.times import Stamps, Times
from slp.matching.reading.log_times import unix_times, without_minutes
from slp.matching.reading.readers import Readers

SITE = (
    "site_id", "reader_identifier", "reader_id", "sensor_id", "detector_id", "site", "reader", "sensor",
    "serial",
)  # fmt: skip
TIME = (
    "field_device_read_time", "reader_time", "time", "timestamp", "datetime", "read_time", "detection_time",
    "detected_at", "time_utc",
)  # fmt: skip
HOST_TIME = ("host_read_time", "host_time")
DEVICE = (
    "device", "device_address", "mac", "mac_address", "device_id", "address", "bd_addr", "mac_hash",
    "device_hash",
)  # fmt: skip
HEADERS = (*SITE, *TIME, *HOST_TIME, *DEVICE, "date")
# A file with no header is Austin's raw layout, or has three columns.
UNNAMED = ("host time (1)", "reader IP (2)", "reader time (3)", "reader id (4)", "address (5)")
_REMEDY = "give a log with the columns site_id, time and device, or in Austin's or Acyclica's layout"
_SAMPLE_ROWS = 200
_DATE_ALONE = 10
_MOST_GARBLED = 0.1


@dataclass(frozen=True)
class LogColumns:
    """Where a file keeps each value. `date` is set if the day has a column of its own."""

    site: str
    time: str
    device: str
    host_time: str | None = None
    date: str | None = None

    def times(self, table: Table, column: str) -> Times:
        """Return a column's times; NaT where a cell is no time, or has lost its time of day."""
        if self.date is None and (clock := unix_times(table.cells[column])) is not None:
            return Times(clock, np.zeros(len(clock)))
        cells, taken_ms = without_minutes(table.cells[column])
        table = replace(table, cells=table.cells | {column: cells})
        if self.date is not None and column == self.time:
            times, is_cut = table.times(self.date, clock=column, strict=False), table.is_blank(column)
        else:
            times = table.times(column, strict=False)
            is_cut = (pc.binary_length(cells).to_numpy() <= _DATE_ALONE) & np.isnan(times.offset_min)
        clock = times.clock + taken_ms.astype("timedelta64[ms]")
        clock[is_cut] = np.datetime64("NaT", "ms")
        return Times(clock, times.offset_min)


def log_columns(table: Table, readers: Readers) -> LogColumns:
    """Return the columns, from the header or else from the first rows. No message quotes the file."""
    head = table.where(np.arange(min(len(table), _SAMPLE_ROWS)))
    columns = _by_content(head, readers) if tuple(table.columns) == UNNAMED else _by_name(head)
    is_american = columns.host_time is not None or _share(head, columns.time, r"(?i)[ap]m$") > 0.5
    if is_american and table.source.date_order is None:
        # Settled by the mass of rows, so that one garbled date cannot turn all the others round.
        stamps = Stamps(without_minutes(table.cells[columns.date or columns.time])[0])
        unread = {order: np.isnat(stamps.times(order).clock).mean() for order in ("mdy", "dmy")}
        table.source.date_order = "dmy" if unread["mdy"] > unread["dmy"] + _MOST_GARBLED else "mdy"
    return columns


def _by_name(head: Table) -> LogColumns:
    host_time = head.find(*HOST_TIME)
    site, device = head.need(*SITE, remedy=_REMEDY), head.need(*DEVICE, remedy=_REMEDY)
    time = head.find(*TIME) or host_time or head.find("date") or head.need("time", remedy=_REMEDY)
    date = head.find("date") if _share(head, time, r"^[0-9]{1,2}:") > 0.5 else None
    return LogColumns(site, time, device, None if host_time == time else host_time, date)


def _by_content(head: Table, readers: Readers) -> LogColumns:
    first, second, third, fourth, fifth = UNNAMED
    is_time = {name: _share_of_times(head, name) for name in (first, second, third)}
    if _share(head, fifth, ".") > 0.25 and is_time[third] > 0.25:
        # The portal's layout, when it has lost its header, starts with a record id instead.
        host_time = max((first, second), key=is_time.__getitem__)
        return LogColumns(fourth, third, fifth, host_time if is_time[host_time] else None)
    time = max(is_time, key=is_time.__getitem__)
    if is_time[time] <= 0.25:
        raise InputError(f"{head.path} is not a reader log: {_REMEDY}.")
    others = [name for name in is_time if name != time]

    def like_sites(name: str) -> tuple[int, int]:
        ids = head.ids(name, required=False)
        return int((readers.rows(ids.tolist()) >= 0).sum()), -ids.nunique()

    site, device = sorted(others, key=like_sites, reverse=True)
    return LogColumns(site, time, device)


def _share(head: Table, column: str, pattern: str) -> float:
    return pc.mean(pc.match_substring_regex(head.cells[column], pattern)).as_py() or 0.0


def _share_of_times(head: Table, column: str) -> float:
    stamps = Stamps(head.cells[column])
    readable = ~np.isnat(stamps.times("mdy").clock) | ~np.isnat(stamps.times("dmy").clock)
    readable &= pc.binary_length(head.cells[column]).to_numpy() >= _DATE_ALONE
    return float(readable.sum() / max(len(head), 1))
