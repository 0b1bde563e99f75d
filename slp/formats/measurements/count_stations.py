"""Group the rows of a table of counts into stations, and reduce each station to its latest count.

Rows come as a frame with `row` (position in the table), `station`, `one_way`, `bearing`, `side`, `day`,
`minute`, `part` and `value`. A part is a lane or a class of vehicle; parts add up.
"""

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoSeries
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from slp.formats.tables.columns import Table, listed
from slp.graph import Flags, Floats, Ints

FLOW = ["station", "one_way", "bearing", "side"]  # one direction of one station, or both together
# Days of a station that are no further apart are one survey. Monthly rows make a survey of a year.
SURVEY_GAP_DAYS, LONGEST_SURVEY_DAYS = 31, 365
_METRES_PER_DEGREE = 111_000


def group_numbers(*columns: object) -> Ints:
    """Number the distinct combinations of some columns from 0; NaN equals NaN."""
    frame = pd.DataFrame({at: np.asarray(column) for at, column in enumerate(columns)})
    return frame.groupby(list(frame.columns), dropna=False, sort=False).ngroup().to_numpy()


def joined_by_id(place: Ints, ids: pd.Series, geometry: GeoSeries, reach_m: float) -> Ints:
    """Return station numbers, in which places with the same id are one if they lie within `reach_m`.

    Publishers correct a station's position over the years, and may leave it out of some rows.
    """
    first = pd.DataFrame({"id": ids, "place": place}).drop_duplicates().query("id != ''")
    scale = _METRES_PER_DEGREE if geometry.crs is not None and geometry.crs.is_geographic else 1
    bounds = shapely.bounds(geometry.to_numpy()[first.index]) * scale
    first = first.assign(x=bounds[:, [0, 2]].mean(axis=1), y=bounds[:, [1, 3]].mean(axis=1))
    anchor = first.sort_values("x").groupby("id").transform("first").loc[first.index]
    near = ~(np.hypot(first["x"] - anchor["x"], first["y"] - anchor["y"]) > reach_m)
    size = place.max() + 1
    links = coo_array(
        (np.ones(near.sum()), (first["place"][near], anchor["place"][near])), shape=(size, size)
    )
    return connected_components(links, directed=False)[1][place]


def apart_where_simultaneous(rows: pd.DataFrame, place: Ints) -> Ints:
    """Return the station numbers, with a station split again if it was in two places at one time."""
    moment = group_numbers(*(rows[name] for name in (*FLOW, "day", "minute", "part")))
    in_two_places = pd.Series(place).groupby(moment).transform("nunique") > 1
    split = rows["station"].isin(rows["station"][in_two_places.to_numpy()])
    return group_numbers(rows["station"], np.where(split, place, -1))


def latest_survey(rows: pd.DataFrame, gap_days: float) -> Flags:
    """Return which rows belong to the latest run of days of their station and direction."""
    days = pd.DataFrame(
        {"flow": group_numbers(*(rows[name] for name in FLOW)), "day": rows["day"].fillna(-1e6)}
    )
    distinct = days.drop_duplicates().sort_values(["flow", "day"], ascending=[True, False])
    by_flow = distinct.groupby("flow")["day"]
    ended = (-by_flow.diff() > gap_days) | (by_flow.transform("max") - distinct["day"] >= LONGEST_SURVEY_DAYS)
    first_day = distinct[~ended.groupby(distinct["flow"]).cummax()].groupby("flow")["day"].min()
    return (days["day"] >= days["flow"].map(first_day)).to_numpy()


def interval_min(rows: pd.DataFrame) -> Floats:
    """Return the least step between the times of a day at each row's station; NaN if no station has two."""
    times = rows[["station", "day", "minute"]].dropna(subset="minute").drop_duplicates().sort_values("minute")
    steps = times.groupby(["station", "day"], dropna=False)["minute"].diff().groupby(times["station"]).min()
    usual = steps.mode().min() if steps.notna().any() else np.nan
    return rows["station"].map(steps).fillna(usual).to_numpy(float)


def one_row_per_time(rows: pd.DataFrame, table: Table, understood: set[str]) -> pd.DataFrame:
    """Return the rows with parts added up. Rows that nothing tells apart are averaged, with a warning."""
    moment = group_numbers(*(rows[name] for name in (*FLOW, "day", "minute")))
    cell = group_numbers(moment, rows["part"])
    repeated = pd.Series(cell).duplicated(keep=False).to_numpy()
    if repeated.any():
        _report_repeats(rows[repeated], cell[repeated], table, understood)
    means = rows.assign(moment=moment, value=rows["value"].groupby(cell).transform("mean"))
    means = means[~pd.Series(cell).duplicated().to_numpy()]
    is_total = means["part"] == ""
    means = means[is_total | ~is_total.groupby(means["moment"]).transform("any")]
    return means.assign(value=means.groupby("moment")["value"].transform("sum")).drop_duplicates("moment")


def _report_repeats(rows: pd.DataFrame, cell: Ints, table: Table, understood: set[str]) -> None:
    repeats = table.where(rows["row"].to_numpy())
    differing = [name for name in table.columns if (repeats.text(name).groupby(cell).nunique() > 1).any()]
    if not differing:
        table.explain("all columns", "copies of other rows, read once", len(rows) - len(set(cell)))
        return
    unread = [name for name in differing if name not in understood]
    hint = f"they differ in {listed(unread)}" if unread else "no other column tells them apart"
    table.source.warnings.append(
        f"{len(rows):,} rows of {table.path.name} share a station, direction and time, and were averaged "
        f"({table.source.row_word} {listed(np.unique(repeats.rows))}); {hint}. If they are "
        "directions, times, "
        "lanes or classes, name that column direction, date, time, lane or vehicle_class."
    )


def busiest_hours(rows: pd.DataFrame) -> pd.Series:
    """Return the busiest clock hour of each `flow`'s mean day, given `value` in vehicles an hour.

    An hour with intervals missing counts only if the flow has no whole hour.
    """
    slots = rows.groupby(["flow", "minute"]).agg(value=("value", "mean"), length=("interval_min", "first"))
    slots = slots.reset_index()
    hours = slots.groupby(["flow", slots["minute"] // 60]).agg(
        value=("value", "mean"), length=("length", "sum")
    )
    whole = hours["length"] >= hours.groupby("flow")["length"].transform("max").clip(upper=60)
    return hours["value"][whole].groupby("flow").max()


def one_per_direction(flows: pd.DataFrame) -> pd.DataFrame:
    """Return a station's sides added into one two-way count, and no count that others of it replace."""
    is_side = flows["side"] != ""
    sides = flows[is_side].groupby("station")["value"]
    paired = (sides.transform("size") > 1).reindex(flows.index, fill_value=False)
    flows = flows.assign(
        value=flows["value"].mask(paired, sides.transform("sum")), one_way=flows["one_way"] & ~paired
    )
    flows = flows.sort_values(["day", "side"], ascending=[False, True], kind="stable")
    flows = flows.drop_duplicates(["station", "one_way", "bearing"]).sort_index()
    day, one_way, station = flows["day"].fillna(-1e6), flows["one_way"], flows["station"]
    outdated = one_way & (day < station.map(day[~one_way].groupby(station).max()))
    directed = station.map((one_way & ~outdated).groupby(station).sum())
    return flows[~outdated & (one_way | (directed < 2))]
