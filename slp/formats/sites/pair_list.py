"""Read an agency's own list of sensor pairs."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from slp.errors import InputError
from slp.formats.tables.cells import key
from slp.formats.tables.columns import listed
from slp.formats.tables.read_table import Table, read_table
from slp.options.reading import ReadOptions

_SITE_WORDS = (
    "site", "site_id", "reader_identifier", "reader_id", "reader", "sensor_id", "sensor", "node_id", "node",
    "id", "reader_name", "sensor_name", "site_name", "name", "",
)  # fmt: skip
_END_WORDS = (
    ("from", "to"), ("origin", "destination"), ("point_1", "point_2"), ("start", "end"),
    ("upstream", "downstream"),
)  # fmt: skip
_ENDS = [(f"{start}_{site}", f"{end}_{site}") for site in _SITE_WORDS for start, end in _END_WORDS]
_ROUTE = ("route_name", "route", "route_id", "corridor", "corridor_name", "journey")
_READER = (
    "site_id", "reader_identifier", "reader_id", "sensor_id", "reader_name", "sensor_name", "site_name",
    "site", "reader", "sensor",
)  # fmt: skip
_SEQUENCE = ("sequence", "seq", "order", "position")
_METRES_PER_UNIT = {
    **dict.fromkeys(("length_m", "distance_m", "distance_in_meters"), 1.0),
    **dict.fromkeys(("length_km", "distance_km"), 1000.0),
    **dict.fromkeys(("length_miles", "distance_miles", "segment_length_miles"), 1609.344),
}


@dataclass(frozen=True)
class PairList:
    """`table` has `from_site` and `to_site` as text, each pair once, and `listed_m` (NaN if not stated)."""

    table: pd.DataFrame
    warnings: tuple[str, ...] = ()


def read_pair_list(path: Path, options: ReadOptions, sites: pd.DataFrame | None = None) -> PairList:
    """Return the pairs of a table of origins and destinations, or of readers in order along routes.

    Given `sites`, with `site_id` and perhaps `name`, a reader that is listed by its name gets its id. Any
    other reader stays as it is written.
    """
    expect = (*(name for ends in _ENDS for name in ends), *_ROUTE, *_READER, *_SEQUENCE)
    table = read_table(Path(path), options, expect=expect)
    layouts = [(table.find(start), table.find(end)) for start, end in _ENDS]
    ends = [(start, end) for start, end in layouts if start and end]
    if ends:
        readings = [_origins_and_destinations(table, *columns) for columns in ends]
        said: tuple[str, ...] = ()
    elif readers := [column for name in _READER if (column := table.find(name))]:
        readings = [_along_routes(table, column) for column in readers]
        said = _single_reader_warning(table)
    else:
        raise InputError(
            f"{path} names no pairs among its columns ({listed(table.columns, 12)}): give from_site and "
            "to_site, or route_name, reader_name and sequence."
        )
    # A list may have both ids and names: take the columns that name the most sites.
    known = set(() if sites is None else sites["site_id"])
    pairs = max(
        (_with_site_ids(reading, sites) for reading in readings),
        key=lambda reading: (_ends(reading).isin(known).sum(), (_ends(reading) != "").sum()),
    )
    if pairs.empty:
        raise InputError(f"{path} holds no pair: list at least one, or two readers on a route.")
    blank = (pairs["from_site"] == "") | (pairs["to_site"] == "")
    if blank.any():
        raise InputError(
            f"{path}, row {pairs['row'][blank].iloc[0]} lacks a reader: fill it in, or remove it."
        )
    pairs = pairs.drop(columns="row").drop_duplicates(["from_site", "to_site"], ignore_index=True)
    return PairList(pairs, table.warnings + said)


def _ends(pairs: pd.DataFrame) -> pd.Series:
    return pd.concat([pairs["from_site"], pairs["to_site"]])


def _origins_and_destinations(table: Table, start: str, end: str) -> pd.DataFrame:
    listed_m = np.full(len(table), np.nan)
    for name, metres in _METRES_PER_UNIT.items():
        if column := table.find(name):
            listed_m = table.numbers(column, low=0, strict=False, fraction=metres > 1) * metres
            break
    ids = {"from_site": table.ids(start, required=False), "to_site": table.ids(end, required=False)}
    return pd.DataFrame(ids).astype(str).assign(listed_m=listed_m, row=table.rows)


def _routes(table: Table) -> pd.Series:
    """Return each row's route. As in merged cells, a blank one continues the route above."""
    name = table.text(table.find(*_ROUTE))
    return (name.mask(name == "").ffill().fillna("") + " " + table.text(table.find("direction"))).str.strip()


def _along_routes(table: Table, reader: str) -> pd.DataFrame:
    column = table.find(*_SEQUENCE)
    if column is None:
        table.need(*_ROUTE, remedy="give route_name, reader_name and sequence, or from_site and to_site")
    stops = pd.DataFrame(
        {
            "route": _routes(table).factorize()[0],
            "sequence": table.numbers(column, required=True) if column else table.rows,
            "site": table.ids(reader, required=False).astype(str),
            "row": table.rows,
        }
    ).drop_duplicates(["route", "sequence", "site"])
    if column:
        tied = stops.duplicated(["route", "sequence"]).reindex(range(len(table)), fill_value=False)
        cause = "is used twice on one route: give each direction its own route_name, and number its readers"
        table.refuse(tied.to_numpy(bool), column, cause)
    stops = stops.sort_values(["route", "sequence"])
    hop = np.flatnonzero(np.diff(stops["route"]) == 0)
    start, end = (stops.iloc[rows].reset_index(drop=True) for rows in (hop, hop + 1))
    row = start["row"].where(start["site"] == "", end["row"])
    return pd.DataFrame({"from_site": start["site"], "to_site": end["site"], "listed_m": np.nan, "row": row})


def _single_reader_warning(table: Table) -> tuple[str, ...]:
    routes = _routes(table).drop_duplicates(keep=False)
    if routes.empty:
        return ()
    return (f"In {table.path.name}, {listed(routes)} has only one reader, and so no pair: add the others.",)


def _with_site_ids(pairs: pd.DataFrame, sites: pd.DataFrame | None) -> pd.DataFrame:
    """Replace each reader by the site that has it as id or name, exactly or else in any case and spacing."""
    if sites is None:
        return pairs
    ids = sites["site_id"].astype(str).tolist()
    columns = [name for name in sites.columns if key(name) in {key(word) for word in ("name", *_READER)}]
    labels = [ids, *(sites[name].fillna("").astype(str).tolist() for name in columns)]
    meant: dict[str, str] = {}
    for spelling in (str, _loosely):
        for label in labels:
            by_label = pd.Series(ids, index=list(map(spelling, label)), dtype=object)
            unique = by_label[~by_label.index.duplicated(keep=False) & (by_label.index != "")].to_dict()
            for reader in set(_ends(pairs)) - set(meant):
                if spelling(reader) in unique:
                    meant[reader] = unique[spelling(reader)]
    ends = pairs[["from_site", "to_site"]].map(lambda reader: meant.get(reader, reader)).astype(str)
    return pairs.assign(from_site=ends["from_site"], to_site=ends["to_site"])


def _loosely(label: str) -> str:
    """Spreadsheets drop the zeros in front of a number, and may group its digits."""
    text = " ".join(label.casefold().replace("_", " ").split())
    if re.fullmatch(r"[0-9]+|[0-9]{1,3}([., '][0-9]{3})+", text):
        return re.sub(r"[., ']", "", text).lstrip("0") or "0"
    return text
