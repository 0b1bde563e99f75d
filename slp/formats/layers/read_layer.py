"""Read a vector layer through GDAL or as GeoParquet, and settle its coordinate system."""

import json
import re
import warnings
import zipfile
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyogrio
import shapely
from geopandas import GeoDataFrame, GeoSeries
from pyogrio.errors import DataLayerError, DataSourceError
from pyproj import CRS
from pyproj.exceptions import CRSError

from slp.errors import InputError
from slp.formats.layers.crs import area_in
from slp.formats.layers.geoparquet import parquet_files, read_geoparquet
from slp.formats.tables.cells import is_workbook
from slp.formats.tables.columns import listed
from slp.formats.tables.decoding import (
    code_page_warning,
    guess_code_page,
    require_file,
    text_blocks,
    unpacked,
)
from slp.formats.tables.other_formats import refuse_other_format
from slp.options.reading import ReadOptions

MAX_FEATURES = 2_000_000
MAX_UNPACKED_BYTES = 2 << 30
_LAYER_SUFFIXES = (".shp", ".gpkg", ".geojson", ".json", ".kml", ".gpx", ".gml", ".fgb", ".tab", ".mif")
_BINARY_STARTS = (b"SQLite format", b"\x00\x00\x27\x0a", b"fgb\x03", b"PAR1\x15")
_DIMENSIONS = {"point": 0, "line": 1, "polygon": 2}
_DRAWING_COLUMNS = ("tessellate", "extrude", "visibility", "drawOrder", "altitudeMode", "icon", "sym")


@dataclass(frozen=True)
class Layer:
    """Features as the file has them, in two dimensions, with their CRS if it states one."""

    features: GeoDataFrame
    name: str
    driver: str
    warnings: tuple[str, ...]


def parse_crs(text: str, where: str = "--crs") -> CRS:
    """Return the horizontal CRS that an EPSG code, WKT or PROJ string names."""
    try:
        crs = CRS.from_user_input(int(text) if re.fullmatch(r"\s*[0-9]{1,9}\s*", text) else text.strip())
    except CRSError:
        crs = None
    if crs is None or not (crs.is_geographic or crs.is_projected):
        raise InputError(f"{where} cannot be {text[:60]!r}: give a code such as EPSG:4326 or EPSG:25832.")
    return crs.to_2d()


def fits_degrees(geometry: GeoSeries) -> bool:
    """Return whether the coordinates could be longitude and latitude, in either order."""
    return bool(np.all(np.abs(shapely.get_coordinates(geometry.to_numpy())) <= 180))


def ask_for_crs(path: Path, geometry: GeoSeries, flag: str) -> InputError:
    """Return the error for coordinates whose CRS is unknown."""
    if fits_degrees(geometry):
        return InputError(f"{path} states no CRS: if it is in longitude and latitude, add {flag} EPSG:4326.")
    return InputError(f"{path} states no CRS that fits its coordinates: add {flag} with its EPSG code.")


def is_layer(path: Path) -> bool:
    """Return whether the path holds a layer, and not a table."""
    if path.is_dir() or path.suffix.lower() in (*_LAYER_SUFFIXES, ".kmz", ".dxf"):
        return True
    require_file(path)
    refuse_other_format(path)
    if zipfile.is_zipfile(path):
        return not is_workbook(path) and bool(_zipped_sources(path))
    return _start(path).startswith((*_BINARY_STARTS, b"{", b"<"))


def read_layer(
    path: Path,
    options: ReadOptions,
    kinds: Collection[str],
    name: str | None = None,
    usual: str = "",
    *,
    within: shapely.Geometry | None = None,
) -> Layer:
    """Return the layer called `name`, else the only one with geometry of `kinds` (point, line, polygon).

    Among several, the one called `usual` is taken. With `within`, a polygon in WGS 84 around the roads that
    are wanted, features outside it may be skipped.
    """
    remarks: list[str] = []
    wanted = " or ".join(f"{kind}s" for kind in kinds)
    refuse_other_format(path)
    try:
        with warnings.catch_warnings(action="ignore"):
            found = [
                (source, str(layer), str(shape))
                for source in _sources(path, options, remarks)
                for layer, shape in (
                    pyogrio.list_layers(source) if isinstance(source, str) else [(path.stem, "Unknown")]
                )
                if shape is not None
            ]
            layers = [
                _read(source, layer, path, options, within)
                for source, layer in _named(found, kinds, name, usual, path)
            ]
    except (DataSourceError, DataLayerError, shapely.errors.ShapelyError, CRSError, UnicodeError) as error:
        raise _unreadable(path) from error
    dimensions = [_DIMENSIONS[kind] for kind in kinds]
    shapes = [one.features.geometry[~one.features.geometry.is_empty] for one in layers]
    layers = [
        one
        for one, drawn in zip(layers, shapes, strict=True)
        if np.isin(shapely.get_dimensions(drawn), dimensions).any()
    ]
    if not layers and within is not None:
        raise InputError(f"{path} has no roads in the area: check --area, and the layer's CRS.")
    if not layers:
        roads = "roads, as it has no " if list(kinds) == ["line"] else ""
        raise InputError(f"{path} holds no {roads}{wanted}: give a file that does.")
    if len(layers) > 1 and "KML" not in layers[0].driver:
        remedy = "choose one with --layer" if list(kinds) == ["line"] else "export the one you mean"
        raise InputError(
            f"{path} has several layers of {wanted} ({listed(one.name for one in layers)}): {remedy}."
        )
    # The folders of a KML file are one list.
    features = pd.concat([one.features for one in layers], ignore_index=True)
    if "KML" in layers[0].driver or layers[0].driver == "GPX":
        features = features.drop(columns=list(_DRAWING_COLUMNS), errors="ignore").dropna(axis=1, how="all")
    return Layer(features, layers[0].name, layers[0].driver, (*remarks, *layers[0].warnings))


def _named(
    found: list[tuple[Any, str, str]], kinds: Collection[str], name: str | None, usual: str, path: Path
) -> list[tuple[Any, str]]:
    if name is not None:
        chosen = [(source, layer) for source, layer, _ in found if layer.casefold() == name.casefold()]
        if not chosen:
            names = listed((layer for _, layer, _ in found), 12)
            raise InputError(f"{path} has no layer {name!r}: set --layer to one of {names}.")
        return chosen[:1]
    words = (*kinds, "unknown", "collection", "curve", "surface")
    fitting = [
        (source, layer) for source, layer, shape in found if any(word in shape.lower() for word in words)
    ]
    return [pair for pair in fitting if pair[1].casefold() in (usual, "waypoints")][:1] or fitting


def _read(
    source: Any, layer: str, path: Path, options: ReadOptions, within: shapely.Geometry | None
) -> Layer:
    if isinstance(source, list):
        return Layer(read_geoparquet(source, MAX_FEATURES, within), layer, "Parquet", ())
    if isinstance(source, bytes):
        # Counting first would parse the JSON twice more.
        info: Any
        info, selected = {"features": 0, "driver": "GeoJSON"}, None
    else:
        info, selected = pyogrio.read_info(source, layer=layer), layer
    stated_crs = parse_crs(options.crs) if options.crs else info.get("crs")
    box = area_in(within, stated_crs).bounds if within is not None and stated_crs else None
    too_many = InputError(
        f"{path} has over {MAX_FEATURES:,} features: cut it down, or for roads give a smaller --area."
    )
    if info["features"] > MAX_FEATURES and box is None:
        raise too_many
    is_shapefile = info["driver"] == "ESRI Shapefile"
    # With no .cpg file, GDAL falls back on Latin-1, which keeps every byte for a better guess below.
    encoding = (
        "ISO-8859-1" if is_shapefile and (options.encoding or not _has_code_page(source, layer)) else None
    )
    features = pyogrio.read_dataframe(
        source,
        layer=selected,
        force_2d=True,
        on_invalid="fix",
        encoding=encoding,
        datetime_as_string=True,
        bbox=box,
        max_features=MAX_FEATURES + 1 if box else None,
    )
    if box and len(features) > MAX_FEATURES:
        raise too_many
    remarks = _decode(features, path, options) if encoding else ()
    if is_shapefile and features.geometry.isna().any() and _is_cut_short(source):
        raise _unreadable(path)
    crs = features.crs
    if crs is not None and not (crs.is_projected or (crs.is_geographic and fits_degrees(features.geometry))):
        # GDAL calls all GeoJSON WGS 84, even in feet.
        features = features.set_crs(None, allow_override=True)
    elif crs is not None and "undefined" in crs.name.lower():
        features = features.set_crs(None, allow_override=True)
    return Layer(features, layer, info["driver"], remarks)


def _has_code_page(source: str, layer: str) -> bool:
    metadata = Path(source).parent if Path(source).is_file() else Path(source)
    return any((metadata / f"{layer}.{suffix}").is_file() for suffix in ("cpg", "CPG")) or (
        pyogrio.read_info(source, layer=layer)["encoding"] == "UTF-8" and source.startswith("/vsizip/")
    )


def _is_cut_short(source: str) -> bool:
    if not Path(source).is_file():
        return False
    with Path(source).open("rb") as file:
        return int.from_bytes(file.read(28)[24:]) * 2 > Path(source).stat().st_size


def _decode(features: GeoDataFrame, path: Path, options: ReadOptions) -> tuple[str, ...]:
    """Decode again, in place, text that was read as Latin-1."""
    columns = [name for name in features.columns if pd.api.types.is_string_dtype(features[name].dropna())]
    texts = {text for name in columns for text in features[name].dropna().unique() if not text.isascii()}
    data = "\n".join(sorted(texts)).encode("latin-1", "replace")
    is_utf8 = "\ufffd" not in data.decode("utf-8", "replace")
    encoding = "utf-8" if is_utf8 else options.encoding or guess_code_page(data)
    mended = {text: text.encode("latin-1", "replace").decode(encoding, "replace") for text in texts}
    for name in columns if mended else ():
        features[name] = features[name].map(lambda text: mended.get(text, text))
    return () if is_utf8 or options.encoding else (code_page_warning(path, encoding),)


def _start(path: Path) -> bytes:
    with unpacked(path) as stream:
        start = stream.read(400)
    return (
        start
        if start.startswith(_BINARY_STARTS)
        else start.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    )


def _sources(path: Path, options: ReadOptions, remarks: list[str]) -> list[Any]:
    """Return paths for GDAL, or the bytes of a JSON file, or one list of Parquet files."""
    if parts := parquet_files(path):
        return [parts]
    if path.is_dir():
        inside = sorted(item for item in path.iterdir() if item.suffix.lower() in (*_LAYER_SUFFIXES, ".gdb"))
        return [str(item.resolve()) for item in inside or [path]]
    require_file(path)
    if path.suffix.lower() != ".kmz" and zipfile.is_zipfile(path):
        return [f"/vsizip/{{{path.resolve()}}}/{member}" for member in _zipped_sources(path)]
    if not zipfile.is_zipfile(path) and _start(path).startswith(b"{"):
        # GDAL reads JSON only as plain UTF-8.
        return [
            "".join(text_blocks(path, options.encoding, MAX_UNPACKED_BYTES, remarks, lines=False)).encode()
        ]
    return [str(path.resolve())]


def _zipped_sources(path: Path) -> list[str]:
    try:
        with zipfile.ZipFile(path) as archive:
            members = [item for item in archive.infolist() if not item.filename.startswith("__MACOSX")]
    except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError) as error:
        raise _unreadable(path) from error
    if sum(item.file_size for item in members) > MAX_UNPACKED_BYTES:
        raise InputError(f"{path} unpacks to more than {MAX_UNPACKED_BYTES >> 30} GB: cut it down.")
    databases = {found[0] for item in members if (found := re.match(r"(?i).*\.gdb(?=/)", item.filename))}
    return sorted(
        databases | {item.filename for item in members if item.filename.lower().endswith(_LAYER_SUFFIXES)}
    )


def _is_json(path: Path) -> bool:
    try:
        content = json.loads(path.read_bytes()) if path.stat().st_size < 100 << 20 else None
    except (OSError, ValueError, RecursionError):
        return False
    return isinstance(content, dict) and "features" not in content and "type" not in content


def _unreadable(path: Path) -> InputError:
    if path.suffix.lower() == ".shp" and not any(path.with_suffix(end).exists() for end in (".shx", ".SHX")):
        return InputError(f"{path} lacks its .shx file: keep a shapefile's .shx, .dbf and .prj beside it.")
    if _is_json(path):
        return InputError(
            f"{path} is JSON but not GeoJSON, which is not supported: export it as GeoJSON or CSV."
        )
    return InputError(
        f"{path} is not a map layer, or is damaged or cut short: export it again as a GeoPackage."
    )
