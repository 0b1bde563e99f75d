"""The GeoPackage that a crew fills in, and how a new plan is merged into one that is already in use.

The earlier file is copied and updated row by row, so that its row ids, and any columns, features, layers,
photos and styles that a crew added, stay as they are.
"""

import re
import shutil
import sqlite3
from contextlib import closing
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame
from pyproj import Geod

from field.core.errors import InputError
from field.core.layers import WGS84, write_geopackage_layer
from field.crew.feature_table import FeatureTable, connect, shape_of

FILE_NAME = "as_built.gpkg"
FORMAT_VERSION = 1
AS_BUILT_COLUMNS = {
    "status": "str",
    "serial": "str",
    "height_m": "float64",
    "height_ft": "float64",
    "date": "str",
    "notes": "str",
}
_DESCRIPTION = "Bluesite crew pack, format "
_SET_ASIDE = "as_built.unreadable*.gpkg"
# A site of the same id that is planned farther away than this is another site.
_SAME_SITE_M = 100.0
_DRAGGED_M = 0.1


@dataclass(frozen=True)
class _Layer:
    name: str
    key: str
    geometry_type: str
    frame: GeoDataFrame


def write_as_built(
    folder: Path, stops: GeoDataFrame, segments: GeoDataFrame, zones: GeoDataFrame, previous: Path | None
) -> list[str]:
    """Write the GeoPackage, merged with the one in the folder `previous`, and return warnings."""
    layers = [
        _Layer("sites", "site_id", "Point", _site_rows(stops)),
        _Layer("segments", "segment_id", "LineString", segments.assign(planned=True).to_crs(WGS84)),
        _Layer("zones", "site_id", "Polygon", zones.assign(planned=True).to_crs(WGS84)),
    ]
    path, fresh = folder / FILE_NAME, folder / "fresh.gpkg"
    for layer in layers:
        write_geopackage_layer(fresh, layer.name, layer.frame, layer.geometry_type, dates=["date"])
    with closing(sqlite3.connect(fresh)) as database, database:
        _stamp(database)
    for earlier in previous.glob(_SET_ASIDE) if previous else ():
        shutil.copyfile(earlier, folder / earlier.name)
    if previous is None or not (previous / FILE_NAME).is_file():
        fresh.replace(path)
        return []
    try:
        kept = _merge(previous / FILE_NAME, path, fresh, layers)
    except sqlite3.DatabaseError as error:
        if getattr(error, "sqlite_errorname", "") in ("SQLITE_BUSY", "SQLITE_LOCKED"):
            raise InputError(
                f"{previous / FILE_NAME} is being written by another program: close it there and run again."
            ) from None
        names = (_SET_ASIDE.replace("*", f"-{number}" if number > 1 else "") for number in count(1))
        aside = next(name for name in names if not (folder / name).exists())
        shutil.copyfile(previous / FILE_NAME, folder / aside)
        fresh.replace(path)
        return [
            f"The crew's {FILE_NAME} could not be updated ({error}), so it is kept as {aside} beside a blank "
            "one: copy its records across."
        ]
    fresh.unlink()
    if not kept:
        return []
    listed = ", ".join(kept[:8]) + (f" and {len(kept) - 8} more" if len(kept) > 8 else "")
    return [
        f"The crew has records for sites that this plan leaves out ({listed}); {FILE_NAME} keeps them with "
        "planned = false. To plan around installed sensors, give them as --existing."
    ]


def _site_rows(stops: GeoDataFrame) -> GeoDataFrame:
    blanks = {
        name: pd.Series(None, index=stops.index, dtype=object if kind == "str" else kind)
        for name, kind in AS_BUILT_COLUMNS.items()
    }
    planned = {
        "planned": np.ones(len(stops), dtype=bool),
        **{
            name: stops[name]
            for name in ("stop", "verdict", "mount", "pole_id", "aim_deg", "radius_m", "partners")
        },
        "advice": stops["notes"],
        "planned_height_m": stops["height_m"],
        "planned_lon": stops["lon"],
        "planned_lat": stops["lat"],
        "directions": stops["directions"],
    }
    columns = {"site_id": stops["site_id"], "name": stops["name"], **blanks, **planned}
    return GeoDataFrame(columns, geometry=stops.geometry.to_crs(WGS84))


def _stamp(database: sqlite3.Connection) -> None:
    database.execute(
        "UPDATE gpkg_contents SET description = ? WHERE table_name = 'sites'",
        (f"{_DESCRIPTION}{FORMAT_VERSION}",),
    )


def _merge(earlier: Path, path: Path, fresh: Path, layers: list[_Layer]) -> list[str]:
    """Update a copy of the earlier file, and return the ids of recorded sites that are no longer planned."""
    with closing(sqlite3.connect(earlier)) as source, closing(sqlite3.connect(path)) as copy:
        # A read fails when the file stays locked, where the backup would wait for ever.
        source.execute("BEGIN")
        contents = dict(source.execute("SELECT table_name, description FROM gpkg_contents"))
        # The backup includes edits that an open QGIS still holds in its write-ahead log.
        source.backup(copy)
        copy.execute("PRAGMA journal_mode = DELETE")
    version = re.match(_DESCRIPTION + r"(\d+)", contents.get("sites") or "")
    if version and int(version[1]) > FORMAT_VERSION:
        raise InputError(f"{earlier} was written by a newer Bluesite: upgrade, or use another folder.")
    for layer in layers:
        if layer.name not in contents:
            write_geopackage_layer(path, layer.name, layer.frame, layer.geometry_type, dates=["date"])
    # A crew's own table, of photos say, may point at any site.
    has_own_tables = bool(contents.keys() - {"layer_styles", *(layer.name for layer in layers)})

    with closing(connect(path)) as database, closing(connect(fresh)) as plan, database:
        kept = [
            _merge_layer(database, plan, layer, has_own_tables and layer.name == "sites") for layer in layers
        ]
        _stamp(database)
    return kept[0]


def _merge_layer(
    database: sqlite3.Connection, plan: sqlite3.Connection, layer: _Layer, keep_all: bool
) -> list[str]:
    table = FeatureTable(database, layer.name)
    planned = FeatureTable(plan, layer.name)
    if table.srs_id != planned.srs_id:
        raise sqlite3.DatabaseError(f"its layer {layer.name} is no longer in WGS 84")
    for name, kind in planned.columns.items():
        if name not in table.columns:
            table.add_column(name, kind)
    ours = [name for name in planned.columns if name not in AS_BUILT_COLUMNS]
    theirs = [name for name in table.columns if name not in ours]

    def recorded(row: sqlite3.Row) -> bool:
        filled = any(row[name] not in (None, "") for name in theirs)
        return filled or row["planned"] is None or _dragged(row, row[table.geometry])

    # Recorded rows come first, so that they are the ones matched.
    waiting: dict[Any, list[sqlite3.Row]] = {}
    for row in sorted(table.rows(), key=lambda row: (not recorded(row), not row["planned"])):
        waiting.setdefault(row[layer.key], []).append(row)
    for new in planned.rows():
        values = {name: new[name] for name in ours}
        same = waiting.get(new[layer.key], [])
        old = next((row for row in same if not recorded(row) or _same_place(row, new)), None)
        if old is None:
            table.insert({**values, table.geometry: new[planned.geometry]})
            continue
        same.remove(old)
        # Where a crew has put a site is a record too.
        stays = layer.name == "sites" and recorded(old)
        table.update(old, values if stays else {**values, table.geometry: new[planned.geometry]})

    left_out = []
    for row in (row for rows in waiting.values() for row in rows if row["planned"] is not None):
        if recorded(row) or keep_all:
            table.update(row, {"planned": False, **({"stop": None} if "stop" in ours else {})})
            left_out += [str(row[layer.key])] * recorded(row)
        else:
            table.delete(row)
    table.forget_extent()
    return left_out


def _planned_place(row: sqlite3.Row) -> tuple[float, float] | None:
    values = dict(zip((name.lower() for name in row.keys()), row, strict=True))  # noqa: SIM118
    lon, lat = values.get("planned_lon"), values.get("planned_lat")
    return (lon, lat) if isinstance(lon, float) and isinstance(lat, float) else None


def _apart_m(one: tuple[float, float], other: tuple[float, float]) -> float:
    return Geod(ellps="WGS84").inv(*one, *other)[2]


def _dragged(row: sqlite3.Row, blob: bytes | None) -> bool:
    place = _planned_place(row)
    return bool(place and blob and _apart_m(place, shape_of(blob).bounds[:2]) > _DRAGGED_M)


def _same_place(old: sqlite3.Row, new: sqlite3.Row) -> bool:
    before, now = _planned_place(old), _planned_place(new)
    return old["planned"] is not None and (
        before is None or now is None or _apart_m(before, now) <= _SAME_SITE_M
    )
