"""Read a history of travel times in pieces: a plain table, an NPMRDS export, Aarhus's or our own."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from slp.formats.tables.cells import key
from slp.formats.tables.columns import Table
from slp.formats.tables.read_table import read_chunks
from slp.formats.tables.times import Times
from slp.formats.tables.validity import marked_invalid
from slp.graph import Floats
from slp.options.reading import ReadOptions

SEGMENT = (
    "segment_id", "segment", "tmc_code", "tmc", "report_id", "link_id", "section_id", "link", "section", "id",
)  # fmt: skip
FROM_SITE = (
    "from_site", "origin_reader_identifier", "origin_reader_id", "from_sensor", "from_node_id", "origin_id",
    "origin", "from",
)  # fmt: skip
TO_SITE = (
    "to_site", "destination_reader_identifier", "destination_reader_id", "to_sensor", "to_node_id",
    "destination_id", "destination", "to",
)  # fmt: skip
_TIME = ("interval_start", "measurement_tstamp", "timestamp", "datetime", "start_time", "time", "date")
_SECONDS = (
    "travel_time_s", "travel_time_seconds", "travel_time_sec", "mean_s", "avgMeasuredTime",
    "average_travel_time_seconds", "tt_s", "seconds",
)  # fmt: skip
_MINUTES = ("travel_time_min", "travel_time_minutes", "tt_min", "minutes")
_NO_UNIT = ("travel_time", "journey_time", "mean_travel_time", "avg_travel_time", "duration", "tt")
# NPMRDS's `average_speed` is a historical one, so `speed` comes first.
_SPEED = (
    "speed_mph",
    "speed_kph",
    "speed_kmh",
    "speed",
    "average_speed_mph",
    "avg_speed",
    "mean_speed",
    "average_speed",
)
_SAMPLES = ("samples", "vehicleCount", "number_samples", "sample_count", "sample_size", "matches", "count")
_HEADERS = (*SEGMENT, *FROM_SITE, *TO_SITE, *_TIME, *_SECONDS, *_MINUTES, *_NO_UNIT, *_SPEED, *_SAMPLES)
PAIR_MARK = " → "
# The units of a history's values. A speed becomes the seconds that a mile or a kilometre takes.
SECONDS, UNSTATED_TIME, MPH, KPH, UNSTATED_SPEED = "seconds", "time", "mph", "kph", "speed"


@dataclass(frozen=True)
class Readings:
    """One piece of a history.

    Attributes
    ----------
    travel_time_s
        Of the segment; or of one mile or kilometre of it, if `unit` is one of speed.
    samples
        None if the file does not say how many vehicles were timed.
    columns
        The columns that hold the `segment`, `time`, `value` and `samples`.
    invalid
        How many rows each column of flags rejects. Those rows are not among the others.
    """

    segment: pd.Series
    times: Times
    travel_time_s: Floats
    unit: str
    samples: Floats | None
    interval_min: float | None
    columns: dict[str, str]
    invalid: dict[str, int]
    warnings: tuple[str, ...]


def read_history(path: Path, options: ReadOptions) -> Iterator[Readings]:
    """Yield the history in pieces. A segment that is given by two sites has the id "from → to"."""
    id_columns: list[str] = []
    for piece in read_chunks(path, options, expect=_HEADERS):
        id_columns = id_columns or _id_columns(piece)
        table, invalid = _without_invalid(piece)
        times, time_columns = _times(table)
        column = table.find(*_SECONDS, *_MINUTES, *_NO_UNIT, *_SPEED) or table.need(*_SECONDS)
        travel_time_s, unit = _travel_times(table, column, options)
        counted = table.find(*_SAMPLES)
        columns = {
            "segment": ", ".join(id_columns),
            "time": time_columns,
            "value": column,
            "samples": counted or "",
        }
        yield Readings(
            _segment_ids(table, id_columns),
            times,
            travel_time_s,
            unit,
            table.numbers(counted, low=0) if counted else None,
            np.nanmax(table.numbers(table.find("interval_min"), low=0), initial=0) or None,
            columns,
            invalid,
            table.warnings,
        )


def pairs_by_own_id(path: Path, options: ReadOptions) -> dict[str, str]:
    """Return each segment's pair of sites under its own id, where the history gives both."""
    pairs: dict[str, str] = {}
    for table in read_chunks(path, options, expect=_HEADERS):
        if not (column := table.find(*SEGMENT)):
            break
        sites = [table.need(*FROM_SITE), table.need(*TO_SITE)]
        pairs.update(zip(table.ids(column, required=False), _segment_ids(table, sites), strict=True))
    return {own: pair for own, pair in pairs.items() if own}


def _id_columns(table: Table) -> list[str]:
    """Return the column of segment ids, or those of the two sites."""
    own, start, end = table.find(*SEGMENT), table.find(*FROM_SITE), table.find(*TO_SITE)
    numbers_rows = own is not None and key(own) == "id" and table.text(own).is_unique
    if start and end and (key(start) == "fromsite" or own is None or numbers_rows):
        return [start, end]
    return [table.need(*SEGMENT)]


def _segment_ids(table: Table, columns: list[str]) -> pd.Series:
    ids = table.ids(columns[0])
    return ids + PAIR_MARK + table.ids(columns[1]) if columns[1:] else ids


def _without_invalid(table: Table) -> tuple[Table, dict[str, int]]:
    valid, counts = np.ones(len(table), dtype=bool), {}
    for column, rejected in marked_invalid(table).items():
        counts[column] = int((rejected & valid).sum())
        valid &= ~rejected
    return table.where(valid) if counts else table, counts


def _times(table: Table) -> tuple[Times, str]:
    column, date = table.find(*_TIME) or table.need("time"), table.find("date")
    if date and date != column and table.text(column)[:50].str.match(r"[0-9]{1,2}:").any():
        return table.times(date, clock=column), f"{date}, {column}"
    return table.times(column), column


def _travel_times(table: Table, column: str, options: ReadOptions) -> tuple[Floats, str]:
    name, text = key(column), table.text(column)
    if name in map(key, _SPEED):
        speed = table.numbers(column, high=1000)
        stated = (
            MPH
            if "mph" in name or table.find("tmc_code", "tmc")
            else KPH
            if name[-3:] in ("kph", "kmh")
            else None
        )
        return 3600 / np.where(speed > 0, speed, np.nan), stated or options.speed_unit or UNSTATED_SPEED
    if text[:1000].str.contains(":", regex=False).any():
        parts = text.str.extract(r"^(?:([0-9]+):)?([0-9]+):([0-9]{2}(?:\.[0-9]+)?)$").astype(float)
        seconds = (parts[0].fillna(0) * 3600 + parts[1] * 60 + parts[2]).to_numpy()
        table.refuse(
            np.isnan(seconds) & ~table.is_blank(column), column, "is not a duration: write it like 0:01:25"
        )
        return seconds, SECONDS
    in_minutes = name in map(key, _MINUTES)
    values = table.numbers(column, high=1e7, fraction=in_minutes)
    return values * (60 if in_minutes else 1), UNSTATED_TIME if name in map(key, _NO_UNIT) else SECONDS
