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
from slp.graph import Floats
from slp.options.reading import ReadOptions

SEGMENT = (
    "segment_id", "segment", "tmc_code", "tmc", "report_id", "link_id", "section_id", "link", "section", "id",
)  # fmt: skip
FROM_SITE = ("from_site", "origin_reader_identifier", "from_sensor", "from_node_id", "origin", "from")
TO_SITE = ("to_site", "destination_reader_identifier", "to_sensor", "to_node_id", "destination", "to")
_TIME = ("interval_start", "measurement_tstamp", "timestamp", "datetime", "start_time", "time", "date")
_SECONDS = (
    "travel_time_s", "travel_time_seconds", "travel_time_sec", "mean_s", "avgMeasuredTime",
    "average_travel_time_seconds", "tt_s", "seconds",
)  # fmt: skip
_MINUTES = ("travel_time_min", "travel_time_minutes", "tt_min", "minutes")
_NO_UNIT = ("travel_time", "journey_time", "mean_travel_time", "avg_travel_time", "duration", "tt")
_SAMPLES = ("samples", "vehicleCount", "number_samples", "sample_count", "sample_size", "matches", "count")
_HEADERS = (*SEGMENT, *FROM_SITE, *TO_SITE, *_TIME, *_SECONDS, *_MINUTES, *_NO_UNIT, *_SAMPLES)
PAIR_MARK = " → "


@dataclass(frozen=True)
class Readings:
    """One piece of a history. `samples` is None if the file does not say how many vehicles were timed."""

    segment: pd.Series
    times: Times
    travel_time_s: Floats
    samples: Floats | None
    interval_min: float | None
    states_unit: bool
    warnings: tuple[str, ...]


def read_history(path: Path, options: ReadOptions) -> Iterator[Readings]:
    """Yield the history in pieces. A segment that is given by two sites has the id "from → to"."""
    for table in read_chunks(path, options, expect=_HEADERS):
        time_column = table.find(*_TIME) or table.need("time")
        date = table.find("date")
        only_clock = (
            date not in (None, time_column) and table.text(time_column)[:50].str.match(r"[0-9]{1,2}:").any()
        )
        times = table.times(date, clock=time_column) if date and only_clock else table.times(time_column)
        column = table.need(*_SECONDS, *_MINUTES, *_NO_UNIT)
        travel_time_s, states_unit = _travel_times(table, column)
        samples = table.numbers(found, low=0) if (found := table.find(*_SAMPLES)) else None
        interval_min = np.nanmax(table.numbers(table.find("interval_min"), low=0), initial=0) or None
        yield Readings(
            segment_ids(table), times, travel_time_s, samples, interval_min, states_unit, table.warnings
        )


def pairs_by_own_id(path: Path, options: ReadOptions) -> dict[str, str]:
    """Return each segment's pair of sites under its own id, where the history gives both."""
    pairs: dict[str, str] = {}
    for table in read_chunks(path, options, expect=_HEADERS):
        if not (column := table.find(*SEGMENT)):
            break
        pairs.update(zip(table.ids(column, required=False), segment_ids(table), strict=True))
    return {own: pair for own, pair in pairs.items() if own}


def segment_ids(table: Table) -> pd.Series:
    """Return each row's pair of sites if it has one, else its segment's id."""
    start, end = table.find(*FROM_SITE), table.find(*TO_SITE)
    if start and end and (key(start) == "fromsite" or not table.find(*SEGMENT)):
        return table.ids(start) + PAIR_MARK + table.ids(end)
    return table.ids(table.need(*SEGMENT))


def _travel_times(table: Table, column: str) -> tuple[Floats, bool]:
    text = table.text(column)
    if text[:1000].str.contains(":", regex=False).any():
        parts = text.str.extract(r"^(?:([0-9]+):)?([0-9]+):([0-9]{2}(?:\.[0-9]+)?)$").astype(float)
        seconds = (parts[0].fillna(0) * 3600 + parts[1] * 60 + parts[2]).to_numpy()
        table.refuse(
            np.isnan(seconds) & ~table.is_blank(column), column, "is not a duration: write it like 0:01:25"
        )
        return seconds, True
    in_minutes = key(column) in map(key, _MINUTES)
    values = table.numbers(column, high=1e7, fraction=in_minutes)
    return values * (60 if in_minutes else 1), key(column) not in map(key, _NO_UNIT)
