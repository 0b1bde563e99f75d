"""Reduce lists and records in a road layer's cells to single values: OSMnx's lists and Overture's rules."""

import ast
import json
import re
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely
from geopandas import GeoSeries
from shapely.ops import substring

from slp.formats.roads.class_codes import MEANINGS, class_of
from slp.formats.roads.lines.layouts import find_column
from slp.formats.tables.cells import key
from slp.formats.tables.columns import Table, listed

Rule = dict[str, Any]
_MISSING = pa.array(["nan", "NaN", "None", "<NA>", "NULL", "null", "<Null>", "[]"])
_LIST = r"^\[[^{]*\]$|^\([0-9]+:.*\)$"  # as Python or JSON writes one, and as GDAL does
_AVERAGED = ("lanes", "maxspeed")
_CARS = {"vehicle", "motor_vehicle", "car"}
# A rule's end this close to a vertex is at that vertex.
_SNAP_M = 2.0


def with_single_values(table: Table) -> Table:
    """Return the table with words for a missing value made empty, and one value in place of each list."""
    cells = {}
    for column, text in table.cells.items():
        cells[column] = pc.if_else(pc.is_in(text, _MISSING), "", text)
        if pc.any(pc.match_substring_regex(cells[column], _LIST)).as_py():
            encoded = pc.dictionary_encode(cells[column])
            single = [_single(cell, key(column)) for cell in encoded.dictionary.to_pylist()]
            cells[column] = pa.array(single, pa.string()).take(encoded.indices)
    return replace(table, cells=cells)


def _single(cell: str, name: str) -> str:
    if not re.match(_LIST, cell):
        return cell
    items = re.findall(r"""'([^']*)'|"([^"]*)"|([^\s,'"][^,]*)""", re.sub(r"^\([0-9]+:|^\[|[\])]$", "", cell))
    values = [value for item in items if (value := "".join(item).strip()) not in ("", "nan", "None", "null")]
    if name in _AVERAGED:
        return ";".join(values)
    if name == "highway":
        ranks = {meaning: rank for rank, meaning in enumerate(MEANINGS)}
        values.sort(key=lambda value: ranks.get(class_of(value), len(ranks)))
    return values[0] if values else ""


def with_rules_applied(table: Table, geometry: GeoSeries) -> tuple[Table, GeoSeries]:
    """Return Overture's segments cut where a rule starts or ends, with the value that holds on each piece.

    `geometry` is in metres. Any other layer is returned as it is.
    """
    subtype = table.find("subtype")
    if not (subtype and table.find("class") and (table.text(subtype) == "road").any()):
        return table, geometry
    # GeoJSON has no column for a property that no feature has.
    if not (table.find("access_restrictions") or table.find("access_res")) and table.find("connectors"):
        table = replace(table, cells=table.cells | {"access_restrictions": pa.array([""] * len(table))})
    columns = {find_column(table, [name]) or table.find(name): reduce for name, reduce in _REDUCERS.items()}
    reducers = {column: reduce for column, reduce in columns.items() if column}
    rules = {column: _rules(table, column, reduce) for column, reduce in reducers.items()}
    rows, shapes = [], []
    values: dict[str, list[str]] = {column: [] for column in reducers}
    for row, line in enumerate(geometry):
        own = {column: rules[column][row] for column in reducers}
        cuts = sorted({0.0, 1.0, *(end for found in own.values() for rule in found for end in _span(rule))})
        cuts = cuts if shapely.get_type_id(line) == shapely.GeometryType.LINESTRING else [0.0, 1.0]
        for (start, end), piece in zip(pairwise(cuts), _pieces(line, cuts), strict=True):
            if len(cuts) > 2 and piece.length == 0:
                continue
            rows.append(row)
            shapes.append(piece)
            middle = (start + end) / 2
            for column, found in own.items():
                here = [rule for rule in found if _span(rule)[0] <= middle <= _span(rule)[1]]
                values[column].append(reducers[column](here))
    table = table.where(np.array(rows))
    cells = table.cells | {column: pa.array(text, pa.string()) for column, text in values.items()}
    return replace(table, cells=cells), GeoSeries(shapes, crs=geometry.crs)


def _rules(table: Table, column: str, reduce: Callable[[list[Rule]], str]) -> list[list[Rule]]:
    """Return each cell's rules, and warn of cells that cannot be read, as a shapefile's may be cut short."""
    text = table.text(column)
    parsed = {cell: _parsed(cell, reduce) for cell in text.unique()}
    if (unread := text.isin([cell for cell, found in parsed.items() if found is None]).to_numpy(bool)).any():
        table.source.warnings.append(
            f"{column} cannot be read in {unread.sum():,} lines of {table.path.name} "
            f"({table.source.row_word} "
            f"{listed(table.rows[unread])}), and was ignored there: export the layer as GeoParquet or "
            "GeoJSON."
        )
    return [parsed[cell] or [] for cell in text]


def _parsed(cell: str, reduce: Callable[[list[Rule]], str]) -> list[Rule] | None:
    if not cell.startswith(("[", "{")):
        return [{"primary": cell}] if cell else []
    for parse in (json.loads, ast.literal_eval):
        try:
            found = parse(cell)
            rules = [dict(rule) for rule in (found if isinstance(found, list) else [found])]
            for rule in rules:
                # A rule of the wrong shape fails here, where its cell can be named.
                _span(rule)
                reduce([rule])
        except (ValueError, SyntaxError, TypeError, AttributeError, KeyError, RecursionError, MemoryError):
            continue
        return rules
    return None


def _span(rule: Rule) -> tuple[float, float]:
    start, end = rule.get("between") or (0, 1)
    return min(max(float(start), 0), 1), min(max(float(end), 0), 1)


def _pieces(line: Any, cuts: list[float]) -> list[Any]:
    if len(cuts) == 2:
        return [line]
    steps = np.hypot(*np.diff(shapely.get_coordinates(line), axis=0).T)
    vertices, along = np.r_[0, steps.cumsum()], np.array(cuts) * line.length
    nearest = vertices[np.abs(vertices - along[:, None]).argmin(axis=1)]
    along = np.where(np.abs(nearest - along) < _SNAP_M, nearest, along)
    return [substring(line, start, end) for start, end in pairwise(along)]


def _holds_for_cars(rule: Rule, heading: str) -> bool:
    """Return whether a rule applies at all hours to any car that drives this way."""
    when = rule.get("when") or {}
    if when.get("during") or when.get("vehicle") or when.get("heading") not in (None, heading):
        return False
    return not when.get("mode") or not _CARS.isdisjoint(when["mode"])


def _is_open(rules: list[Rule], heading: str) -> bool:
    """Return whether public traffic may drive this way. The last rule that applies decides."""
    is_open = True
    for rule in (rule for rule in rules if _holds_for_cars(rule, heading)):
        when, allowed = rule.get("when") or {}, rule.get("access_type") != "denied"
        if not (who := {*(when.get("using") or ()), *(when.get("recognized") or ())}):
            if not allowed and when.get("heading"):
                return False  # no later permission lifts a one-way rule
            is_open = allowed
        elif allowed and who.isdisjoint(("at_destination", "as_customer")) and not when.get("heading"):
            is_open = False  # open only to owners, deliveries and the like
    return is_open


def _access(rules: list[Rule]) -> str:
    return ("closed", "backward", "forward", "both")[
        2 * _is_open(rules, "forward") + _is_open(rules, "backward")
    ]


def _speed(rules: list[Rule]) -> str:
    limits = [
        rule["max_speed"]
        for rule in rules
        if rule.get("max_speed") and (_holds_for_cars(rule, "forward") or _holds_for_cars(rule, "backward"))
    ]
    return f"{limits[-1]['value']} {limits[-1]['unit']}" if limits else ""


def _last(name: str) -> Callable[[list[Rule]], str]:
    return lambda rules: next((str(rule[name]) for rule in reversed(rules) if rule.get(name) is not None), "")


_REDUCERS: dict[str, Callable[[list[Rule]], str]] = {
    "names": _last("primary"),
    "routes": lambda rules: ";".join(dict.fromkeys(str(rule["ref"]) for rule in rules if rule.get("ref"))),
    "access_restrictions": _access,
    "speed_limits": _speed,
    "road_flags": lambda rules: " ".join(flag for rule in rules for flag in rule.get("values") or ()),
    "level_rules": _last("value"),
}
