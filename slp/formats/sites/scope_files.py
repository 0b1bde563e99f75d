"""Read what a plan is for: its study area, its road weights and its journeys."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame, GeoSeries

from slp.errors import InputError
from slp.formats.layers.crs import WGS84
from slp.formats.layers.features import Features, no_coordinates, placed_in, read_placed
from slp.formats.tables.columns import Table
from slp.options.reading import ReadOptions

_NAME_COLUMNS = (
    "name",
    "journey",
    "journey_name",
    "route_name",
    "route",
    "road_name",
    "road",
    "street",
    "street_name",
    "stname",
    "fullname",
    "ref",
)
_ORDER_COLUMNS = ("sequence", "seq", "order")
_WEIGHT_COLUMNS = ("weight", "road_weight", "priority")
_BOTH_WAYS = ("", "both", "two-way", "twoway", "both ways")
_BOX = re.compile(r"[-+\d.\s]+(,[-+\d.\s]+)+")


@dataclass(frozen=True)
class DrawnJourney:
    """A journey as the user gave it: lines, or points in driving order."""

    name: str
    shapes: np.ndarray
    forward_only: bool


def read_area(area: Path, options: ReadOptions) -> shapely.Geometry:
    """Return the polygons of a file, or the box "W,S,E,N", as one shape in WGS 84."""
    # A config file puts its own folder in front of the box.
    if _BOX.fullmatch(area.name):
        return _box(area.name)
    features = read_placed(area, options, ["polygon"], usual_layer="area")
    shapes = shapely.make_valid(placed_in(features, WGS84).dropna().to_numpy(), method="structure")
    polygons = shapes[shapely.area(shapes) > 0]
    if not len(polygons):
        raise InputError(f"{area} holds no polygon to serve as --area: give a boundary, or W,S,E,N.")
    return shapely.union_all(polygons)


def _box(text: str) -> shapely.Geometry:
    try:
        west, south, east, north = map(float, text.split(","))
    except ValueError:
        west = south = east = north = np.nan
    if not (-180 <= west < east <= 180 and -90 <= south < north <= 90):
        raise InputError(
            f"The area cannot be {text!r}: give west, south, east and north in degrees, "
            "such as 6.05,50.75,6.12,50.79."
        )
    return shapely.box(west, south, east, north)


def read_road_weights(
    path: Path, options: ReadOptions, roads: GeoSeries
) -> tuple[GeoDataFrame, tuple[str, ...]]:
    """Return lines and polygons in the roads' CRS, with `weight` and the file's `row`, and warnings."""
    features = read_placed(path, options, ["line", "polygon"], near=roads, expect=_WEIGHT_COLUMNS)
    table, shapes = features.table, _whole_shapes(features, roads)
    weight = table.numbers(table.need(*_WEIGHT_COLUMNS), required=True, low=0, high=1000)
    if (shapely.get_dimensions(shapes) == 0).any():
        raise InputError(f"{path} holds points, which cover no road: give --road-weights lines or areas.")
    shapes = shapely.make_valid(shapes, method="structure")
    return GeoDataFrame({"weight": weight, "row": table.rows}, geometry=shapes, crs=roads.crs), table.warnings


def read_journeys(
    path: Path, options: ReadOptions, roads: GeoSeries
) -> tuple[list[DrawnJourney], tuple[str, ...]]:
    """Return a journey for each name in the file, in the roads' CRS, and warnings."""
    features = read_placed(path, options, ["line", "point"], near=roads, expect=_NAME_COLUMNS)
    table, shapes = features.table, _whole_shapes(features, roads)
    if (shapely.get_dimensions(shapes) == 2).any():
        raise InputError(f"{path} holds polygons: give --journeys lines or points, or use it as --area.")
    rows = pd.DataFrame(
        {"name": _names(table, shapes, options), "shape": shapes, "forward": _forward_only(table)}
    )
    if column := table.find(*_ORDER_COLUMNS):
        rows = rows.iloc[np.argsort(table.numbers(column), kind="stable")]
    journeys = []
    for name, group in rows.groupby("name", sort=False):
        parts = shapely.get_parts(group["shape"].to_numpy())
        kinds = set(shapely.get_dimensions(parts))
        if kinds == {0, 1} or (kinds == {0} and len(parts) < 2):
            raise InputError(f"In {path}, give {name or 'the journey'} either lines, or two or more points.")
        forward = bool(group["forward"].any())
        if name or kinds == {0}:
            journeys.append(DrawnJourney(str(name) or "Journey", parts, forward))
        else:
            lines = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(parts), directed=forward))
            names = [f"Journey {number}" for number in range(1, len(lines) + 1)]
            journeys += [DrawnJourney(label, lines[[row]], forward) for row, label in enumerate(names)]
    return journeys, table.warnings


def journey_rows(journeys: list[DrawnJourney], crs: Any) -> GeoDataFrame:
    """Return a layer from which `read_journeys` gives these journeys again."""
    rows = [
        (journey.name, "forward" if journey.forward_only else "both", shape)
        for journey in journeys
        for shape in journey.shapes
    ]
    return GeoDataFrame(rows, columns=["name", "direction", "geometry"], crs=crs)


def _whole_shapes(features: Features, roads: GeoSeries) -> np.ndarray:
    if features.geometry is None:
        raise no_coordinates(features.table)
    shapes, table = placed_in(features, roads.crs), features.table
    if shapes.isna().any():
        place = f"{table.source.row_word} {table.rows[shapes.isna().to_numpy()][0]}"
        raise InputError(f"{table.path}, {place} has no position: add one, or remove the row.")
    return shapely.force_2d(shapes.to_numpy())


def _names(table: Table, shapes: np.ndarray, options: ReadOptions) -> np.ndarray:
    names = pd.Series("", index=range(len(table)), dtype=str)
    for column in filter(None, map(table.find, (*_NAME_COLUMNS, options.name_field or "name"))):
        names = names.where(names != "", table.text(column).str.strip())
    if (shapely.get_dimensions(shapes) == 0).all():
        # A spreadsheet often names a journey only in its first row.
        names = names.mask(names == "").ffill().fillna("")
    return names.to_numpy(object)


def _forward_only(table: Table) -> np.ndarray:
    column = table.find("direction")
    words = table.text(column).str.strip().str.casefold()
    unknown = ~words.isin(("forward", *_BOTH_WAYS))
    if unknown.any():
        # Roads selected from an agency's layer bring that layer's own direction codes.
        table.source.warnings.append(
            f"In {table.path.name}, the direction {words[unknown].iloc[0]!r} is neither forward nor both, "
            "so that journey is measured both ways."
        )
    return (words == "forward").to_numpy()
