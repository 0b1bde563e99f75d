"""Write vector layers whose columns and types never depend on the rows.

A layer's schema is its frame's dtypes, so an empty frame or a blank column is still typed. fiona writes the
crew's layers with that schema declared; pyogrio, which is faster, writes the same schema for all others.
"""

import importlib.util
import json
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

WGS84 = "EPSG:4326"
# Layers are written as drafts and then moved into place, so each step need not wait for the disk.
_GDAL_SETTINGS = {"OGR_SQLITE_SYNCHRONOUS": "OFF", "OGR_SQLITE_JOURNAL": "MEMORY"}
_DTYPES = {"bool": "boolean", "int": "Int64", "float": "float64"}


def write_geojson(path: Path, frame: GeoDataFrame, geometry_type: str, *, for_crew: bool = False) -> None:
    """Write RFC 7946 GeoJSON (WGS 84, 7 decimals, about a centimetre), replacing any file at `path`.

    `geometry_type` is `Point`, `LineString`, `Polygon`, one of their `Multi` forms, or `Unknown`.
    """
    path.unlink(missing_ok=True)
    options = {"RFC7946": "YES", "COORDINATE_PRECISION": "7"}
    _write(path, frame.to_crs(WGS84), "GeoJSON", path.stem, geometry_type, (), {}, options, for_crew)


def write_geopackage_layer(
    path: Path,
    layer: str,
    frame: GeoDataFrame,
    geometry_type: str,
    *,
    dates: Collection[str] = (),
    for_crew: bool = False,
) -> None:
    """Add or replace one layer, in the frame's own CRS, of a GeoPackage that is made if need be.

    `dates` names the columns that hold days (ISO text, or blank). A new file is version 1.2, since older
    QGIS warns about later ones.
    """
    # A user's own `fid` or `geom` stays an ordinary column.
    taken = {str(name).lower() for name in frame.columns if name != frame.geometry.name}
    options = {"FID": unused_name("fid", taken), "GEOMETRY_NAME": unused_name("geom", taken)}
    _write(path, frame, "GPKG", layer, geometry_type, dates, {"VERSION": "1.2"}, options, for_crew)


def unused_name(name: str, taken: Collection[str]) -> str:
    """Return the name, numbered if it is among the lower-case names `taken`."""
    found, number = name, 1
    while found.lower() in taken:
        number += 1
        found = f"{name}_{number}"
    return found


def _write(
    path: Path,
    frame: GeoDataFrame,
    driver: str,
    layer: str,
    geometry_type: str,
    dates: Collection[str],
    file_options: dict[str, str],
    layer_options: dict[str, str],
    for_crew: bool,
) -> None:
    table, schema = _typed(frame, dates)
    shapes = _shapes(frame, geometry_type)
    crs = frame.crs.to_wkt() if frame.crs else None
    if for_crew and importlib.util.find_spec("fiona"):
        import fiona

        declared = {"geometry": geometry_type, "properties": schema}
        options = {**file_options, **layer_options}
        named = {"layer": layer} if driver == "GPKG" else {}
        rows = table.astype(object).where(table.notna(), None).to_numpy().tolist()
        with (
            fiona.Env(**_GDAL_SETTINGS),
            fiona.open(path, "w", driver=driver, schema=declared, crs=crs, **named, **options) as sink,
        ):
            sink.writerecords(
                {
                    "geometry": getattr(shape, "__geo_interface__", None),
                    "properties": dict(zip(schema, row, strict=True)),
                }
                for shape, row in zip(shapes, rows, strict=True)
            )
        return

    import pyarrow as pa
    import pyogrio

    types = {"bool": pa.bool_(), "int": pa.int64(), "float": pa.float64()}
    columns = {
        name: pa.array(table[name], types.get(kind, pa.string()), from_pandas=True)
        for name, kind in schema.items()
    }
    columns |= {name: columns[name].cast(pa.date32()) for name, kind in schema.items() if kind == "date"}
    geometry_name = layer_options.get("GEOMETRY_NAME") or unused_name(
        "geometry", {name.lower() for name in schema}
    )
    before = {name: pyogrio.get_gdal_config_option(name) for name in _GDAL_SETTINGS}
    pyogrio.set_gdal_config_options(_GDAL_SETTINGS)
    try:
        pyogrio.write_arrow(
            pa.table({**columns, geometry_name: pa.array(shapely.to_wkb(shapes), pa.binary())}),
            str(path),
            layer=layer,
            driver=driver,
            geometry_name=geometry_name,
            geometry_type=geometry_type,
            crs=crs,
            dataset_options=file_options,
            layer_options=layer_options,
        )
    finally:
        pyogrio.set_gdal_config_options(before)


def _shapes(frame: GeoDataFrame, geometry_type: str) -> np.ndarray:
    """Return flat geometries of the layer's type, and None for those that cannot be drawn."""
    shapes = frame.geometry.to_numpy().copy()
    shapes[~np.isfinite(shapely.bounds(shapes)).all(axis=1)] = None
    raised = shapely.has_z(shapes)
    shapes[raised] = shapely.force_2d(shapes[raised])
    if geometry_type.startswith("Multi"):
        single = shapely.get_type_id(shapes) == shapely.GeometryType[geometry_type[5:].upper()]
        shapes[single] = [getattr(shapely, geometry_type)([shape]) for shape in shapes[single]]
    return shapes


def _typed(frame: GeoDataFrame, dates: Collection[str]) -> tuple[pd.DataFrame, dict[str, str]]:
    """Return the attributes under names that differ in more than case, and each one's field type."""
    columns: dict[str, pd.Series] = {}
    schema: dict[str, str] = {}
    for label, values in frame.drop(columns=frame.geometry.name).items():
        name = unused_name(str(label), {known.lower() for known in schema})
        kind = {"b": "bool", "i": "int", "u": "int", "f": "float"}.get(values.dtype.kind, "str")
        if kind == "float":
            values = values.astype(float).replace([np.inf, -np.inf], np.nan)
        elif kind == "str" and not isinstance(values.dtype, pd.StringDtype):
            values = values.astype(object).map(_text, na_action="ignore").astype(object)
        columns[name] = values.astype(_DTYPES.get(kind, values.dtype)).reset_index(drop=True)
        schema[name] = "date" if label in dates else kind
    return pd.DataFrame(columns, index=range(len(frame))), schema


def _text(value: Any) -> str:
    if isinstance(value, np.ndarray):
        value = value.tolist()
    return (
        json.dumps(value, ensure_ascii=False, default=str) if isinstance(value, list | dict) else str(value)
    )
