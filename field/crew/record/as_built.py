"""The GeoPackage that a crew fills in, and how a new plan is merged into one that is already in use.

The earlier file is copied and updated row by row, so that its row ids, and any columns, features, layers,
photos and styles that a crew added, stay as they are.
"""

import sqlite3
from collections.abc import Collection
from contextlib import closing
from dataclasses import dataclass
from itertools import count
from pathlib import Path

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame
from pyproj.exceptions import ProjError

from field.core.errors import InputError
from field.core.layers import WGS84, write_geopackage_layer
from field.crew.record.copies import FILE_NAME, copy_whole, is_blank, is_newer, stamp
from field.crew.record.feature_table import FeatureTable, connect
from field.crew.record.merge import AS_BUILT_COLUMNS, CHECKSUMS, LayerMerge

_MOST_SITES_NAMED = 8


@dataclass(frozen=True)
class _Layer:
    name: str
    key: str
    geometry_type: str
    frame: GeoDataFrame

    def write(self, path: Path, *, empty: bool = False) -> None:
        frame = self.frame.assign(**{CHECKSUMS: ""}).to_crs(WGS84)
        write_geopackage_layer(
            path, self.name, frame[:0] if empty else frame, self.geometry_type, dates=["date"], for_crew=True
        )


def write_as_built(
    folder: Path,
    stops: GeoDataFrame,
    segments: GeoDataFrame,
    zones: GeoDataFrame,
    previous: Path | None,
    other_phases: Collection[str] = (),
) -> list[str]:
    """Write the GeoPackage, merged with the one in the folder `previous`, and return warnings.

    `other_phases` holds the ids of sites that are planned, but are not among these stops.
    """
    layers = [
        _Layer("sites", "site_id", "Point", _site_rows(stops)),
        _Layer("segments", "segment_id", "LineString", segments.assign(planned=True)),
        _Layer("zones", "site_id", "Polygon", zones.assign(planned=True)),
    ]
    path, plan, warnings = folder / FILE_NAME, folder / "planned.gpkg", []
    for layer in layers:
        layer.write(plan)
    earlier = (previous or folder) / FILE_NAME
    if earlier.is_file() and not is_blank(earlier):
        copy_whole(earlier, path)
        try:
            warnings += _left_out(_merge(path, plan, layers, other_phases))
        except (sqlite3.DatabaseError, ProjError) as error:
            warnings.append(_set_aside(earlier, path, error))
    if not path.exists():
        for layer in layers:
            layer.write(path, empty=True)
        _merge(path, plan, layers, (), blank=True)
    plan.unlink()
    return warnings


def _site_rows(stops: GeoDataFrame) -> GeoDataFrame:
    blanks = {
        name: pd.Series(None, index=stops.index, dtype=object if kind == "str" else kind)
        for name, kind in AS_BUILT_COLUMNS.items()
    }
    planned = {
        "planned": np.ones(len(stops), dtype=bool),
        **{
            name: stops[name]
            for name in ("stop", "phase", "verdict", "mount", "pole_id", "aim_deg", "radius_m", "partners")
        },
        "advice": stops["notes"],
        "planned_height_m": stops["height_m"],
        "planned_lon": stops["lon"],
        "planned_lat": stops["lat"],
        "directions": stops["directions"],
    }
    columns = {"site_id": stops["site_id"], "name": stops["name"], **blanks, **planned}
    return GeoDataFrame(columns, geometry=stops.geometry.to_crs(WGS84))


def _merge(
    path: Path, plan: Path, layers: list[_Layer], other_phases: Collection[str], *, blank: bool = False
) -> list[str]:
    """Update a record, and return the ids of its sites with entries that are no longer planned."""
    with closing(sqlite3.connect(path)) as database:
        if is_newer(database):
            raise InputError(
                f"The crew's {FILE_NAME} is from a newer Bluesite: upgrade, or use another folder."
            )
        tables = {name for (name,) in database.execute("SELECT table_name FROM gpkg_contents")}
    for layer in layers:
        if layer.name not in tables:
            layer.write(path, empty=True)
    # A crew's own table, of photos say, may point at any site.
    has_own_tables = bool(tables - {"layer_styles", *(layer.name for layer in layers)})
    with closing(connect(path)) as database, closing(connect(plan)) as planned, database:
        sites, *others = (
            LayerMerge(FeatureTable(database, x.name), FeatureTable(planned, x.name), x.key) for x in layers
        )
        left_out = sites.run(keep_all=has_own_tables, other_phases=other_phases)
        for other in others:
            other.run()
        stamp(database, blank=blank)
    return left_out


def _left_out(ids: list[str]) -> list[str]:
    if not ids:
        return []
    more = f" and {len(ids) - _MOST_SITES_NAMED} more" if len(ids) > _MOST_SITES_NAMED else ""
    return [
        f"The crew has records for sites that this plan leaves out ({', '.join(ids[:_MOST_SITES_NAMED])}"
        f"{more}); {FILE_NAME} keeps them with planned = false. To plan around installed sensors, give them "
        "as --existing."
    ]


def _set_aside(earlier: Path, path: Path, error: Exception) -> str:
    """Replace the half-merged `path` with a whole copy of the earlier record, under another name."""
    for part in path.parent.glob(f"{FILE_NAME}*"):
        part.unlink()
    names = (f"as_built.unreadable{f'-{number}' if number > 1 else ''}.gpkg" for number in count(1))
    aside = next(name for name in names if not earlier.with_name(name).exists())
    copy_whole(earlier, path.with_name(aside))
    return (
        f"The crew's {FILE_NAME} could not be updated ({error}), so it is kept as {aside} beside a blank "
        "one: copy its records across."
    )
