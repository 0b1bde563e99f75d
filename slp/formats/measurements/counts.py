"""Work out what the rows of a table of counts are, and return one count for each station and direction."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from slp.errors import InputError
from slp.formats.layers.features import PLACE_COLUMNS, Features
from slp.formats.measurements import count_stations as stations
from slp.formats.measurements.count_directions import BEARING, DIRECTION, bearing_in_name, row_directions
from slp.formats.measurements.count_times import row_times, slot_columns, slot_minutes
from slp.formats.roads import volume_columns as volumes
from slp.formats.roads.models.common import METRES_PER
from slp.formats.roads.volume_columns import DAILY, HOURLY
from slp.formats.tables.cells import key
from slp.formats.tables.columns import Table, listed
from slp.formats.tables.validity import valid_rows
from slp.graph import Floats, Ints
from slp.options.traffic import TrafficOptions

TMC = ("tmc", "tmc_code")
ROAD_NAME = (
    "road", "road_name", "street", "street_name", "stname_ord", "on_street", "roadway_name", "route", "name",
    "location", "location_name",
)  # fmt: skip
_STATION_ID = (
    *TMC, "station_id", "count_point_id", "site_id", "station", "site", "station_no", "site_no",
    "location_id", "counter_id", "segment_id", "centreline_id", "zählstelle",
)  # fmt: skip
_OTHER_ID = ("count_id", "id", "link_id")
# How far a station may have moved and keep its id; less for an id that may only number the rows.
_MOVED_M, _OTHER_ID_MOVED_M = 10_000.0, 100.0
_ALSO_VOLUMES = ("count", "counts", "vehicles", "total")
_PARTS = {
    "lanes, added up": ("lane", "lane_id", "lane_no", "lane_number", "travel_lane", "fahrstreifen"),
    "classes of vehicle, added up": (
        "vehicle_class",
        "vehicle_type",
        "veh_class",
        "veh_type",
        "mode",
        "class",
    ),
}
_ALL_PARTS = r"(?i)(?:all|total|sum|combined)(?:\b.*)?|motor vehicles|"
_NOT_MOTORISED = r"(?i)(?:bi|pedal ?)?cycl(?:e|ist)s?|bikes?|peds?|pedestrians?|(?:e-)?scooters?"
_LENGTHS = {
    "m": ("length_m", "distance_m", "distance_in_meters"),
    "km": ("length_km", "km"),
    "mi": ("miles", "length_mi"),
}
HEADERS = (*volumes.VOLUME_COLUMNS, *_ALSO_VOLUMES, *_STATION_ID, *_OTHER_ID, *DIRECTION, *BEARING)
# NPMRDS facility types whose AADT is of one direction already: one-way roads and ramps.
_ONE_WAY_FACILITIES = (1, 4)


@dataclass(frozen=True)
class Counts:
    """One count for each station and direction, and how they were read.

    Attributes
    ----------
    table
        `row` (the position in the file of the count's newest row), `count_id`, `name`, `value` (NaN if the
        station has no usable count), `day` (since 1970), `one_way`, `bearing` and `length_m`.
    period
        Whether each value is `daily` or `hourly`. `is_guess` is true if only its size says so.
    series
        What the values are, if they come from rows by time of day; else nothing.
    """

    table: pd.DataFrame
    columns: list[str]
    rows_used: int
    period: str
    is_guess: bool
    series: str


def counts_in(features: Features, options: TrafficOptions) -> Counts:
    """Return the latest count of each station and direction in the features."""
    table = features.table
    valid = valid_rows(table)
    if not valid.any():
        raise InputError(
            f"Every row of {table.path} is marked invalid: give counts that passed their checks."
        )
    columns, layout = _count_columns(table, options.count_field)
    id_column, place, station = _stations(features)
    times = row_times(table, station)
    rows = pd.DataFrame(
        {"row": np.arange(len(table)), "station": station, **_directions(table, station, options), **times}
    )
    rows["part"], motorised = _parts(table, rows)
    rows["station"] = stations.apart_where_simultaneous(rows, place)
    every_station = rows.drop_duplicates("station", keep="last")
    rows = _with_values(rows[valid & motorised], table, columns, layout, options)

    named = options.count_unit or (None if layout == "slots" else volumes.named_period(columns[0]))
    rows["interval_min"] = stations.interval_min(rows)
    has_intervals = times.attrs["is_hour"] or rows["interval_min"].notna().any()
    is_series = named != DAILY and has_intervals and rows["minute"].notna().any()
    rows = _counted(rows, is_series)
    # An annual average replaces an earlier one however soon it follows; the days of a survey are averaged.
    latest = stations.latest_survey(rows, 0 if "aad" in key(columns[0]) else stations.SURVEY_GAP_DAYS)
    _explain_dates(table, times, rows, latest)
    understood = {*columns, *times.attrs["date_columns"], *times.attrs["clock_columns"]}
    flows = stations.one_row_per_time(rows[latest].reset_index(drop=True), table, understood)
    flows["flow"] = stations.group_numbers(*(flows[name] for name in stations.FLOW))
    if is_series:
        value, series = _peak_of_series(flows, table, times, is_rate="vph" in key(columns[0]))
    else:
        value, series = flows.groupby("flow")["value"].mean(), ""
    flows = flows.sort_values("day", kind="stable").drop_duplicates("flow", keep="last")
    flows = stations.one_per_direction(flows.assign(value=flows["flow"].map(value)))
    if (flows["side"] != "").any():
        table.source.warnings.append(
            f"The directions in {table.path.name} are no compass points, so a station's two were added and "
            "split evenly: write NB, SB and so on to keep them apart."
        )
    uncounted = every_station[~every_station["station"].isin(flows["station"])]
    found = _described(
        pd.concat([flows, uncounted]).sort_values("row", kind="stable"), features, id_column, station
    )
    _warn_of_twins(found, features)
    period = HOURLY if is_series else named or volumes.usual_period(columns[0])
    guessed = volumes.period_by_size(found["value"].to_numpy())
    return Counts(found, columns, rows["row"][latest].nunique(), period or guessed, period is None, series)


def stated_length_m(table: Table) -> Floats:
    """Return the length that each row states in a column whose name gives its unit, or NaN."""
    for unit, names in _LENGTHS.items():
        if column := table.find(*names):
            return table.numbers(column, low=0, fraction=unit != "m") * METRES_PER[unit]
    return np.full(len(table), np.nan)


def _count_columns(table: Table, chosen: str | None) -> tuple[list[str], str]:
    """Return the columns of counts, and whether they are for `years`, `slots` of the day or `directions`."""
    if chosen:
        return [table.need(chosen, remedy="set --count-field to one of them")], "years"
    if column := table.find("aadt_unidir"):
        return [column], "years"
    # Beside a column for each hour, a total is that of the row.
    if (found := slot_columns(table)) and not any(
        volumes.named_period(name) == DAILY for name in volumes.volume_columns(table)
    ):
        return found, "slots"
    if found := volumes.volume_columns(table, *_ALSO_VOLUMES):
        return found, "years"
    possible = volumes.possible_volume_columns(table)
    bearings = [bearing_in_name(column) for column in possible]
    if len(possible) > 1 and not np.isnan(bearings).any() and len(set(bearings)) == len(bearings):
        return possible, "directions"
    known = {key(name) for name in (*PLACE_COLUMNS, *HEADERS, *ROAD_NAME)}
    others = [column for column in table.columns if key(column) not in known]
    found = possible[:1] or volumes.year_columns(table) or (others if len(table.columns) <= 3 else [])
    if not found or (len(found) > 1 and found is others):
        found = [table.need("volume", remedy="name the column of counts with --count-field")]
    rivals = f", not {listed(possible[1:])}" if possible[1:] else ""
    table.source.warnings.append(
        f"The counts in {table.path.name} were taken from {listed(found)}{rivals}: see --count-field."
    )
    return found, "years"


def _stations(features: Features) -> tuple[str | None, Ints, Ints]:
    """Return the column of ids, and the numbers of each row's place and station."""
    table, geometry = features.table, features.geometry
    id_column = table.find(*_STATION_ID) or table.find(*_OTHER_ID)
    if geometry is None:
        place = stations.group_numbers(
            *(table.text(table.find(name)) for name in ("link_id", "from_node_id", "to_node_id"))
        )
        return id_column, place, place
    ids = table.ids(id_column, required=False).mask(table.is_blank(id_column), "") if id_column else None
    names_stations = table.find(*_STATION_ID) is not None
    # Counts of the arms of a junction often share its position.
    label = ids if names_stations else table.text(table.find(*ROAD_NAME)).str.casefold()
    place = stations.group_numbers(geometry.to_wkb(), label, np.where(geometry.isna(), table.rows, 0))
    if ids is None:
        return None, place, place
    reach_m = _MOVED_M if names_stations else _OTHER_ID_MOVED_M
    return id_column, place, stations.joined_by_id(place, ids, geometry, reach_m)


def _directions(table: Table, station: Ints, options: TrafficOptions) -> pd.DataFrame:
    # An NPMRDS section runs from its start to its end; its "direction" is that of the whole route.
    is_npmrds = table.find(*TMC) is not None
    if is_npmrds or options.count_directions == "both":
        one_way = options.count_directions != "both"
        return pd.DataFrame({"one_way": one_way, "bearing": np.nan, "side": ""}, index=range(len(table)))
    found = row_directions(table, station)
    return found.assign(one_way=True) if options.count_directions else found


def _parts(table: Table, rows: pd.DataFrame) -> tuple[pd.Series, np.ndarray]:
    """Return each row's lane and class (nothing for a total), and whether it is of motor vehicles."""
    part, motorised = table.text(None), np.ones(len(table), dtype=bool)
    moment = stations.group_numbers(*(rows[name] for name in (*stations.FLOW, "day", "minute")))
    for understood_as, names in _PARTS.items():
        if not (column := table.find(*names)):
            continue
        labels = table.text(column)
        if (other_modes := labels.str.fullmatch(_NOT_MOTORISED).to_numpy(bool)).any():
            table.explain(column, "cyclists and pedestrians, left out", other_modes)
            motorised &= ~other_modes
        if (divided := (labels.groupby(moment).transform("nunique") > 1).to_numpy()).any():
            table.explain(column, understood_as, divided & motorised)
            part += (labels + "|").mask(labels.str.fullmatch(_ALL_PARTS), "")
    return part, motorised


def _with_values(
    rows: pd.DataFrame, table: Table, columns: list[str], layout: str, options: TrafficOptions
) -> pd.DataFrame:
    """Return the rows with a `value`; a table with a column for each time or direction gives several each."""
    cells = table.where(rows["row"].to_numpy())
    if layout == "years":
        value = (
            volumes.newest_volumes(cells, columns)[0] if columns[1:] else cells.numbers(columns[0], high=1e7)
        )
        if table.find(*TMC) and key(columns[0]) == "aadt" and options.count_directions is None:
            one_way = np.isin(cells.numbers(cells.find("faciltype")), _ONE_WAY_FACILITIES)
            value = np.where(one_way, value, value / 2)
        is_one_way = "unidir" in key(columns[0]) and options.count_directions is None
        return rows.assign(value=value, one_way=rows["one_way"] | is_one_way).reset_index(drop=True)
    if layout == "slots":
        marks = [{"minute": minute} for minute in slot_minutes(columns)]
    else:
        marks = [{"one_way": True, "bearing": bearing_in_name(column)} for column in columns]
    each = [
        rows.assign(value=cells.numbers(column, high=1e7), **mark)
        for column, mark in zip(columns, marks, strict=True)
    ]
    return pd.concat(each, ignore_index=True)


def _counted(rows: pd.DataFrame, is_series: bool) -> pd.DataFrame:
    """Drop what was not counted. A quiet interval may be zero, but a whole day of zeros is a fault."""
    rows = rows[rows["value"] >= 0]
    rows = rows[rows["minute"].notna()] if is_series else rows
    day = stations.group_numbers(*(rows[name] for name in (*stations.FLOW, "day")))
    in_service = (rows["value"].groupby(day).transform("sum") > 0) & (is_series | (rows["value"] > 0))
    return rows[in_service].reset_index(drop=True)


def _explain_dates(table: Table, times: pd.DataFrame, rows: pd.DataFrame, latest: np.ndarray) -> None:
    years = (
        rows["day"][latest].dropna().to_numpy().astype("datetime64[D]").astype("datetime64[Y]").astype(str)
    )
    if not len(years):
        return
    span = min(years) if min(years) == max(years) else f"{min(years)} to {max(years)}"
    columns = ", ".join(times.attrs["date_columns"])
    table.explain(columns, f"date: each station's latest count is of {span}", rows["row"][latest].nunique())
    if not latest.all():
        table.explain(columns, "older counts, left out", rows["row"][~latest].nunique())


def _peak_of_series(
    flows: pd.DataFrame, table: Table, times: pd.DataFrame, is_rate: bool
) -> tuple[pd.Series, str]:
    step = flows["interval_min"].fillna(60)
    if (step > 60).any() and not times.attrs["is_hour"]:
        table.source.warnings.append(
            f"Some rows of {table.path.name} are {step.max():g} minutes apart, and each was taken to be the "
            "count of one hour: if it is of longer, give hourly or daily counts."
        )
    step = step.clip(upper=60)
    lengths = " or ".join(f"{length:g}" for length in np.unique(step))
    if clock := ", ".join(times.attrs["clock_columns"]):
        table.explain(clock, f"time of day: a row is {lengths} minutes", flows["row"].nunique())
    hourly = flows.assign(interval_min=step, value=flows["value"] * (1 if is_rate else 60 / step))
    what = "vehicles an hour" if is_rate else f"vehicles in {lengths} minutes"
    return stations.busiest_hours(hourly), f"{what}; the busiest hour of each station's mean day"


def _described(found: pd.DataFrame, features: Features, id_column: str | None, station: Ints) -> pd.DataFrame:
    """Return the counts with their id, name and length, each at a row that has a position if any has."""
    table, row = features.table, found["row"].to_numpy()
    if features.geometry is not None:
        placed = features.geometry.notna().to_numpy()
        stand_in = pd.Series(np.flatnonzero(placed)).groupby(station[placed]).last().reindex(station[row])
        row = np.where(placed[row] | stand_in.isna(), row, stand_in).astype(np.int64)
    cells = table.where(row)
    ids = pd.Series(f"{table.source.row_word} " + cells.rows.astype(str).astype(object))
    if id_column:
        ids = cells.ids(id_column, required=False).mask(cells.is_blank(id_column), ids)
        table.explain(id_column, f"id of the station: {found['station'].nunique():,} in all", len(table))
    described = found[["value", "day", "one_way", "bearing"]].reset_index(drop=True)
    name = cells.text(cells.find(*ROAD_NAME))
    return described.assign(row=row, count_id=ids, name=name, length_m=stated_length_m(cells))


def _warn_of_twins(found: pd.DataFrame, features: Features) -> None:
    """Warn of counts that may each be a part of one station: one id at two points, or two ids at one."""
    if features.geometry is None:
        return
    shapes = features.geometry.iloc[found["row"]].reset_index(drop=True)
    points = found.assign(place=shapes.to_wkb())[(shapes.geom_type == "Point") & found["value"].notna()]
    twins = points.duplicated(["place", "name", "day", "one_way", "bearing"], keep=False)
    if features.table.find(*_STATION_ID):
        twins |= points.duplicated(["count_id", "day", "one_way", "bearing"], keep=False)
    if twins.any():
        features.table.source.warnings.append(
            f"{twins.sum():,} counts in {features.table.path.name} share an id or a position with another "
            f"({listed(points['count_id'][twins].unique())}), and are averaged where they lie on one "
            "road: if "
            "they are of one direction each, add a column direction."
        )
