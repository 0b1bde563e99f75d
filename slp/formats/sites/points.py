"""Read lists of sites, and the points, areas or node ids that restrict a plan."""

from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame, GeoSeries

from slp.errors import InputError
from slp.formats.layers.features import Features, flipped, no_coordinates, only_placed, read_placed
from slp.formats.layers.read_layer import ask_for_crs
from slp.formats.tables.cells import is_data
from slp.formats.tables.columns import Table
from slp.options.reading import ReadOptions

ID_COLUMNS = (
    "site_id", "sensor_id", "reader_id", "reader_identifier", "node_id", "station_id", "id", "site", "sensor",
    "reader", "node", "station",
)  # fmt: skip
_NAME_COLUMNS = ("name", "site_name", "label")


def read_points(path: Path, options: ReadOptions, near: GeoSeries | None = None) -> GeoDataFrame:
    """Return a list of points in its own CRS, with its attributes, `site_id` and `swapped`.

    Ids are unique text, made up where the file has none. A point that is `swapped` had its latitude and
    longitude in each other's place, and is returned put right. `attrs["warnings"]` holds what the user
    should know about how the file was read, such as the rows that were skipped for having no position.
    """
    features = read_placed(Path(path), options, ["point"], near=near, expect=ID_COLUMNS, usual_layer="sites")
    table = features.table
    if features.geometry is None:
        raise no_coordinates(table)
    crs = features.geometry.crs
    single = GeoSeries(features.geometry.map(_single_point, na_action="ignore"), crs=crs)
    placed = single.notna().to_numpy()
    features = only_placed(features, placed, _labels(table))
    if crs is None:
        raise ask_for_crs(table.path, single, "--table-crs")
    return _frame(features, single[placed].reset_index(drop=True), unique=True)


def read_features(path: Path, options: ReadOptions, near: GeoSeries | None = None) -> GeoDataFrame:
    """Return points or polygons as `read_points` does, or a list of node ids with no geometry (all None).

    Ids may repeat. The CRS is None if there is no geometry, or if the rows have ids and no known CRS.
    `attrs["table"]` is the `Table` of the same rows, to read numbers from.
    """
    features = read_placed(
        Path(path), options, ["point", "polygon"], near=near, expect=ID_COLUMNS, usual_layer="sites"
    )
    table, geometry = features.table, features.geometry
    has_ids = table.find(*ID_COLUMNS) is not None
    if geometry is None and not has_ids:
        return _bare_ids(table)
    if geometry is None or (geometry.crs is None and has_ids and near is None):
        geometry = GeoSeries([None] * len(table))
    elif geometry.crs is None and (near is None or near.crs is not None):
        raise ask_for_crs(table.path, geometry, "--table-crs")
    elif geometry.isna().any() and not has_ids:
        features = only_placed(features, geometry.notna().to_numpy(), _labels(table))
        geometry = geometry.dropna().reset_index(drop=True)
    valid = shapely.make_valid(geometry.to_numpy(), method="structure")
    return _frame(features, GeoSeries(valid, crs=geometry.crs), unique=False)


def _labels(table: Table) -> pd.Series:
    """Return what a reader would know each row by: its id, else its name, else its first cell."""
    return table.text(table.find(*ID_COLUMNS, *_NAME_COLUMNS) or next(iter(table.columns), None))


def _single_point(shape: shapely.Geometry) -> shapely.Point | None:
    parts = shapely.get_parts(shape)
    return parts[0] if len(parts) == 1 and parts[0].geom_type == "Point" else None


def _bare_ids(table: Table) -> GeoDataFrame:
    """Return a file that is nothing but numbers, one on each line or all on the first, as ids."""
    if not is_data(table.columns) or (len(table.columns) > 1 and len(table)):
        raise InputError(
            f"{table.path} has neither coordinates nor ids: add columns lat and lon, or node_id."
        )
    ids = [*table.columns, *table.ids(table.columns[0])]
    frame = GeoDataFrame({"site_id": ids, "swapped": False}, geometry=GeoSeries([None] * len(ids)))
    frame.attrs["warnings"] = table.warnings
    return frame


def _frame(features: Features, geometry: GeoSeries, unique: bool) -> GeoDataFrame:
    geometry = geometry.mask(features.swapped, flipped(geometry))
    ids = _site_ids(features, unique)
    own = [name for name in features.attributes if name.casefold() in ("site_id", "swapped")]
    frame = GeoDataFrame(features.attributes.drop(columns=own), geometry=geometry)
    frame.insert(0, "site_id", ids.astype(str))
    frame["swapped"] = features.swapped
    frame.attrs.update(warnings=features.table.warnings, table=features.table)
    return frame


def _site_ids(features: Features, unique: bool) -> pd.Series:
    table = features.table
    # The `id` of a KML placemark is the drawing program's, not the user's.
    names = [name for name in ID_COLUMNS if name != "id" or "KML" not in features.driver]
    column = next(
        (found for name in names if (found := table.find(name)) and not table.is_blank(found).all()), None
    )
    if column is None and (label := table.find(*_NAME_COLUMNS)) and table.text(label).is_unique:
        column = label
    ids = table.ids(column, required=False, unique=unique) if column else table.text(None)
    blank = (ids == "").to_numpy(bool)
    spare = (f"P{number:03d}" for number in range(1, 2 * len(ids) + 1))
    taken = set(ids)
    ids[blank] = np.array([name for name in spare if name not in taken][: blank.sum()], dtype=object)
    return ids
