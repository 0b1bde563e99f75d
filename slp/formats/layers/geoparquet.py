"""Read GeoParquet, which the GDAL in pyogrio's wheels cannot."""

import json
from pathlib import Path

import geopandas
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import shapely
from geopandas import GeoDataFrame
from pyproj.exceptions import CRSError

from slp.errors import InputError
from slp.formats.layers.crs import WGS84, area_in


def parquet_files(path: Path) -> list[Path]:
    """Return the file if it is Parquet, or the parts in a folder that holds only Parquet; else nothing."""
    files = sorted(path.glob("[!._]*")) if path.is_dir() else [path]
    return files if all(map(_is_parquet, files)) else []


def _is_parquet(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(5) == b"PAR1\x15"
    except OSError:
        return False


def read_geoparquet(
    files: list[Path], most_features: int, within: shapely.Geometry | None = None
) -> GeoDataFrame:
    """Return the features of all the files, in two dimensions, in a column called `geometry`.

    Files that store each feature's bounding box are read only around `within`, a polygon in WGS 84.
    """
    try:
        box = _box(files[0], within)
        if (
            box is None
            and sum(pyarrow.parquet.read_metadata(file).num_rows for file in files) > most_features
        ):
            raise InputError(f"{files[0]} has over {most_features:,} features: cut it down, or give --area.")
        features = pd.concat([_read(file, box) for file in files], ignore_index=True)
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError, KeyError, CRSError, shapely.errors.ShapelyError) as error:
        raise InputError(f"{files[0]} is damaged or cut short: download or export it again.") from error
    others = features.select_dtypes("geometry").columns
    return GeoDataFrame(
        pd.DataFrame(features).drop(columns=others), geometry=features.geometry.force_2d().values
    )


def _box(path: Path, within: shapely.Geometry | None) -> tuple[float, ...] | None:
    geo = json.loads((pyarrow.parquet.read_schema(path).metadata or {}).get(b"geo", "{}"))
    column = geo.get("columns", {}).get(geo.get("primary_column"), {})
    # With no `crs` key, GeoParquet is in WGS 84.
    if within is None or "covering" not in column or not (crs := column.get("crs", WGS84)):
        return None
    return area_in(within, crs).bounds


def _read(path: Path, box: tuple[float, ...] | None) -> GeoDataFrame:
    schema = pyarrow.parquet.read_schema(path)
    if b"geo" in (schema.metadata or {}):
        features = geopandas.read_parquet(path, bbox=box)
        # OSMnx keeps the ids of its nodes in the index.
        return features.reset_index(drop=features.index.names == [None])
    # Some databases write WKB without GeoParquet's metadata, and so without a CRS.
    column = next((item.name for item in schema if "geom" in item.name and "binary" in str(item.type)), None)
    if column is None:
        raise InputError(
            f"{path} is a Parquet table with no geometry, which is not supported: export it as CSV."
        )
    table = pd.read_parquet(path)
    return GeoDataFrame(table.drop(columns=column), geometry=shapely.from_wkb(table[column].to_numpy()))
