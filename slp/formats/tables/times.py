"""Read dates and times in their usual spellings."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from slp.formats.tables.numbers import parse_numbers
from slp.graph import Flags, Floats

Clock = NDArray[np.datetime64]
DAY_MS = 86_400_000

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_STAMP = (
    r"^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +)?"
    r"(?P<a>\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?(?P<mark>[-/. 年]) ?"
    r"(?P<b>\d{1,2}|[a-z]{3,9})(?:st|nd|rd|th)?[-/., 月] ?(?P<c>\d{1,4})[.日]?"
    r"(?:(?:t|,? +|_)(?P<hour>\d{1,2})(?:[:.h](?P<minute>\d\d)(?:[:.](?P<second>\d\d(?:[.,]\d+)?))?)?"
    r" *(?P<half>[ap]\.?m\.?)?"
    r" *(?P<utc>z|utc|gmt)? *(?:(?P<sign>[-+])(?P<zone_hour>\d\d?):?(?P<zone_minute>\d\d)?)?)?$"
)
_COMPACT = r"^((?:19|20)\d\d)(\d\d)(\d\d)"


@dataclass(frozen=True)
class Times:
    """Times as written (NaT where there is none), and their offsets from UTC (NaN where unstated)."""

    clock: Clock
    offset_min: Floats

    def utc(self, zone: str) -> Clock:
        """Return UTC times, taking those with no offset to be in `zone`.

        A time in the hour that summer time repeats or skips is NaT.
        """
        stated = ~np.isnan(self.offset_min)
        result = self.clock - np.nan_to_num(self.offset_min).astype("timedelta64[m]")
        if not stated.all():
            placed = pd.DatetimeIndex(self.clock[~stated]).tz_localize(
                zone, ambiguous="NaT", nonexistent="NaT"
            )
            result[~stated] = placed.tz_convert(None).to_numpy("datetime64[ms]")
        return result

    def local(self, zone: str | None, written_in: str | None = None) -> Clock:
        """Return wall-clock times in `zone`. Those with no offset are in `written_in`, else already local."""
        if zone is None:
            return self.clock
        moved = pd.DatetimeIndex(self.utc(written_in or "UTC")).tz_localize("UTC").tz_convert(zone)
        local = moved.tz_localize(None).to_numpy("datetime64[ms]")
        return local if written_in else np.where(np.isnan(self.offset_min), self.clock, local)


class Stamps:
    """Cells taken apart, waiting to be told whether the day or the month comes first."""

    def __init__(self, cells: pa.Array) -> None:
        self._iso = _iso_times(cells)
        self.orders: set[str] = set()
        self.in_doubt: Flags = np.zeros(len(cells), dtype=bool)
        if self._iso is not None:
            return
        encoded = pc.dictionary_encode(cells)
        self._rows = encoded.indices.to_numpy()
        self._text = _spelled_out(encoded.dictionary)
        self._parts = pc.extract_regex(self._text, _STAMP)
        first, second = self._number("a"), self._number("b")
        self._year_first = first > 31
        self._open = (first <= 31) & (second <= 31) & ~self._is("mark", ".")
        real = self._open & (np.minimum(first, second) <= 12)
        self.orders = {order for order, day in (("dmy", first), ("mdy", second)) if (real & (day > 12)).any()}
        self.in_doubt = (self._open & (first <= 12) & (second <= 12) & (first != second))[self._rows]

    def times(self, order: str) -> Times:
        """Return the times; NaT where a cell is none."""
        if self._iso is not None:
            return self._iso
        a, b, c = self._number("a"), self._number("b"), self._number("c")
        named_a, named_b = self._month("a"), self._month("b")
        month_first = ~np.isnan(named_a) | (self._open & (order == "mdy"))
        year = np.where(self._year_first, a, c)
        year = np.where(year < 100, year + np.where(year < 70, 2000, 1900), year)
        month = np.where(month_first, np.fmax(a, named_a), np.fmax(b, named_b))
        day = np.where(self._year_first, c, np.where(month_first, b, a))
        ms = _midnight_ms(year, month, day) + self._time_of_day_ms()
        offset = self._number("zone_hour") * 60 + np.nan_to_num(self._number("zone_minute"))
        offset = np.where(self._is("sign", "-"), -offset, offset)
        offset[np.isnan(offset) & ~self._is("utc", "")] = 0
        ms[np.abs(offset) > 15 * 60] = np.nan

        number = parse_numbers(self._text, ".")
        serial = (number > 20_000) & (number < 80_000)  # spreadsheets count days from 1899-12-30
        ms[serial] = np.round((number[serial] - 25_569) * 86_400) * 1000
        for per_second in (1, 1000):
            unix = (number > 6e8 * per_second) & (number < 4e9 * per_second)
            ms[unix], offset[unix] = number[unix] * 1000 / per_second, 0
        clock = np.round(np.nan_to_num(ms)).astype(np.int64).astype("datetime64[ms]")
        clock[np.isnan(ms)] = np.datetime64("NaT", "ms")
        return Times(clock[self._rows], offset[self._rows])

    def _time_of_day_ms(self) -> Floats:
        hour, minute, second = (np.nan_to_num(self._number(part)) for part in ("hour", "minute", "second"))
        afternoon = self._is("half", "p")
        twelve_hours = afternoon | self._is("half", "a")
        valid = (minute < 60) & (second < 61) & ~(twelve_hours & (hour > 12))
        hour = np.where(twelve_hours, hour % 12 + 12 * afternoon, hour)
        ms = ((hour * 60 + minute) * 60 + second) * 1000
        return np.where(valid & (ms <= DAY_MS), ms, np.nan)

    def _part(self, name: str) -> pa.Array:
        return pc.fill_null(pc.struct_field(self._parts, name), "")

    def _is(self, name: str, start: str) -> Flags:
        found = pc.equal(pc.utf8_slice_codeunits(self._part(name), 0, 1), start)
        return found.to_numpy(zero_copy_only=False)

    def _number(self, name: str) -> Floats:
        part = pc.dictionary_encode(self._part(name))
        return parse_numbers(pc.replace_substring(part.dictionary, ",", "."), ".")[part.indices.to_numpy()]

    def _month(self, name: str) -> Floats:
        found = pc.index_in(pc.utf8_slice_codeunits(self._part(name), 0, 3), pa.array(_MONTHS))
        return pc.cast(found, pa.float64()).to_numpy(zero_copy_only=False) + 1


def _iso_times(cells: pa.Array) -> Times | None:
    """Return the times if all are ISO 8601 with no offset, which Arrow reads many times faster."""
    try:
        pc.cast(cells[:20], pa.timestamp("ms"))  # a failure over the whole column is slow
        clock = pc.cast(cells, pa.timestamp("ms")).to_numpy(zero_copy_only=False, writable=True)
    except pa.ArrowInvalid:
        return None
    clock[(clock < np.datetime64("1900")) | (clock >= np.datetime64("2200"))] = np.datetime64("NaT", "ms")
    return Times(clock, np.full(len(cells), np.nan))


def _spelled_out(cells: pa.Array) -> pa.Array:
    text = pc.ascii_lower(pc.utf8_normalize(cells, "NFKC"))
    text = pc.replace_substring_regex(
        text, _COMPACT + r"[t _]?(\d\d)(\d\d)(\d\d)(z?)$", r"\1-\2-\3 \4:\5:\6\7"
    )
    text = pc.replace_substring_regex(text, _COMPACT + r"[t _]?(\d\d)(\d\d)$", r"\1-\2-\3 \4:\5")
    return pc.replace_substring_regex(text, _COMPACT + "( |$)", r"\1-\2-\3\4")


def _midnight_ms(year: Floats, month: Floats, day: Floats) -> Floats:
    valid = (year >= 1900) & (year < 2200) & (month >= 1) & (month <= 12) & (day >= 1)
    months = np.where(valid, (year - 1970) * 12 + month - 1, 0).astype(np.int64).astype("datetime64[M]")
    start, end = (
        at.astype("datetime64[D]").astype(np.int64) for at in (months, months + np.timedelta64(1, "M"))
    )
    return np.where(valid & (start + day <= end), (start + day - 1) * DAY_MS, np.nan)
