"""Find where the segments of a travel-time history lie on the network."""

import tempfile
import zipfile
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoSeries

from slp.errors import InputError
from slp.formats.layers.features import Features, placed_in, read_placed
from slp.formats.measurements.count_directions import DIRECTION
from slp.formats.measurements.counts import ROAD_NAME, stated_length_m
from slp.formats.measurements.history import (
    FROM_SITE,
    PAIR_MARK,
    SEGMENT,
    TO_SITE,
    pairs_by_own_id,
    read_history,
)
from slp.formats.roads.directions import angle_between, bearing_along, bearing_of
from slp.formats.sites.points import ID_COLUMNS
from slp.formats.tables.columns import Table, listed
from slp.formats.tables.decoding import TMC_TABLE, tables_in_zip
from slp.formats.tables.read_table import read_table
from slp.graph import Network
from slp.options.reading import ReadOptions
from slp.options.traffic import TrafficOptions, is_time_zone
from slp.traffic.measured.conflation import NOWHERE, Conflator, Stretch

# A roadside reader, or the listed end of a segment, is further from the road than a count is.
READER_REACH_M = 80.0
_USUAL_FILES = (
    "measured_segments.geojson",
    TMC_TABLE,
    "segments.geojson",
    "segments.csv",
    "sites.geojson",
    "sensors.csv",
)
_MAX_TMC_TABLE_BYTES = 200 << 20


@dataclass(frozen=True)
class HistorySegments:
    """Each segment's stretch in every direction that it is of.

    `length_m` is of drawn lines, and `stated_m` from a column of lengths. `other_pairs` are the pairs of
    sensors that `match` timed besides the plan's segments, which they overlap.
    """

    stretches: dict[str, list[Stretch]]
    source: str
    length_m: dict[str, float] = field(default_factory=dict)
    time_zone: str | None = None
    warnings: tuple[str, ...] = ()
    stated_m: dict[str, float] = field(default_factory=dict)
    other_pairs: frozenset[str] = frozenset()


def locate_segments(
    network: Network, history: Path, options: TrafficOptions, reading: ReadOptions
) -> HistorySegments:
    """Return the segments on the network: from --history-segments, by link id, or from a file beside."""
    first = next((piece.segment for piece in read_history(history, reading) if len(piece.segment)), None)
    if first is None:
        raise InputError(f"{history} has column names but no rows that are valid: export it again.")
    given = options.history_segments
    if given is not None and not (given.is_dir() and _usual_files(given)):
        return _from_features(_read(given, network, reading), network, history, first, options, reading)
    by_link = {} if given else _by_link_id(network, set(first))
    features = None if given else _packed_tmc_table(history, network, reading)
    if features is None and len(by_link) < first.nunique():
        tried = (_read(path, network, reading) for path in _usual_files(given or history.parent))
        features = next((found for found in tried if _describes(found, first)), None)
    if features is not None:
        return _from_features(features, network, history, first, options, reading)
    if not by_link:
        raise InputError(
            f"The segments in {history}, such as {first[0][:40]!r}, are no link ids: say where they lie with "
            "--history-segments (lines, end points, sensors or a plan folder)."
        )
    return HistorySegments(_by_link_id(network, _all_ids(history, reading)), "their link ids")


def _all_ids(history: Path, reading: ReadOptions) -> set[str]:
    return {segment for readings in read_history(history, reading) for segment in readings.segment.unique()}


def _usual_files(folder: Path) -> list[Path]:
    present = sorted(item for item in folder.iterdir() if item.is_file())
    return [item for name in _USUAL_FILES for item in present if _is_named(item.name, name)]


def _describes(features: Features, history_ids: pd.Series) -> bool:
    """Return whether a file places some of the history's segments, or the sites at their ends."""
    names = {name for segment in history_ids.unique() for name in (segment, *segment.split(PAIR_MARK))}
    table = features.table
    has_ids = any(table.ids(column, required=False).isin(names).any() for column in table.columns)
    return has_ids and features.geometry is not None


def _is_named(file_name: str, name: str) -> bool:
    file_name = file_name.lower()
    return name in file_name if name == TMC_TABLE else file_name == name


def _read(path: Path, network: Network, reading: ReadOptions) -> Features:
    return read_placed(
        path, reading, ["line", "point"], near=network.nodes.geometry, expect=SEGMENT, usual_layer="segments"
    )


def _packed_tmc_table(history: Path, network: Network, reading: ReadOptions) -> Features | None:
    """Return the table of sections that an NPMRDS download has in the same zip file as its readings."""
    if not zipfile.is_zipfile(history):
        return None
    with zipfile.ZipFile(history) as archive, tempfile.TemporaryDirectory(prefix="bluesite-") as folder:
        for item in tables_in_zip(archive):
            if _is_named(item.filename, TMC_TABLE) and item.file_size < _MAX_TMC_TABLE_BYTES:
                copy = Path(folder) / "TMC_Identification.csv"
                try:
                    copy.write_bytes(archive.read(item))
                except zipfile.BadZipFile:
                    raise InputError(f"{history} is damaged or cut short: download it again.") from None
                return _read(copy, network, reading)
    return None


def _by_link_id(network: Network, ids: set[str]) -> dict[str, list[Stretch]]:
    """Match ids to links, to pairs of nodes, or to the lines of a road layer in both of their directions."""
    links, node_ids = network.links, network.nodes["node_id"].to_numpy(object)
    of_line = links["link_id"].str.extract(r"^(.*)_[0-9]+([fb])$")
    spellings = (
        (of_line[0], of_line[1]),
        (pd.Series(node_ids[links["from_node"]] + PAIR_MARK + node_ids[links["to_node"]]), links["link_id"]),
        (links["link_id"], links["link_id"]),
    )
    found: dict[str, list[Stretch]] = {}
    for name, side in spellings:
        rows = pd.DataFrame({"name": name, "side": side})[name.isin(ids)]
        for segment, own in rows.groupby("name"):
            found[segment] = [
                Stretch(part.index.to_numpy(), np.ones(len(part))) for _, part in own.groupby("side")
            ]
    return found


def _from_features(
    features: Features,
    network: Network,
    history: Path,
    first: pd.Series,
    options: TrafficOptions,
    reading: ReadOptions,
) -> HistorySegments:
    table = features.table
    shapes = placed_in(features, network.crs)
    if shapes.isna().all():
        raise InputError(
            f"{table.path} has no coordinates in any row: export it with the segments' end points."
        )
    if (shapely.get_dimensions(shapes.to_numpy()) == 1).any():
        columns = {
            "line": _drawn_forward(shapes, table),
            "name": table.text(table.find(*ROAD_NAME)),
            "length_m": stated_length_m(table),
        }
        ids = _ids_like(table, first)
        if PAIR_MARK in first[0] and not ids.isin(first).any():
            # The lines may name no sites, and go by the history's own segment ids.
            pairs = pairs_by_own_id(history, reading)
            own = _ids_like(table, pd.Series(list(pairs)))
            ids = own.map(pairs).fillna(own) if own.isin(list(pairs)).any() else ids
        rows = pd.DataFrame(columns).set_index(ids)
    elif PAIR_MARK in first[0]:
        rows = _between_sites(table, shapes, _all_ids(history, reading))
    else:
        raise InputError(
            f"{table.path} holds points, but the segments of {history.name} need lines or end points."
        )
    rows = rows[~rows.index.duplicated(keep="last")]
    conflator = Conflator(network, max(options.match_distance_m, READER_REACH_M))
    stretches, length_m = {}, {}
    for segment, line, name, stated_m in rows.itertuples():
        is_line = shapely.get_dimensions(line) == 1 and line.length > 0
        if stretch := conflator.along(line, name, stated_m) if is_line else NOWHERE:
            stretches[segment] = [stretch]
            if shapely.get_num_coordinates(line) > 2:
                length_m[segment] = line.length
    zones = [zone for zone in table.text(table.find("timezone_name")).unique() if zone and is_time_zone(zone)]
    return HistorySegments(
        stretches,
        table.path.name,
        length_m,
        zones[0] if len(zones) == 1 else None,
        (*table.warnings, *_drawn_alike(stretches, table.path.name)),
        rows["length_m"][rows["length_m"] > 0].to_dict(),
        _matched_pairs(history, reading),
    )


def _drawn_forward(lines: GeoSeries, table: Table) -> GeoSeries:
    """Reverse a line that is shared by two segments, where its compass direction is against the drawing."""
    shared = lines.normalize().to_wkb().duplicated(keep=False) & (lines.geom_type == "LineString")
    bearing = table.text(table.find(*DIRECTION))[shared].map(bearing_of).to_numpy(float)
    ends = [shapely.get_coordinates(shapely.get_point(lines[shared].to_numpy(), at)) for at in (0, -1)]
    against = lines.index[shared][angle_between(bearing_along(ends[1] - ends[0]), bearing) > 90]
    return lines.mask(lines.index.isin(against), lines.reverse())


def _drawn_alike(stretches: dict[str, list[Stretch]], source: str) -> tuple[str, ...]:
    """Return a warning if segments lie on the very same links, as opposite ones do when drawn as one line."""
    alike: dict[bytes, list[str]] = {}
    for segment, (stretch,) in stretches.items():
        alike.setdefault(stretch.links.tobytes() + stretch.shares.round(1).tobytes(), []).append(segment)
    groups = [" and ".join(segments) for segments in alike.values() if len(segments) > 1]
    if not groups:
        return ()
    return (
        f"In {source}, {listed(groups)} lie on the same links in the same direction, and were "
        "averaged. If they "
        "are opposite segments, draw each in its direction of travel, or add a column direction (NB, SB...).",
    )


def _matched_pairs(history: Path, reading: ReadOptions) -> frozenset[str]:
    path = history.with_name("measured_pairs.csv")
    if not path.is_file():
        return frozenset()
    table = read_table(path, reading)
    return frozenset(table.text(table.find(*FROM_SITE)) + PAIR_MARK + table.text(table.find(*TO_SITE)))


def _ids_like(table: Table, history_ids: pd.Series) -> pd.Series:
    """Return the column, or the pair of sites, that holds the history's ids."""
    usual = [found for name in SEGMENT if (found := table.find(name))]
    choices = [table.ids(column, required=False) for column in dict.fromkeys([*usual, *table.columns])]
    if (start := table.find(*FROM_SITE)) and (end := table.find(*TO_SITE)):
        choices.insert(0, table.ids(start, required=False) + PAIR_MARK + table.ids(end, required=False))
    wanted = set(history_ids.unique())
    if not choices:
        raise InputError(f"{table.path} has no column of ids: add the history's segment ids to it.")
    return max(choices, key=lambda ids: len(wanted.intersection(ids)))


def _between_sites(table: Table, points: GeoSeries, pairs: set[str]) -> pd.DataFrame:
    place = dict(zip(table.ids(table.need(*ID_COLUMNS, "name"), unique=True), points.centroid, strict=True))
    ends = {pair: [place.get(site) for site in pair.split(PAIR_MARK, 1)] for pair in sorted(pairs)}
    lines = {pair: shapely.LineString(both) for pair, both in ends.items() if None not in both}
    return pd.DataFrame({"line": pd.Series(lines, dtype=object), "name": "", "length_m": np.nan})
