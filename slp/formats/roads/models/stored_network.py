"""A prepared network in one file, kept in the plan folder so that a check does not need the map.

The file is a zip archive of `about.json` and a Parquet table for each part of the network.
"""

import json
import zipfile
import zlib
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import shapely
from geopandas import GeoDataFrame
from geopandas.array import GeometryArray
from pyproj import CRS

from field.core.surroundings import Surroundings
from slp.errors import InputError
from slp.graph import Demand, Network, Provenance, Routes

FORMAT_VERSION = 1
_ABOUT = "about.json"
_LAYERS = ("nodes", "links", "left_out")
_SURROUNDINGS = tuple(part.name for part in fields(Surroundings))
_TRIPS: dict[str, Any] = {"demand": Demand, "routes": Routes}
_DAMAGE = (
    zipfile.BadZipFile, zlib.error, pa.ArrowException, shapely.errors.ShapelyError, EOFError, LookupError,
    OSError, RuntimeError, TypeError, ValueError,
)  # fmt: skip


def store_network(network: Network, path: Path) -> None:
    """Write the whole network. The same network always gives the same bytes."""
    layers = {name: getattr(network, name) for name in _LAYERS}
    layers |= {name: getattr(network.surroundings, name) for name in _SURROUNDINGS}
    layers = {name: layer for name, layer in layers.items() if layer is not None}
    arrays = {"banned_turns": network.banned_turns.ravel()}
    for name in _TRIPS:
        if (trips := getattr(network, name)) is not None:
            arrays |= {f"{name}/{column}": values for column, values in vars(trips).items()}
    about = {
        "format_version": FORMAT_VERSION,
        "provenance": asdict(network.provenance),
        "layers": {name: _description(layer) for name, layer in layers.items()},
    }
    parts = layers | arrays
    with ThreadPoolExecutor(2) as pool, zipfile.ZipFile(path, "w") as archive:
        # A bare ZipInfo has a fixed date.
        archive.writestr(zipfile.ZipInfo(_ABOUT), json.dumps(about), zipfile.ZIP_DEFLATED)
        for name, content in zip(parts, pool.map(_as_parquet, parts.values()), strict=True):
            archive.writestr(zipfile.ZipInfo(f"{name}.parquet"), content)


def open_stored_network(path: Path) -> Network:
    """Return the network exactly as `store_network` was given it."""
    remedy = "copy the plan folder again, or give the map with --network"
    try:
        file = path.open("rb")
    except OSError as error:
        raise InputError(f"Cannot read {path} ({error.strerror}): {remedy}.") from None
    try:
        with file, zipfile.ZipFile(file) as archive:
            about = json.loads(archive.read(_ABOUT))
            if (version := about["format_version"]) > FORMAT_VERSION:
                raise InputError(f"{path} has network format {version}, which is too new: update Bluesite.")
            return _network(archive, about)
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"{path} is cut short or damaged: {remedy}.") from error


def _description(layer: GeoDataFrame) -> dict[str, Any]:
    """Return what Parquet does not keep. Pandas would read an object column back as another type."""
    return {
        "crs": None if layer.crs is None else layer.crs.srs,
        "geometry": layer.geometry.name,
        "objects": [name for name, dtype in layer.dtypes.items() if dtype == np.dtype(object)],
    }


def _as_parquet(part: GeoDataFrame | np.ndarray) -> bytes:
    if isinstance(part, GeoDataFrame):
        wkb = shapely.to_wkb(part.geometry.to_numpy(), byte_order=1)
        table = pa.Table.from_pandas(pd.DataFrame(part).assign(**{part.geometry.name: wkb}), nthreads=1)
    else:
        table = pa.table({"values": part})
    sink = pa.BufferOutputStream()
    pq.write_table(table, sink, compression="zstd", write_statistics=False)
    return bytes(sink.getvalue())


def _network(archive: zipfile.ZipFile, about: dict[str, Any]) -> Network:
    def table(name: str) -> pa.Table:
        return pq.ParquetFile(pa.BufferReader(archive.read(f"{name}.parquet"))).read()

    def array(name: str) -> np.ndarray:
        return np.array(table(name)["values"].to_numpy())

    layers = {name: _layer(table(name), **description) for name, description in about["layers"].items()}
    trips = {
        name: kind(**{column.name: array(f"{name}/{column.name}") for column in fields(kind)})
        for name, kind in _TRIPS.items()
        if f"{name}/origin.parquet" in archive.namelist()
    }
    return Network(
        **{name: layers.get(name) for name in _LAYERS},
        **trips,
        surroundings=Surroundings(**{name: layers.get(name) for name in _SURROUNDINGS}),
        provenance=Provenance.from_dict(about["provenance"]),
        banned_turns=array("banned_turns").reshape(-1, 2),
    )


def _layer(table: pa.Table, crs: str | None, geometry: str, objects: list[str]) -> GeoDataFrame:
    frame = table.to_pandas().copy()  # Arrow's own arrays are read-only
    for name in objects:
        frame[name] = pd.Series(table[name].to_pylist(), frame.index, object)
    shapes = shapely.from_wkb(frame[geometry].to_numpy(object))
    frame[geometry] = GeometryArray(shapes, crs=None if crs is None else CRS(crs))
    return GeoDataFrame(frame, geometry=geometry)
