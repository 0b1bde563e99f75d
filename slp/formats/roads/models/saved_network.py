"""Read back the parts of a written network that GMNS has no place for, and notice what was edited."""

import json
import warnings
from contextlib import AbstractContextManager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from field.core.surroundings import Surroundings
from slp.errors import InputError
from slp.formats.tables.columns import Table
from slp.formats.tables.read_table import table_of
from slp.graph import Network, Provenance
from slp.options.reading import ReadOptions

FORMAT_VERSION = 1
VERSION_COLUMN = "bluesite_format_version"
PACKAGE = "network.gpkg"
ABOUT = "bluesite_about"
AS_WRITTEN = "bluesite_as_written"
MOVEMENTS = "movements"
SURROUNDINGS = ("buildings", "poles", "railways")
LEFT_OUT_COLUMNS = ["road_id", "name", "reason"]
WATCHED = ("length_m", "speed_kph", "free_time_s", "travel_time_s", "volume_vph", "cov")
_SOURCE_OF = {"volume_vph": "volume_source", "cov": "cov_source", "travel_time_s": "travel_time_source"}


def quiet_gdal() -> AbstractContextManager[Any]:
    """Return a context without GDAL's remarks, such as on a layer that has no CRS."""
    return warnings.catch_warnings(action="ignore")


def is_package(path: Path) -> bool:
    """Return whether the file is a GeoPackage that `bluesite network` wrote."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        if file.read(6) != b"SQLite":
            return False
    try:
        with quiet_gdal():
            return ABOUT in pyogrio.list_layers(path)[:, 0]
    except (DataSourceError, DataLayerError):
        return False


def is_ours(config: dict[str, str], folder: Path) -> bool:
    """Return whether this product wrote the network, and refuse a newer format."""
    version = config.get(VERSION_COLUMN, "")
    if version and version not in map(str, range(1, FORMAT_VERSION + 1)):
        raise InputError(f"{folder} has network format {version}, which is too new: update Bluesite.")
    return bool(version)


def _layers(path: Path, *names: str, read_geometry: bool = True) -> dict[str, Any]:
    try:
        with quiet_gdal():
            present = pyogrio.list_layers(path)[:, 0]
            return {
                name: pyogrio.read_dataframe(path, layer=name, force_2d=True, read_geometry=read_geometry)
                if name in present
                else None
                for name in names
            }
    except (DataSourceError, DataLayerError) as error:
        raise InputError(f"{path} is damaged: run bluesite network again.") from error


def package_tables(path: Path, options: ReadOptions) -> dict[str, Table]:
    """Return the GeoPackage's layers as the GMNS tables node, link, config and any movement."""
    about, nodes, links, movements = _layers(path, ABOUT, "nodes", "links", MOVEMENTS).values()
    if nodes is None or links is None:
        raise InputError(f"{path} lacks its layer nodes or links: run bluesite network again.")
    corner = nodes.bounds
    nodes = nodes.assign(x_coord=corner["minx"], y_coord=corner["miny"])
    links = links.assign(wkt=shapely.to_wkt(links.geometry.to_numpy(), rounding_precision=-1))
    frames = {"config": about, "node": nodes, "link": links, "movement": movements}
    return {part: table_of(frame, path, options) for part, frame in frames.items() if frame is not None}


def with_saved_parts(network: Network, path: Path) -> Network:
    """Add the surroundings, the lines left out and the provenance, from a folder or its GeoPackage."""
    package = path / PACKAGE if path.is_dir() else path
    if not is_package(package):
        return network.noting(
            warnings=(f"{package} is missing or damaged, so buildings and poles are unknown.",)
        )
    layers = _layers(package, ABOUT, AS_WRITTEN, "left_out", *SURROUNDINGS)
    for name in ("left_out", *SURROUNDINGS):
        if (frame := layers[name]) is not None and network.crs is not None:
            layers[name] = frame.to_crs(network.crs) if frame.crs else frame.set_crs(network.crs)
    try:
        said = json.loads(layers[ABOUT]["provenance"][0])
        provenance = Provenance.from_dict({**said, "title": network.provenance.title})
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{package} is damaged: run bluesite network again.") from error
    parts = [part for part in (layers["left_out"], network.left_out) if part is not None and len(part)]
    network = replace(
        network,
        left_out=pd.concat(parts, ignore_index=True) if parts else None,
        surroundings=Surroundings(**{name: layers[name] for name in SURROUNDINGS}),
        provenance=provenance.adding(*network.provenance.notes, warnings=network.provenance.warnings),
    )
    if (written := layers[AS_WRITTEN]) is None:
        return network
    if path.is_dir() and _was_edited(package, written):
        warning = (
            f"{PACKAGE} was edited, but the CSV files were read: to use its edits, give it as the input."
        )
        network = network.noting(warnings=(warning,))
    return _with_edits(network, written)


def _was_edited(package: Path, written: pd.DataFrame) -> bool:
    links = _layers(package, "links", read_geometry=False)["links"]
    if links is None or len(links) != len(written):
        return True
    now = links.rename(columns={"length": "length_m", "free_speed": "speed_kph"}).reindex(columns=WATCHED)
    values = [
        frame.apply(pd.to_numeric, errors="coerce").to_numpy(float) for frame in (now, written[list(WATCHED)])
    ]
    return not np.allclose(values[0], values[1], equal_nan=True)


def _with_edits(network: Network, written: pd.DataFrame) -> Network:
    """Label the values that the user typed as theirs, and carry a new speed or length into the times."""
    links = network.links.copy()
    before = written.drop_duplicates("link_id").set_index("link_id").reindex(links["link_id"]).astype(float)
    before = before.reset_index(drop=True)
    if network.crs is not None:
        drawn_m = links.length
        moved = np.isclose(links["length_m"], before["length_m"]) & (
            (drawn_m - before["length_m"]).abs() > 0.1
        )
        links.loc[moved, "length_m"] = drawn_m[moved]
    # A spreadsheet keeps only the digits that it shows.
    changed = {
        name: before[name].notna()
        & links[name].notna()
        & ~np.isclose(links[name], before[name], rtol=1e-4, atol=1e-5)
        for name in WATCHED
    }
    for name, source in _SOURCE_OF.items():
        links.loc[changed[name], source] = "measured"
    slower = (links["length_m"] / links["speed_kph"]) / (before["length_m"] / before["speed_kph"])
    redrawn = (changed["length_m"] | changed["speed_kph"]) & ~changed["free_time_s"] & np.isfinite(slower)
    links.loc[redrawn, "free_time_s"] *= slower[redrawn]
    delayed = (
        (redrawn | changed["free_time_s"])
        & (links["travel_time_source"] != "measured")
        & (before["free_time_s"] > 0)
    )
    links.loc[delayed, "travel_time_s"] *= (links["free_time_s"] / before["free_time_s"])[delayed]
    edited = int(np.any(list(changed.values()), axis=0).sum())
    network = replace(network, links=links)
    return (
        network.noting(f"{edited:,} links were edited; typed values are labelled as measured.")
        if edited
        else network
    )
