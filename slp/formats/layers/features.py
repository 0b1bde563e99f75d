"""Read things that have a place, from a layer or from a table with coordinates."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoSeries
from pyproj import CRS

from slp.errors import InputError
from slp.formats.layers.crs import WGS84
from slp.formats.layers.read_layer import ask_for_crs, fits_degrees, is_layer, parse_crs, read_layer
from slp.formats.tables.cells import is_data, key
from slp.formats.tables.columns import MOST_NAMED, Table, listed
from slp.formats.tables.read_table import read_table, table_of
from slp.graph import Flags, Floats
from slp.options.reading import ReadOptions

LONGITUDE = ("lon", "longitude", "lng", "long", "lon_dd", "long_dd", "längengrad", "longitud", "経度")
LATITUDE = ("lat", "latitude", "lat_dd", "breitengrad", "latitud", "緯度")
X = ("x", "x_coord", "easting", "point_x", "east", "rechtswert", "utm_x")
Y = ("y", "y_coord", "northing", "point_y", "north", "hochwert", "utm_y")
WKT = ("geometry", "wkt", "geom", "the_geom", "shape", "wkt_geom", "geometry_wkt")
_STARTS = ("start", "from", "begin", "beg", "origin", "point_1", "1", "a")
_ENDS = ("end", "to", "destination", "point_2", "2", "b")
_AXES = (*LONGITUDE, *LATITUDE, *X, *Y)
NEAR_M = 20_000


def _qualified(axes: Iterable[str], ends: Iterable[str]) -> list[str]:
    return [name for end in ends for axis in axes for name in (f"{end}_{axis}", f"{axis}_{end}")]


PLACE_COLUMNS = (*_AXES, *WKT, *_qualified(_AXES, (*_STARTS, *_ENDS)))


@dataclass(frozen=True)
class Features:
    """A file's rows, and the geometry of each (None where a row has none) if the file gives any.

    `attributes` keep a layer's types, and are text for a table. `swapped` marks points whose
    latitude and longitude seem to have changed places.
    """

    table: Table
    attributes: pd.DataFrame
    geometry: GeoSeries | None
    swapped: Flags
    driver: str = ""


def read_placed(
    path: Path,
    options: ReadOptions,
    kinds: Collection[str],
    *,
    near: GeoSeries | None = None,
    expect: Iterable[str] = (),
    usual_layer: str = "",
) -> Features:
    """Return a file's features, in their own CRS. It is None if neither the file nor an option gives it.

    `near` is any geometry of the roads; it decides between possible readings of the coordinates.
    """
    driver = ""
    if is_layer(path):
        layer = read_layer(path, options, kinds, usual=usual_layer)
        table, driver = table_of(layer.features, path, options), layer.driver
        table.source.warnings.extend(layer.warnings)
        attributes, geometry = pd.DataFrame(layer.features.drop(columns="geometry")), layer.features.geometry
    else:
        table = read_table(path, options, expect=(*PLACE_COLUMNS, *expect))
        attributes = pd.DataFrame(
            {name: table.text(name) for name in table.columns if key(name) != "geometry"}
        )
        geometry = table_geometry(table, "line" in kinds)
    if not len(table) and not (geometry is None and is_data(table.columns)):
        raise InputError(f"{path} has column names but no rows: add them, or export it again.")
    if geometry is None:
        return Features(table, attributes, None, np.zeros(len(table), dtype=bool))
    # Spreadsheets and databases write a missing latitude and longitude as 0, 0.
    at_zero = (geometry.bounds == 0).all(axis=1) & bool(geometry.crs and geometry.crs.is_geographic)
    geometry = geometry.mask(geometry.is_empty | at_zero, None)
    near = None if near is None or near.crs is None else near
    if geometry.crs is None:
        geometry = geometry.set_crs(_unstated_crs(geometry, options, near, table))
    return Features(table, attributes, geometry, _swapped(geometry, near), driver)


def only_placed(features: Features, placed: Flags, labels: pd.Series) -> Features:
    """Return the rows that are `placed`, with a warning that names every other one by row and label.

    Raises an error instead if most rows have no position, since then the file itself is at fault.
    """
    table = features.table
    if features.geometry is None or placed.all():
        return features
    lost = [
        f"{row} ({label})" if label else str(row)
        for row, label in zip(table.rows[~placed], labels[~placed], strict=True)
    ]
    named = f"{table.source.row_word}{'s' * (len(lost) > 1)} {listed(lost, MOST_NAMED)}"
    if placed.mean() < 0.5:
        raise InputError(f"Most of {table.path} has no usable position ({named}): add the coordinates.")
    table.source.warnings.append(f"Skipped in {table.path.name}, for want of a usable position: {named}.")
    return replace(
        features,
        table=table.where(placed),
        attributes=features.attributes[placed].reset_index(drop=True),
        geometry=features.geometry[placed].reset_index(drop=True),
        swapped=features.swapped[placed],
    )


def placed_in(features: Features, crs: Any) -> GeoSeries:
    """Return the geometry in the network's CRS, or raise an error that says what is missing."""
    path, geometry = features.table.path, features.geometry
    if geometry is None:
        raise no_coordinates(features.table)
    if crs is None:
        raise InputError(f"{path} cannot be laid on a network that has no CRS: add --crs.")
    if geometry.crs is None:
        raise ask_for_crs(path, geometry, "--table-crs")
    if features.swapped.any():
        place = f"{features.table.source.row_word} {features.table.rows[features.swapped][0]}"
        raise InputError(f"{path}, {place}: latitude and longitude are swapped; put them right.")
    moved = geometry.to_crs(crs)
    return moved.where(np.isfinite(moved.bounds).all(axis=1), None)


def no_coordinates(table: Table) -> InputError:
    """Return the error for a table that places nothing."""
    return InputError(
        f"{table.path} has no coordinates among {listed(table.columns, 12)}: add columns lat and lon."
    )


def table_geometry(table: Table, lines: bool) -> GeoSeries | None:
    """Return the geometry in a table's columns: WKT, points, or with `lines` two end points."""
    if (column := table.find(*WKT)) and table.text(column).str.contains("(", regex=False).any():
        return GeoSeries(wkt_geometry(table, column))
    for across, up, crs in ((LONGITUDE, LATITUDE, WGS84), (X, Y, None)):
        ends = [
            _coordinates(table, _qualified(across, end), _qualified(up, end), crs) for end in (_STARTS, _ENDS)
        ]
        if lines and ends[0] is not None and ends[1] is not None:
            pairs = np.stack([ends[0], ends[1]], axis=1)
            shapes = shapely.linestrings(np.nan_to_num(pairs))
            return _located(np.where(np.isnan(pairs).any(axis=(1, 2)), None, shapes), crs)
        if (xy := _coordinates(table, across, up, crs)) is not None:
            return _located(np.where(np.isnan(xy).any(axis=1), None, shapely.points(xy)), crs)
    return None


def wkt_geometry(table: Table, column: str) -> Any:
    """Return a column of WKT as an array of flat geometries, None where it is blank."""
    blank = table.is_blank(column)
    text = table.text(column).str.replace(r"(?i)^SRID=[0-9]+;", "", regex=True).to_numpy(object)
    with np.errstate(all="ignore"):
        try:
            shapes = shapely.force_2d(shapely.from_wkt(np.where(blank, None, text), on_invalid="ignore"))
        except NotImplementedError:
            raise InputError(f"{table.path}, column {column} holds curves: export them as lines.") from None
    wrong = shapely.is_missing(shapes) & ~blank
    xy, owner = shapely.get_coordinates(shapes, return_index=True)
    wrong[owner[~(np.abs(xy) < 1e12).all(axis=1)]] = True
    table.refuse(wrong, column, "is not whole WKT: write it like LINESTRING (1 2, 3 4)")
    return shapes


def _located(shapes: Any, crs: str | None) -> GeoSeries:
    geometry = GeoSeries(shapes)
    # Columns called lat and lon sometimes hold northings and eastings.
    return geometry.set_crs(crs) if crs and fits_degrees(geometry) else geometry


def _coordinates(table: Table, across: Iterable[str], up: Iterable[str], crs: str | None) -> Floats | None:
    present = {key(name) for name in table.columns}
    columns = [table.find(*(name for name in names if key(name) in present)) for names in (across, up)]
    if None in columns and across is LONGITUDE:
        columns = [_only_with_word(table, names) for names in (across, up)]
    if None in columns:
        return None
    values = [table.numbers(column, low=-1e9, high=1e9, fraction=crs is not None) for column in columns]
    if crs and np.nanmedian(np.abs(np.append(values, 0))) <= 180:
        values = [table.numbers(column, low=-180, high=180, fraction=True) for column in columns]
    return np.column_stack(values)


def _only_with_word(table: Table, words: Iterable[str]) -> str | None:
    """Return the one column named like "Latitude (WGS84)" or "GPS lat"."""
    found = [
        name for name in table.columns if not set(words).isdisjoint(re.split(r"[\W_]+", name.casefold()))
    ]
    return found[0] if len(found) == 1 else None


def _unstated_crs(
    geometry: GeoSeries, options: ReadOptions, near: GeoSeries | None, table: Table
) -> CRS | None:
    if options.table_crs:
        return parse_crs(options.table_crs, "--table-crs")
    given = parse_crs(options.crs) if options.crs else None
    if given is not None and given.is_geographic == fits_degrees(geometry):
        return given
    if near is None:
        return None
    # Coordinates that land on the roads are evidence, not a guess; the user is still told.
    crs = CRS(WGS84) if fits_degrees(geometry) else near.crs
    placed = geometry.set_crs(crs)
    if np.mean(_is_near(placed, near) | _swapped(placed, near)) < 0.5:
        return None
    table.source.warnings.append(
        f"{table.path.name} states no CRS and was read as {crs.name}, which puts it near the roads."
    )
    return crs


def _is_near(geometry: GeoSeries, near: GeoSeries) -> Flags:
    margin = 0.2 if near.crs.is_geographic else NEAR_M
    bounds, limits = geometry.to_crs(near.crs).bounds.to_numpy(), near.total_bounds
    return ((bounds[:, 2:] > limits[:2] - margin) & (bounds[:, :2] < limits[2:] + margin)).all(axis=1)


def flipped(geometry: GeoSeries) -> GeoSeries:
    """Return the geometry with its two coordinates exchanged."""
    shapes = shapely.transform(geometry.to_numpy(), lambda xy: xy[:, ::-1])
    return GeoSeries(shapes, index=geometry.index, crs=geometry.crs)


def _swapped(geometry: GeoSeries, near: GeoSeries | None) -> Flags:
    if geometry.crs is None:
        return np.zeros(len(geometry), dtype=bool)
    if near is not None:
        return ~_is_near(geometry, near) & _is_near(flipped(geometry), near)
    xy = geometry.bounds.to_numpy()[:, :2]
    if not geometry.crs.is_geographic:
        return np.zeros(len(geometry), dtype=bool)
    impossible = np.abs(xy[:, 1]) > 90
    usable = xy[np.abs(xy[:, 1]) <= 90]
    if len(usable) < 3:
        return impossible
    # With no roads to go by, the other points say where the town is.
    middle = np.median(usable, axis=0)
    return impossible | ((np.hypot(*(xy - middle).T) > 2) & (np.hypot(*(xy[:, ::-1] - middle).T) < 1))
