"""Recognise a column of traffic volumes, and turn it into vehicles in the peak hour."""

import re

import numpy as np

from slp.formats.tables.cells import key
from slp.formats.tables.columns import Table
from slp.graph import Floats

_DAILY = (
    "aadt",
    "aawdt",
    "awdt",
    "aawt",
    "adt",
    "aadf",
    "dtv",
    "dtvw",
    "ådt",
    "aadtall",
    "tmja",
    "allmotorvehicles",
)
_HOURLY = ("volumevph", "vph", "peakhour", "peakhourvolume", "peakvolume", "hourlyvolume", "pmpeak", "ampeak")
_EITHER = (
    "dailyvolume",
    "dailytraffic",
    "daily",
    "hourly",
    "volume",
    "trafficvolume",
    "trafficcount",
    "vol",
    "flow",
)
VOLUME_COLUMNS = (*_DAILY, *_HOURLY, *_EITHER)
# Few roads carry so much in an hour, and few that are counted carry so little in a day.
_MOST_HOURLY, _USUAL_HOURLY = 15_000, 2_500


def volume_column(table: Table, *also: str) -> str | None:
    """Return the column that is named like a volume, the latest if there is one for each year."""
    for name in (*VOLUME_COLUMNS, *also):
        pattern = f"(cur|current)?{key(name)}([0-9]{{2}}|[0-9]{{4}}|cur|current|total)?"
        found = [column for column in table.columns if re.fullmatch(pattern, key(column))]
        if found := [column for column in found if not table.is_blank(column).all()]:
            return table.find(max(found, key=lambda column: (key(column) == key(name), key(column))))
    return None


def peak_volumes(
    table: Table, column: str, unit: str | None, unit_flag: str, peak_share: float
) -> tuple[Floats, str]:
    """Return the column per peak hour, NaN where it has no value, and words for how it was read.

    Zero and negative values are how agencies write "not counted".
    """
    values = table.numbers(column, high=1e7)
    values[~(values > 0)] = np.nan
    name = key(column)
    if unit is None and re.search(f"{'|'.join(_DAILY)}|daily|day|24h", name):
        unit = "daily"
    elif unit is None and re.search("vph|peak|hour|pk$", name):
        unit = "hourly"
    elif unit is None:
        known = np.append(values[~np.isnan(values)], [] if (values > 0).any() else [0])
        unit = "daily" if known.max() > _MOST_HOURLY or np.median(known) > _USUAL_HOURLY else "hourly"
        table.source.warnings.append(
            f"{column} in {table.path.name} was taken to be {unit}, from its size: see {unit_flag}."
        )
    if unit == "daily":
        return values * peak_share, f"{column} (daily, of which {peak_share:.0%} in the peak hour)"
    return values, f"{column} (hourly)"
