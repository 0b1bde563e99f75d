"""Find when each row of a table of counts was counted: its day and its time of day."""

import re

import numpy as np
import pandas as pd

from slp.formats.tables.cells import words_of
from slp.formats.tables.columns import Table
from slp.formats.tables.times import Stamps
from slp.graph import Flags, Floats

_YEAR = (
    "year",
    "yr",
    "yyyy",
    "count_year",
    "aadt_year",
    "year_record",
    "jahr",
    "année",
    "annee",
    "jaar",
    "år",
)
_MONTH = ("month", "m", "mon", "mo", "month_of_data", "monat", "mois")
_DAY = ("day", "d", "dd", "day_of_month", "day_of_data", "tag", "jour")
_DATE = ("date", "count_date", "datum", "fecha", "day")
_HOUR = ("hour", "hh", "hr", "hour_of_day", "start_hour", "hour_beginning", "hour_ending", "stunde", "heure")
_MINUTE = ("minute", "min", "mm", "mi")
_TIME = (
    "time", "start_time", "time_start", "timestamp", "datetime", "interval_start", "time_bin", "time_of_day",
    "time_period", "period", "interval", "zeit", "uhrzeit", "end_time", "time_period_ending",
)  # fmt: skip
# Dates of the record or of the equipment, not of the count.
_OTHER_DATES = {
    "edit", "edited", "created", "creation", "modified", "updated", "update", "load", "published", "install",
    "installed", "built", "future", "export",
}  # fmt: skip
_CLOCK = r"(?i)^([0-9]{1,2})(?:[:.h]([0-9]{2})(?::[0-9.]+)?)? *(?:([ap])\.?m\.?)?(?: *(?:-|–|to) *[0-9].*)?$"
_SLOT_COLUMN = re.compile(
    r"(?i)(?:h|hr|hour|vol|volume|count)[ _]?[0-9]{1,2}(?:[ _]?(?:vol|volume))?"
    r"|_?[0-9]{1,2}(?:[:_.h][0-9]{2}| ?[ap]m|-[0-9]).*|[0-9]{1,2}"
)


def slot_columns(table: Table) -> list[str]:
    """Return the columns of a table that has one for each hour, half hour or quarter of a day."""
    found = [column for column in table.columns if _SLOT_COLUMN.fullmatch(column)]
    with_clock = all(":" in column for column in found)
    return found if len(found) in (24, 48, 96) or (with_clock and 4 <= len(found) < 24) else []


def slot_minutes(columns: list[str]) -> Floats:
    """Return the minutes after midnight at which each of the `slot_columns` starts."""
    if len(columns) >= 24:
        return np.arange(len(columns)) * 24 * 60.0 / len(columns)
    return _minutes_of_day(pd.Series(columns, dtype="string"))


def row_times(table: Table, station: np.ndarray) -> pd.DataFrame:
    """Return each row's `day` since 1970 and `minute` of the day, NaN where the table does not say.

    A row with only a year has its first day. `attrs` hold the `date_columns` and `clock_columns` that were
    read, and `is_hour`: whether the time of day is from a column of whole hours.
    """
    minute, clock_columns = _time_of_day(table)
    day, date_columns = np.full(len(table), np.nan), []
    if column := _date_column(table):
        stamps = _stamps_min(table, column, station)
        day, date_columns = stamps // (24 * 60), [column]
        if not clock_columns and np.nanmax(stamps % (24 * 60), initial=0) > 0:
            minute, clock_columns = stamps % (24 * 60), [column]
    if np.isnan(day).any():
        from_parts, parts = _day_from_parts(table)
        day, date_columns = np.where(np.isnan(day), from_parts, day), date_columns + parts
    times = pd.DataFrame({"day": day, "minute": minute})
    is_hour = bool(clock_columns) and clock_columns == [table.find(*_HOUR)]
    times.attrs = {"date_columns": date_columns, "clock_columns": clock_columns, "is_hour": is_hour}
    return times


def _mostly(table: Table, column: str, fits: pd.Series) -> bool:
    filled = ~table.is_blank(column)
    return bool(filled.any() and fits.to_numpy(bool)[filled].mean() > 0.5)


def _time_of_day(table: Table) -> tuple[Floats, list[str]]:
    for name in (*_HOUR, *_TIME):
        if not (column := table.find(name)):
            continue
        text = table.ids(column, required=False)
        if name in ("period", "interval", "time_period") and not text.str.contains(":").any():
            continue  # a length of time, or a number in a sequence
        if text.str.fullmatch("[0-2]?[0-9][0-5][0-9]").any() and text.str.fullmatch("[0-9]{0,4}").all():
            text = text.str.zfill(4).str.replace("(..)(..)", r"\1:\2", regex=True).where(text != "", "")
        minute = _minutes_of_day(text)
        if not _mostly(table, column, pd.Series(~np.isnan(minute))):
            continue
        table.refuse(
            np.isnan(minute) & ~table.is_blank(column), column, "is no time of day: write it like 07:15"
        )
        # Beside DD, a column called MM is the month.
        extra = table.find(
            *(name for name in _MINUTE if name != "mm" or table.find(*_MONTH) or not table.find("dd"))
        )
        if name in _HOUR and extra:
            return minute + np.nan_to_num(table.numbers(extra, low=0, high=59)), [column, extra]
        return minute, [column]
    return np.full(len(table), np.nan), []


def _minutes_of_day(text: pd.Series) -> Floats:
    codes, labels = pd.factorize(text)
    parts = pd.Series(labels, dtype=object).str.extract(_CLOCK)
    hour, minute, half = (
        parts[0].astype(float),
        parts[1].astype(float).fillna(0),
        parts[2].fillna("").str.lower(),
    )
    hour = hour.where(half == "", hour % 12 + 12 * (half == "p"))
    return (hour * 60 + minute).where((hour <= 24) & (minute < 60)).to_numpy(float)[codes]


def _named_with(table: Table, words: set[str]) -> list[str]:
    """Return the columns with one of the words in their name, those for an end last."""
    named = {column: set(words_of(column)) for column in table.columns}
    found = [column for column, own in named.items() if own & words and not own & _OTHER_DATES]
    return sorted(found, key=lambda column: "end" in named[column])


def _date_column(table: Table) -> str | None:
    usual = [column for name in (*_DATE, *_TIME) if (column := table.find(name))]
    for column in dict.fromkeys([*usual, *_named_with(table, {"date", "datum", "datetime", "timestamp"})]):
        sample = table.cells[column].filter(~table.is_blank(column))[:200]
        if len(sample) and any(
            np.isnat(Stamps(sample).times(order).clock).mean() < 0.5 for order in ("dmy", "mdy")
        ):
            return column
    return None


def _stamps_min(table: Table, column: str, station: np.ndarray) -> Floats:
    """Return minutes since 1970. A doubtful or bad date is an error only where it decides between rows."""
    clock = table.times(column, strict=False, usual_order="dmy").clock
    rows = pd.DataFrame(
        {"station": station, "year": clock.astype("datetime64[Y]"), "day": clock.astype("datetime64[D]")}
    )
    if (rows.groupby(["station", "year"])["day"].nunique() > 1).any():
        clock = table.times(column, strict=False).clock
    unread: Flags = (
        np.isnat(clock) & ~table.is_blank(column) & rows["station"].duplicated(keep=False).to_numpy()
    )
    table.refuse(unread, column, "is not a date: write it like 2024-03-31")
    return np.where(np.isnat(clock), np.nan, clock.astype("datetime64[m]").astype(np.int64))


def _day_from_parts(table: Table) -> tuple[Floats, list[str]]:
    usual = [column for name in (*_YEAR, "date", "count_date") if (column := table.find(name))]
    for column in dict.fromkeys([*usual, *_named_with(table, {"year", "yr", "jahr"})]):
        text = table.ids(column, required=False)
        digits = text.str.extract(r"^(?:FY ?)?((?:19|20)[0-9]{2}|[0-9]{2})(?:[-/][0-9]{2,4})?$")[0]
        if _mostly(table, column, digits.notna()):
            break
    else:
        return np.full(len(table), np.nan), []
    year = digits.astype(float).to_numpy()
    year = np.where(year < 100, year + np.where(year < 70, 2000, 1900), year)
    month_column = table.find(*_MONTH, *(("mm",) if table.find("dd") else ()))
    day_column = table.find(*_DAY) if month_column else None
    month, day = (table.numbers(part, low=1, high=31, strict=False) for part in (month_column, day_column))
    months = np.nan_to_num(year - 1970) * 12 + np.nan_to_num(month, nan=1) - 1
    first = months.astype(np.int64).astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)
    used = [
        part for part, values in ((month_column, month), (day_column, day)) if part and (values > 0).any()
    ]
    return np.where(np.isnan(year), np.nan, first + np.nan_to_num(day, nan=1) - 1), [column, *used]
