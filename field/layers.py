"""Write vector layers whose columns and types never depend on the rows.

A layer's schema is its frame's dtypes, so an empty frame or a blank column is still typed. fiona writes
with that schema declared; pyogrio writes the same one where fiona is missing or would be slow.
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
# fiona builds a Python object for each value, which takes seconds on a city's links.
_MOST_ROWS_FOR_FIONA = 2000
_DTYPES = {"bool": "boolean", "int": "Int64", "float": "float64"}


def write_geojson(path: Path, frame: GeoDataFrame, geometry_type: str) -> None:
    """Write RFC 7946 GeoJSON (WGS 84, 7 decimals, about a centimetre), replacing any file at `path`.

    `geometry_type` is `Point`, `LineString`, `Polygon`, one of their `Multi` forms, or `Unknown`.
    """
    path.unlink(missing_ok=True)
    options = {"RFC7946": "YES", "COORDINATE_PRECISION": "7"}
    _write(path, frame.to_crs(WGS84), "GeoJSON", path.stem, geometry_type, (), {}, options)


def write_geopackage_layer(
    path: Path, layer: str, frame: GeoDataFrame, geometry_type: str, *, dates: Collection[str] = ()
) -> None:
    """Add or replace one layer, in the frame's own CRS, of a GeoPackage that is made if need be.

    `dates` names the columns that hold days (ISO text, or blank). A new file is version 1.2, since older
    QGIS warns about later ones.
    """
    # A user's own `fid` or `geom` stays an ordinary column.
    taken = {str(name).lower() for name in frame.columns if name != frame.geometry.name}
    options = {"FID": unused_name("fid", taken), "GEOMETRY_NAME": unused_name("geom", taken)}
    _write(path, frame, "GPKG", layer, geometry_type, dates, {"VERSION": "1.2"}, options)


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
) -> None:
    table, schema = _typed(frame, dates)
    shapes = frame.geometry.to_numpy()
    drawable = np.isfinite(shapely.bounds(shapes)).all(axis=1)
    shapes = np.where(drawable, shapely.force_2d(shapes), None)
    crs = frame.crs.to_wkt() if frame.crs else None
    if len(frame) <= _MOST_ROWS_FOR_FIONA and importlib.util.find_spec("fiona"):
        import fiona

        declared = {"geometry": geometry_type, "properties": schema}
        options = {**file_options, **layer_options}
        named = {"layer": layer} if driver == "GPKG" else {}
        rows = table.astype(object).where(table.notna(), None).to_numpy().tolist()
        with fiona.open(path, "w", driver=driver, schema=declared, crs=crs, **named, **options) as sink:
            sink.writerecords(
                {
                    "geometry": _mapping(shape, geometry_type),
                    "properties": dict(zip(schema, row, strict=True)),
                }
                for shape, row in zip(shapes, rows, strict=True)
            )
        return

    from pyogrio import raw

    raw.write(
        str(path),
        shapely.to_wkb(shapes),
        [_array(table[name], kind) for name, kind in schema.items()],
        list(schema),
        field_mask=[table[name].isna().to_numpy() for name in schema],
        layer=layer,
        driver=driver,
        geometry_type=geometry_type,
        crs=crs,
        encoding="UTF-8",
        promote_to_multi=geometry_type.startswith("Multi"),
        dataset_options=file_options,
        layer_options=layer_options,
    )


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
            values = values.astype(object).map(_text, na_action="ignore")
        columns[name] = values.astype(_DTYPES.get(kind, object)).reset_index(drop=True)
        schema[name] = "date" if label in dates else kind
    return pd.DataFrame(columns, index=range(len(frame))), schema


def _text(value: Any) -> str:
    if isinstance(value, np.ndarray):
        value = value.tolist()
    return (
        json.dumps(value, ensure_ascii=False, default=str) if isinstance(value, list | dict) else str(value)
    )


def _array(values: pd.Series, kind: str) -> np.ndarray:
    if kind == "date":
        return pd.to_datetime(values).to_numpy().astype("datetime64[D]")
    dtype, blank = {"bool": (bool, False), "int": (np.int64, 0), "float": (float, np.nan)}.get(
        kind, (object, None)
    )
    return values.to_numpy(dtype=dtype, na_value=blank)


def _mapping(shape: Any, geometry_type: str) -> dict[str, Any] | None:
    if shape is None:
        return None
    mapping = shape.__geo_interface__
    if geometry_type == "Multi" + mapping["type"]:
        return {"type": geometry_type, "coordinates": [mapping["coordinates"]]}
    return mapping
