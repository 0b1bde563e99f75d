"""Recognise the layout of a reader log: plain rows, or one of Austin's two."""

from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from slp.errors import InputError
from slp.inputs.readers import Readers
from slp.inputs.table import Table
from slp.inputs.times import Stamps, Times

SITE = ("site_id", "reader_identifier", "reader_id", "sensor_id", "detector_id", "site", "reader", "sensor")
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
_REMEDY = "give a log with the columns site_id, time and device, or in one of Austin's layouts"
_SAMPLE_ROWS = 200
_DATE_ALONE = 10


@dataclass(frozen=True)
class LogColumns:
    """Where a file keeps each value. `date` is set if the day has a column of its own."""

    site: str
    time: str
    device: str
    host_time: str | None = None
    date: str | None = None
    usual_order: str | None = None

    def times(self, table: Table, column: str) -> Times:
        """Return a column's times; NaT where a cell is no time, or has lost its time of day."""
        if self.date is not None and column == self.time:
            times = table.times(self.date, clock=column, strict=False, usual_order=self.usual_order)
            times.clock[table.is_blank(column)] = np.datetime64("NaT")
            return times
        times = table.times(column, strict=False, usual_order=self.usual_order)
        is_short = pc.binary_length(table.cells[column]).to_numpy() <= _DATE_ALONE
        times.clock[is_short & np.isnan(times.offset_min)] = np.datetime64("NaT")
        return times


def log_columns(table: Table, readers: Readers) -> LogColumns:
    """Return the columns, from the header or else from the first rows. No message quotes the file."""
    head = table.where(np.arange(min(len(table), _SAMPLE_ROWS)))
    if tuple(table.columns) == UNNAMED:
        return _by_content(head, readers)
    host_time = table.find(*HOST_TIME)
    site, device = table.need(*SITE, remedy=_REMEDY), table.need(*DEVICE, remedy=_REMEDY)
    time = table.find(*TIME) or host_time or table.find("date") or table.need("time", remedy=_REMEDY)
    date = table.find("date") if _share(head, time, r"^[0-9]{1,2}:") > 0.5 else None
    is_american = host_time is not None or _share(head, time, r"(?i)[ap]m$") > 0.5
    host_time = None if host_time == time else host_time
    return LogColumns(site, time, device, host_time, date, "mdy" if is_american else None)


def _by_content(head: Table, readers: Readers) -> LogColumns:
    first, second, third, fourth, fifth = UNNAMED
    is_time = {name: _share_of_times(head, name) for name in (first, second, third)}
    if _share(head, fifth, ".") > 0.5 and is_time[third] > 0.25:
        # The portal's layout, when it has lost its header, starts with a record id instead.
        host_time = max((first, second), key=is_time.__getitem__)
        return LogColumns(fourth, third, fifth, host_time if is_time[host_time] else None, usual_order="mdy")
    time = max(is_time, key=is_time.__getitem__)
    others = [name for name in is_time if name != time]
    known = [int((readers.rows(head.ids(name, required=False).tolist()) >= 0).sum()) for name in others]
    if is_time[time] <= 0.25 or not any(known):
        raise InputError(f"{head.path} is not a reader log of this plan's sites: {_REMEDY}.")
    site, device = others if known[0] >= known[1] else others[::-1]
    return LogColumns(
        site, time, device, usual_order="mdy" if _share(head, time, r"(?i)[ap]m$") > 0.5 else None
    )


def _share(head: Table, column: str, pattern: str) -> float:
    return pc.mean(pc.match_substring_regex(head.cells[column], pattern)).as_py() or 0.0


def _share_of_times(head: Table, column: str) -> float:
    stamps = Stamps(head.cells[column])
    readable = ~np.isnat(stamps.times("mdy").clock) | ~np.isnat(stamps.times("dmy").clock)
    readable &= pc.binary_length(head.cells[column]).to_numpy() >= _DATE_ALONE
    return float(readable.sum() / max(len(head), 1))
