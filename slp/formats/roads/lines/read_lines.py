"""Read an agency's road layer into single lines with the road columns."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame, GeoSeries

from slp.errors import InputError
from slp.formats.layers.crs import area_in, metric_crs
from slp.formats.layers.features import WKT, table_geometry
from slp.formats.layers.read_layer import ask_for_crs, fits_degrees, is_layer, parse_crs, read_layer
from slp.formats.roads.lines.line_columns import recognise
from slp.formats.roads.lines.nested_cells import with_rules_applied, with_single_values
from slp.formats.roads.lines.recognised import Recognised
from slp.formats.tables.columns import Table
from slp.formats.tables.read_table import read_table, table_of
from slp.graph import OSM_CREDIT, Provenance
from slp.options.reading import ReadOptions

MAX_VERTICES = 20_000_000
_LEFT_OUT = ["road_id", "name", "reason", "geometry"]
# A point further than this from the middle of the layer has no coordinates or wrong ones, such as 0, 0.
_STRAY_M = 2_000_000
_LEAST_SPAN_M = 5.0
_OUTSIDE_CRS_DEGREES = 12.0


@dataclass(frozen=True)
class Lines:
    """LineStrings in a metric CRS, not yet joined, with ROAD_COLUMNS, `start_level` and `end_level`."""

    lines: GeoDataFrame
    left_out: GeoDataFrame
    provenance: Provenance


def read_lines(path: Path, options: ReadOptions, within: shapely.Geometry | None = None) -> Lines:
    """Return the roads in a line layer, or in a table with a column of WKT.

    With `within`, a polygon in WGS 84, only the lines that touch it are read.
    """
    path = Path(path)
    table, geometry = _features(path, options, within)
    if options.crs:
        geometry = geometry.set_crs(parse_crs(options.crs), allow_override=True)
    if geometry.crs is None:
        raise ask_for_crs(path, geometry, "--crs")
    if within is not None:
        inside = geometry.intersects(area_in(within, geometry.crs)).to_numpy()
        if not inside.any():
            raise InputError(f"{path} has no roads in the area: check --area, and the layer's CRS.")
        table, geometry = table.where(inside), geometry[inside].reset_index(drop=True)
    table, geometry = with_rules_applied(with_single_values(table), _in_metres(geometry, path))
    read = recognise(table, geometry, options)
    roads = GeoDataFrame(read.roads, geometry=geometry)
    lines = roads[roads["reason"] == ""].explode().explode()
    lines = lines[(lines.geom_type == "LineString") & (lines.length > 0)]
    unusable = (roads["reason"] == "") & ~roads.index.isin(lines.index)
    roads.loc[unusable, "reason"] = "it has no line with a length and usable coordinates"
    if lines.empty:
        raise InputError(f"{path} holds no drivable roads: give a layer of streets, or check --class-field.")
    lines = _in_travel_direction(lines.reset_index(drop=True))
    copies = _copies(lines)
    left_out = [roads[roads["reason"] != ""], lines[copies].assign(reason="a copy of another line")]
    left_out = pd.concat([frame[_LEFT_OUT] for frame in left_out], ignore_index=True)
    provenance = _provenance(path, read, len(left_out))
    return Lines(
        lines[~copies].drop(columns=["reason", "backward"]).reset_index(drop=True), left_out, provenance
    )


def _features(path: Path, options: ReadOptions, within: shapely.Geometry | None) -> tuple[Table, GeoSeries]:
    if path.suffix.lower() not in (".csv", ".tsv", ".txt", ".xlsx") or is_layer(path):
        layer = read_layer(path, options, ["line"], options.layer, within=within)
        table = table_of(layer.features, path, options)
        table.source.warnings.extend(layer.warnings)
        return table, layer.features.geometry
    table = read_table(path, options, expect=WKT)
    if options.layer:
        table.source.warnings.append(f"--layer has no effect, since {path.name} is a single table.")
    geometry = table_geometry(table, lines=True)
    if geometry is None or not (shapely.get_dimensions(geometry.to_numpy()) == 1).any():
        raise InputError(f"{path} holds no roads: give a street map, a line layer, or a GMNS or TNTP folder.")
    return table, geometry


def _in_metres(geometry: GeoSeries, path: Path) -> GeoSeries:
    if shapely.get_num_coordinates(geometry.to_numpy()).sum() > MAX_VERTICES:
        raise InputError(f"{path} has over {MAX_VERTICES:,} vertices: give a smaller --area.")
    xy, owner = shapely.get_coordinates(geometry.to_numpy(), return_index=True)
    stray_distance = _STRAY_M / 111_000 if geometry.crs.is_geographic else _STRAY_M
    stray = ~(np.abs(xy - np.nanmedian(xy, axis=0)) < stray_distance).all(axis=1)
    if geometry.crs.is_geographic:
        stray &= np.abs(xy[:, 0]) < 170  # the 180th meridian may run through the town
    geometry = geometry.mask(np.isin(np.arange(len(geometry)), owner[stray]), None)
    wrong_crs = InputError(f"{path} does not fit the CRS {geometry.crs.name}: give the right one with --crs.")
    if stray.all():
        raise InputError(f"{path} holds no roads, as no line has usable coordinates: export it again.")
    if (
        geometry.crs.is_projected
        and fits_degrees(geometry)
        and np.ptp(xy[~stray], axis=0).max() < _LEAST_SPAN_M
    ):
        raise wrong_crs
    placed = geometry.to_crs(metric_crs(geometry))
    if (area := geometry.crs.area_of_use) and area.west < area.east:
        lon, lat = placed.dropna()[:1].to_crs(4326).total_bounds[:2]
        if max(area.west - lon, lon - area.east, area.south - lat, lat - area.north) > _OUTSIDE_CRS_DEGREES:
            raise wrong_crs
    return placed.where(np.isfinite(placed.length), None)


def _in_travel_direction(lines: GeoDataFrame) -> GeoDataFrame:
    backward = lines["backward"].to_numpy(bool)
    lines.loc[backward, "geometry"] = lines.geometry[backward].reverse()
    levels = lines[["start_level", "end_level"]].to_numpy()
    lines[["start_level", "end_level"]] = np.where(backward[:, None], levels[:, ::-1], levels)
    return lines


def _copies(lines: GeoDataFrame) -> pd.Series:
    """Mark lines that repeat another, such as one for each route that shares a street."""
    shape = lines.geometry.where(lines["oneway"], lines.geometry.normalize()).to_wkb()
    described = pd.DataFrame({"shape": shape, "oneway": lines["oneway"], "level": lines["level"]})
    counted_first = lines["volume_forward_vph"].isna().sort_values(kind="stable").index
    return described.loc[counted_first].duplicated().sort_index()


def _provenance(path: Path, read: Recognised, left_out: int) -> Provenance:
    names = [layout.name for layout in read.layouts]
    notes = [f"{path.name} has the layout of {' and '.join(names)}."] if names else []
    notes += [layout.note for layout in read.layouts if layout.note]
    if not read.readings:
        notes.append(f"No column of {path.name} was recognised.")
    if read.roads["volume_backward_vph"].notna().any():
        notes.append("The volume of a two-way line is split evenly between its directions.")
    if left_out:
        notes.append(f"{left_out:,} lines are no roads, are empty or are copies: see the layer left_out.")
    credit = next(
        (layout.credit for layout in read.layouts if layout.credit), OSM_CREDIT if read.is_osm else ""
    )
    return Provenance(path.stem, credit).adding(
        *notes,
        warnings=(*read.table.warnings, *read.warnings),
        readings=tuple(read.readings),
        cautions=tuple(read.cautions),
    )
