"""Read traffic counts as vehicles in the peak hour, each with its place and direction."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from slp.formats.layers.features import Features
from slp.formats.roads import directions
from slp.formats.roads.models.common import METRES_PER
from slp.formats.roads.volume_columns import VOLUME_COLUMNS, peak_volumes, volume_column
from slp.formats.tables.cells import key
from slp.formats.tables.columns import Table
from slp.graph import Flags, Floats
from slp.options.reading import ReadOptions

TMC = ("tmc", "tmc_code")
ROAD_NAME = ("road", "road_name", "street", "street_name", "stname_ord", "route", "name", "location")
_ID = (*TMC, "count_id", "station_id", "count_point_id", "site_id", "station", "id", "link_id")
_ALSO_VOLUMES = ("count", "counts", "vehicles", "total")
_DIRECTION = ("direction", "direction_of_travel", "travel_direction", "dir", "bound", "bearing", "heading")
_LENGTHS = {
    "m": ("length_m", "distance_m", "distance_in_meters"),
    "km": ("length_km", "km"),
    "mi": ("miles", "length_mi"),
}
HEADERS = (*VOLUME_COLUMNS, *_ALSO_VOLUMES, *_ID, *_DIRECTION)
# NPMRDS facility types whose AADT is of one direction already: one-way roads and ramps.
_ONE_WAY_FACILITIES = (1, 4)


@dataclass(frozen=True)
class CountColumns:
    """Which column holds the counts, their period and their directions, where the user has said."""

    field: str | None
    unit: str | None
    directions: str | None


def counts_in(features: Features, given: CountColumns, options: ReadOptions) -> tuple[pd.DataFrame, str]:
    """Return a row for each count, indexed by its row in the features, and words for how they were read.

    The columns are `count_id`, `name`, `volume_vph`, `one_way`, `bearing` and `length_m`.
    """
    table = features.table
    is_npmrds = table.find(*TMC) is not None
    column = table.need(given.field, remedy="set --count-field to one of them") if given.field else None
    column = column or table.find("aadt_unidir") or volume_column(table, *_ALSO_VOLUMES)
    column = column or table.need("volume", remedy="name the column of counts with --count-field")
    hour = _hours(features)
    unit = given.unit or (
        "hourly"
        if hour is not None and "hour" not in key(column) and key(column) in (*_ALSO_VOLUMES, "volume")
        else None
    )
    volume, how = peak_volumes(table, column, unit, "--count-unit", options.peak_share)
    # An NPMRDS section runs from its start to its end; its "direction" is that of the whole route.
    unread = is_npmrds or given.directions == "both"
    bearing, one_way = _directions(table, None if unread else table.find(*_DIRECTION))
    if is_npmrds:
        one_way[:] = True
        if key(column) == "aadt":
            volume = np.where(
                np.isin(table.numbers(table.find("faciltype")), _ONE_WAY_FACILITIES), volume, volume / 2
            )
    if given.directions or "unidir" in key(column):
        one_way[:] = given.directions != "both"
    id_column = table.find(*_ID)
    places = pd.Series(f"{table.source.row_word} " + table.rows.astype(str).astype(object))
    counts = pd.DataFrame(
        {
            "count_id": table.ids(id_column, required=False).mask(table.is_blank(id_column), places)
            if id_column
            else places,
            "name": table.text(table.find(*ROAD_NAME)),
            "volume_vph": volume,
            "one_way": one_way,
            "bearing": np.where(one_way, bearing, np.nan),
            "length_m": stated_length_m(table),
        }
    )
    if features.geometry is None:
        return counts, how
    place = counts.groupby(
        [features.geometry.to_wkb().fillna(places), "one_way", "bearing"], dropna=False
    ).ngroup()
    if hour is not None and "(hourly)" in how:
        return _busiest_hours(
            counts.assign(place=place, hour=hour)
        ), f"{column} (the busiest hour of each station's mean day)"
    if place.duplicated().any() and (year_column := table.find("year", "count_year", "aadt_year")):
        year = pd.Series(table.numbers(year_column)).where(counts["volume_vph"].notna())
        return counts[~(year < year.groupby(place).transform("max"))], f"{how}, of each station's latest year"
    return counts, how


def stated_length_m(table: Table) -> Floats:
    """Return the length that each row states in a column whose name gives its unit, or NaN."""
    for unit, names in _LENGTHS.items():
        if column := table.find(*names):
            return table.numbers(column, low=0, fraction=unit != "m") * METRES_PER[unit]
    return np.full(len(table), np.nan)


def _directions(table: Table, column: str | None) -> tuple[Floats, Flags]:
    """Return each count's bearing, and whether it is of one direction only."""
    if column is None:
        return np.full(len(table), np.nan), np.zeros(len(table), dtype=bool)
    if key(column) in ("bearing", "heading") and not table.text(column).str.contains("[NnSsEeWw]").any():
        bearing = table.numbers(column, low=0, high=360)
        return bearing, ~np.isnan(bearing)
    labels = table.ids(column, required=False)
    bearing = labels.map(directions.bearing_of).to_numpy(float, copy=True)
    along_line = (
        labels.map(directions.plain_code).isin(("oneway", "1way", "one", "forward", "ft")).to_numpy(bool)
    )
    one_way = along_line | ~np.isnan(bearing)
    unknown = ~one_way & ~labels.map(directions.means_both).to_numpy(bool)
    table.refuse(unknown, column, "is not a direction: write N, NE, E and so on, or both")
    return bearing, one_way


def _hours(features: Features) -> pd.Series | None:
    """Return each row's hour since 1970, if the rows are a series of short counts at each station."""
    table = features.table
    if features.geometry is None or not features.geometry.to_wkb().dropna().duplicated().any():
        return None
    date = table.find("date", "count_date", "day")
    column = table.find("hour", "time", "start_time", "timestamp", "datetime", "date_time", "interval_start")
    if column is None:
        return None
    hour = table.text(column).str.extract(r"(?i)^([0-9]{1,2})(?::[0-9]{2}){0,2} *(?:([ap])m)?$")
    if hour[0].notna().all():
        of_day, half = hour[0].to_numpy(int), hour[1].fillna("").str.lower().to_numpy(str)
        of_day = pd.Series(np.where(half == "", of_day, of_day % 12 + 12 * (half == "p")))
        return of_day % 24 + 24 * pd.factorize(table.text(date))[0]
    hours = pd.Series(table.times(column).clock.astype("datetime64[h]").astype(np.int64))
    return hours if (hours % 24).nunique() > 1 else None


def _busiest_hours(counts: pd.DataFrame) -> pd.DataFrame:
    hourly = counts.groupby(["place", "hour"])["volume_vph"].sum().reset_index()
    peak = hourly.groupby(["place", hourly["hour"] % 24])["volume_vph"].mean().groupby("place").max()
    stations = counts.drop_duplicates("place")
    return stations.assign(volume_vph=stations["place"].map(peak.where(peak > 0))).drop(
        columns=["place", "hour"]
    )
