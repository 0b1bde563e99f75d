"""Recognise columns of traffic volumes, and the period that they are for."""

import datetime
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from slp.formats.tables.cells import key, words_of
from slp.formats.tables.columns import Table
from slp.graph import Flags, Floats

DAILY, HOURLY = "daily", "hourly"
_DAILY = (
    "aadt", "aawdt", "awdt", "aawt", "adt", "aadf", "dtv", "dtvw", "ådt", "aadtall", "tmja", "tgm", "imd",
    "avgdailyvol", "averagedailyvolume", "averagedailytraffic", "annualaveragedailytraffic",
)  # fmt: skip
_HOURLY = ("volumevph", "vph", "peakhour", "peakhourvolume", "peakvolume", "hourlyvolume", "pmpeak", "ampeak")
_OTHERS = (
    "dailyvolume", "dailytraffic", "daily", "hourly", "volume", "trafficvolume", "trafficcount", "vol",
    "flow",
)  # fmt: skip
# The UK's yearly and hourly counts share this name, so only the rest of the table tells its period.
_USUALLY_DAILY = "allmotorvehicles"
VOLUME_COLUMNS = (*_DAILY, _USUALLY_DAILY, *_HOURLY, *_OTHERS)
_VOLUME_WORDS = {*_DAILY, "volume", "vol", "vph", "vpd", "count", "traffic", "vehicles", "veh", "flow", "kfz"}
_OTHER_QUANTITIES = {
    "id", "no", "num", "code", "key", "date", "year", "yr", "time", "start", "end", "duration", "days",
    "type", "station", "site", "point", "pct", "percent", "perc", "share", "factor", "ratio", "growth",
    "speed", "lane", "lanes", "truck", "trucks", "trk", "hgv", "hgvs", "heavy", "bus", "bike", "bicycle",
    "cycle", "cycles", "ped", "pedestrian", "weekend", "future", "fut", "forecast", "single", "singl",
    "combination", "combi", "dir", "direction", "hours",
}  # fmt: skip
# Few roads carry so much in an hour, and few that are counted carry so little in a day.
MOST_HOURLY, _USUAL_HOURLY = 15_000, 2_500
# The least and most vehicles in one direction in the peak hour that are credible on each class of road.
_CREDIBLE_VPH = {
    "motorway": (150, 16_000),
    "trunk": (40, 12_000),
    "primary": (15, 8_000),
    "secondary": (5, 6_000),
    "tertiary": (0, 5_000),
    "local": (0, 3_000),
}


def volume_columns(table: Table, *also: str) -> list[str]:
    """Return the column with a usual name for volumes; or one for each year, the latest first."""
    for name in (*VOLUME_COLUMNS, *also):
        pattern = (
            f"(?:cur|current|y|yr)?([0-9]{{4}})?{key(name)}(?:([0-9]{{2}}|[0-9]{{4}})|cur|current|total)?"
        )
        years = {
            column: _full_year(found[1] or found[2])
            for column in table.columns
            if (found := re.fullmatch(pattern, key(column))) and _has_numbers(table, column, 0)
        }
        if found_columns := _latest_first(years):
            return [table.need(column) for column in found_columns]
    return []


def year_columns(table: Table) -> list[str]:
    """Return the columns of numbers that are named only by a year, the latest first."""
    named = [column for column in table.columns if re.fullmatch("(19|20)[0-9]{2}", column)]
    return _latest_first({column: float(column) for column in named if _has_numbers(table, column)})


def possible_volume_columns(table: Table) -> list[str]:
    """Return the columns of numbers with a word for volume in their name: daily ones, then short names."""
    found = [
        column
        for column in table.columns
        if (words := set(words_of(column))) & _VOLUME_WORDS
        and not words & _OTHER_QUANTITIES
        and _has_numbers(table, column)
    ]

    def doubt(column: str) -> tuple[bool, str, float]:
        year = re.search("(19|20)[0-9]{2}", column)
        undated = re.sub("(19|20)[0-9]{2}", "", column)
        return named_period(column) != DAILY, f"{len(undated):04}", -float(year[0]) if year else -np.inf

    return sorted(found, key=doubt)


def _has_numbers(table: Table, column: str, share: float = 0.5) -> bool:
    """Return whether more than this share of the filled cells have digits, and are no times of day."""
    filled = table.text(column)[~table.is_blank(column)]
    return len(filled) > 0 and filled.str.fullmatch(r"[^:]*[0-9][^:]*").mean() > share


def _full_year(digits: str | None) -> float:
    """Return the year in a column's name; one with no year counts as the latest."""
    if digits is None:
        return np.inf
    return int(digits) + (0 if len(digits) == 4 else 1900 if int(digits) >= 70 else 2000)


def _latest_first(years: dict[str, float]) -> list[str]:
    """Sort columns by year, without forecasts."""
    this_year = datetime.date.today().year
    past = [column for column, year in years.items() if not this_year < year < np.inf]
    return sorted(past, key=lambda column: (-years[column], len(column)))


def newest_volumes(table: Table, columns: Sequence[str]) -> tuple[Floats, np.ndarray]:
    """Return each row's first volume among the columns, or NaN, and the position of its column.

    Zero and negative values are how agencies write "not counted".
    """
    values, origin = np.full(len(table), np.nan), np.full(len(table), -1)
    for at, column in enumerate(columns):
        rows = np.flatnonzero(origin < 0)
        numbers = table.where(rows).numbers(column, high=1e7)
        values[rows[numbers > 0]], origin[rows[numbers > 0]] = numbers[numbers > 0], at
    return values, origin


def named_period(column: str) -> str | None:
    """Return the period that a column's name states, if it does."""
    name = key(column)
    if re.search("24h|vpd", name):
        return DAILY
    if re.search("vph|peak|hour|pk$", name):
        return HOURLY
    return DAILY if re.search(f"{'|'.join(_DAILY)}|daily|day", name) else None


def usual_period(column: str) -> str | None:
    """Return the period of a column, where each station or line has one value."""
    return DAILY if key(column) in (_USUALLY_DAILY, _USUALLY_DAILY[:8]) else named_period(column)


def period_by_size(values: Floats) -> str:
    """Return the likelier period of volumes that state none."""
    known = values[values > 0]
    return DAILY if len(known) and (known.max() > MOST_HOURLY or np.median(known) > _USUAL_HOURLY) else HOURLY


def period_words(period: str, peak_share: float) -> str:
    """Return how volumes of a period were understood, for the table of readings."""
    return (
        f"vehicles a day, {100 * peak_share:g}% in the peak hour" if period == DAILY else "vehicles an hour"
    )


def is_incredible(roads: pd.DataFrame, volume_vph: Floats) -> Flags:
    """Return which one-direction volumes are absurd for their road, given `road_class` and `ramp`."""
    limits = [_CREDIBLE_VPH.get(name, (0, MOST_HOURLY)) for name in roads["road_class"]]
    least, most = np.array(limits).reshape(-1, 2).T
    return ((volume_vph < least) & ~roads["ramp"].to_numpy(bool)) | (volume_vph > most)
