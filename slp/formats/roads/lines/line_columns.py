"""Recognise the columns of an agency's road layer."""

import re

import numpy as np
import pandas as pd
from geopandas import GeoSeries

from slp.formats.layers.crs import WGS84
from slp.formats.roads import volume_columns as volumes
from slp.formats.roads.lines.layouts import find_column, labels_of, layouts_for
from slp.formats.roads.lines.line_classes import caution_about_classes, set_classes
from slp.formats.roads.lines.line_directions import caution_about_directions, set_directions
from slp.formats.roads.lines.recognised import Recognised
from slp.formats.roads.osm import tags as osm_tags
from slp.formats.tables.cells import key
from slp.formats.tables.columns import Table, listed
from slp.graph import ROAD_COLUMNS, Floats
from slp.options.reading import ReadOptions

_ID = ("road_id", "segment_id", "seg_id", "link_id", "osm_id", "id", "objectid", "fid")
_NAME = (
    "name", "full_name", "full_street_name", "fullstname", "stname_ord", "st_label", "street", "street_name",
    "stname", "str_name", "road_name", "rd_name", "road", "label", "name_1", "strasse", "vejnavn", "nom",
)  # fmt: skip
_REF = ("ref", "route_number", "route_num", "road_number", "rte_num")
_SPEED = (
    "speed_kph", "speed_kmh", "speed_mph", "speed_limit", "speedlim", "spd_limit", "spd_lim", "posted_speed",
    "post_speed", "maxspeed", "speed", "mph", "kph",
)  # fmt: skip
_LANES = (
    "lanes", "num_lanes", "no_lanes", "n_lanes", "number_of_lanes", "lane_count", "total_lanes", "thru_lanes",
    "through_lanes",
)  # fmt: skip
_BRIDGE = ("bridge", "is_bridge", "overpass", "structure", "struct_type", "structure_type", "bridge_flag")
_LEVEL = ("level", "layer", "z_level", "zlev", "z_order")
_END_LEVELS = (
    ("f_zlev", "t_zlev"),
    ("f_elev", "t_elev"),
    ("from_level", "to_level"),
    ("f_level", "t_level"),
    ("fromelev", "toelev"),
)
_NO = (
    "0", "no", "n", "false", "f", "nein", "nej", "non", "at grade", "grade", "ground", "surface", "road",
    "unknown",
)  # fmt: skip
# How agencies write "not known" in a column of speeds or lanes.
_NOT_STATED = r"-.*|0+(?:\.0*)?|9{2,4}(?:\.0*)?|unknown|signals|variable"
_SPEED_VALUE = r"(?:[0-9.]+ *(?:mph|km/?h|kph)? *[;|/-]? *)+"
_FASTEST_KPH = 200
# West, south, east and north of where speed limits are in miles per hour: the United States and Britain.
_MILE_COUNTRIES = ((-125, 25.8, -66.9, 49), (-170, 18, -141, 72), (-5.9, 49.8, 1.8, 61))


def recognise(table: Table, geometry: GeoSeries, options: ReadOptions) -> Recognised:
    """Return what a layer's attributes say of its roads. `geometry` is in a metric CRS."""
    roads = pd.DataFrame({**ROAD_COLUMNS, "backward": False, "reason": ""}, index=range(len(table)))
    layouts = layouts_for(table, options.layouts)
    codes = {one.column: one for layout in reversed(layouts) for one in layout.codes_in(table)}
    ordered = [one for layout in layouts for one in codes.values() if one.scheme == layout.name]
    read = Recognised(table, np.nan_to_num(geometry.length.to_numpy()), roads, layouts, ordered)
    set_classes(read, options)
    set_directions(read, geometry, options)
    _set_ids_and_names(read, options)
    _set_speeds(read, geometry, options)
    _set_levels(read, options)
    _set_lanes(read, options)
    _set_volumes(read, options)
    caution_about_classes(read)
    caution_about_directions(read)
    return read


def _set_ids_and_names(read: Recognised, options: ReadOptions) -> None:
    table, roads = read.table, read.roads
    ids = (read.column("id"), *(table.find(name) for name in _ID))
    column = next((found for found in ids if found and not table.is_blank(found).any()), None)
    roads["road_id"] = table.ids(column).str.replace(";", ",") if column else table.rows.astype(str)
    for target, understood_as, column in (
        ("name", "street name", read.column("name", _NAME, options.name_field)),
        ("ref", "road number", read.column("ref", _REF)),
    ):
        if column:
            roads[target] = table.ids(column, required=False).where(~table.is_blank(column), "")
            read.explain(column, understood_as, roads[target] != "")


def _each_way(read: Recognised, role: str) -> list[str]:
    """Return a layout's columns for the drawn direction and for the other, if it has them."""
    found = [read.column(f"{role}_{side}") for side in ("forward", "backward")]
    return [found[0] or found[1] or "", found[1] or found[0] or ""] if any(found) else []


def _set_speeds(read: Recognised, geometry: GeoSeries, options: ReadOptions) -> None:
    roads, columns = read.roads, [] if options.speed_field else _each_way(read, "speed")
    if not columns and (column := read.column("speed", _SPEED, options.speed_field)):
        columns = [column, column]
    if not columns:
        if options.speed_unit:
            read.warnings.append("--speed-unit has no effect, since no column was found: add --speed-field.")
        return
    ahead, behind = (read.table.text(name).str.lower().str.replace(",", ".") for name in columns)
    text, column = ahead.mask(roads["backward"] | (ahead == ""), behind), ", ".join(dict.fromkeys(columns))
    speed = text.map({value: osm_tags.speed_kph(value) for value in text.unique()}).to_numpy(float, copy=True)
    unstated = text.str.fullmatch(_NOT_STATED).to_numpy(bool)
    speed[unstated | ~(text.str.fullmatch(_SPEED_VALUE).to_numpy(bool) | (key(column) == "maxspeed"))] = (
        np.nan
    )
    bare = ~text.str.contains("mph|km|kph").to_numpy(bool)
    stated = [layout.speed_unit for layout in read.layouts if layout.speed_unit and not options.speed_field]
    unit = options.speed_unit or next(iter(stated), "mph" if "mph" in key(column) else None)
    in_doubt = speed[bare & (speed > 0) & read.kept]
    if unit is None and (re.search("kph|km", key(column)) or key(column) == "maxspeed" or not len(in_doubt)):
        unit = "kph"
    if unit is None:
        unit = _likely_speed_unit(in_doubt, geometry)
        read.warnings.append(f"Speeds in {column} were taken to be in {unit}: if not, set --speed-unit.")
    speed = np.where(bare & (unit == "mph"), speed * osm_tags.KPH_PER_MPH, speed)
    speed[speed > _FASTEST_KPH] = np.nan
    roads["speed_kph"] = np.where(np.isnan(speed), roads["speed_kph"], speed)
    read.warn_unread(
        columns[0], np.isnan(speed) & ~unstated, "have no possible speed, and were given their class's"
    )
    read.explain(column, f"speed ({unit})" if len(in_doubt) else "speed", ~np.isnan(speed))


def _likely_speed_unit(speeds: Floats, geometry: GeoSeries) -> str:
    if np.quantile(speeds, 0.98) > 85:
        return "kph"
    if np.mean(speeds % 10 == 5) > 0.3:
        return "mph"
    lon, lat = geometry.dropna()[:1].to_crs(WGS84).total_bounds[:2]
    in_miles = any(west < lon < east and south < lat < north for west, south, east, north in _MILE_COUNTRIES)
    return "mph" if in_miles and np.median(speeds) < 50 else "kph"


def _set_levels(read: Recognised, options: ReadOptions) -> None:
    table, roads = read.table, read.roads
    standard = [
        codes for codes in read.codes if codes.gives & {"bridge", "tunnel"} and not options.bridge_field
    ]
    for codes in standard:
        _mark_structures(read, codes.column, codes.mean("bridge"), codes.mean("tunnel"))
    if column := read.column("bridge", () if read.is_osm or standard else _BRIDGE, options.bridge_field):
        text = labels_of(table, column)
        number = table.numbers(column, low=-9, high=9, strict=False)
        below = text.str.contains("tunnel|under").to_numpy(bool) | ((number < 0) & (number > 0).any())
        if options.bridge_field or "struct" not in key(column):
            above = ~(text.isin(_NO).to_numpy(bool) | table.is_blank(column) | below)
        else:
            above = text.str.contains("bridge|viaduct|overpass|elevated").to_numpy(bool)
            read.warn_unread(
                column, number > 0, "were not taken for bridges: if they are, set --bridge-field"
            )
        roads[["bridge", "tunnel", "level"]] = False, False, 0
        _mark_structures(read, column, above, below)
        roads["level"] = np.where(above, np.fmax(np.round(number), 1), roads["level"])
    if not read.is_osm and (column := find_column(table, ("tunnel", "is_tunnel"))):
        below = ~(labels_of(table, column).isin(_NO).to_numpy(bool) | table.is_blank(column))
        _mark_structures(read, column, np.zeros(len(table), dtype=bool), below)
    if (column := read.column("level", () if read.is_osm else _LEVEL)) and (
        level := _levels(table, column, from_ground=column == read.column("level"))
    ) is not None:
        roads["level"] = np.where(level != 0, level, roads["level"])
        if level.any():
            read.explain(column, "level above or below ground", level != 0)
    roads["start_level"] = roads["end_level"] = roads["level"]
    for names in _END_LEVELS:
        columns = [table.find(name) for name in names]
        start, end = (_levels(table, column) if column else None for column in columns)
        if start is not None and end is not None:
            roads["start_level"], roads["end_level"] = start, end
            roads["level"] = np.where(start + end >= 0, np.maximum(start, end), np.minimum(start, end))
            read.explain(f"{columns[0]}, {columns[1]}", "level of each end", roads["level"] != 0)


def _mark_structures(read: Recognised, column: str, bridge: np.ndarray, tunnel: np.ndarray) -> None:
    roads = read.roads
    roads["bridge"] |= bridge
    roads["tunnel"] |= tunnel
    roads["level"] = np.where(tunnel, -1, np.where(bridge, 1, roads["level"]))
    if (bridge | tunnel).any():
        read.explain(column, "bridges and tunnels", bridge | tunnel)


def _levels(table: Table, column: str, from_ground: bool = False) -> Floats | None:
    """Return levels counted from the usual one, or None if the column holds heights or the like."""
    level = table.numbers(column, strict=False, fraction=True)
    known = level[~np.isnan(level)]
    if from_ground:
        return np.nan_to_num(level).round().clip(-9, 9)
    if not len(known) or np.abs(known).max() > 9 or (known % 1).any():
        return None
    return np.nan_to_num(level - (np.median(known).round() if len(known) > len(level) / 2 else 0))


def _set_lanes(read: Recognised, options: ReadOptions) -> None:
    roads, oneway = read.roads, read.roads["oneway"].to_numpy(bool)
    if not options.lanes_field and (columns := _each_way(read, "lanes")):
        ahead, behind = (_lanes(read, column) for column in columns)
        roads["lanes_forward"] = np.where(roads["backward"], behind, ahead)
        roads["lanes_backward"] = np.where(oneway, np.nan, behind)
        read.explain(", ".join(dict.fromkeys(columns)), "lanes each way", roads["lanes_forward"].notna())
    elif column := read.column("lanes", () if read.is_osm else _LANES, options.lanes_field):
        lanes = _lanes(read, column)
        roads["lanes_forward"] = np.where(oneway, lanes, np.maximum(lanes // 2, 1))
        roads["lanes_backward"] = roads["lanes_forward"].where(~oneway)
        read.explain(column, "lanes, both directions together", ~np.isnan(lanes))


def _lanes(read: Recognised, column: str) -> Floats:
    text = read.table.text(column).str.lower()
    unstated = text.str.fullmatch(_NOT_STATED).to_numpy(bool)
    lanes = text.map({value: osm_tags.lane_count(value) for value in text.unique()}).to_numpy(float)
    read.warn_unread(
        column, np.isnan(lanes) & ~unstated, "have no possible number of lanes, and were given their class's"
    )
    return np.where(unstated, np.nan, lanes)


def _set_volumes(read: Recognised, options: ReadOptions) -> None:
    table, roads = read.table, read.roads
    chosen = read.column("volume", (), options.volume_field)
    columns = [chosen] if chosen else volumes.volume_columns(table)
    if not columns:
        if options.volume_unit:
            read.warnings.append(
                "--volume-unit has no effect, since no column was found: add --volume-field."
            )
        elif daily := [name for name in volumes.possible_volume_columns(table) if volumes.named_period(name)]:
            read.warnings.append(f"{listed(daily)} may hold traffic volumes: to use one, set --volume-field.")
        return
    volume, origin = volumes.newest_volumes(table, columns)
    if not (period := options.volume_unit or volumes.usual_period(columns[0])):
        period = volumes.period_by_size(volume)
        read.warnings.append(
            f"{columns[0]} in {table.path.name} was taken to be {period}, from its size: see --volume-unit."
        )
    oneway = roads["oneway"].to_numpy(bool)
    volume = volume * (options.peak_share if period == volumes.DAILY else 1) / np.where(oneway, 1, 2)
    roads["volume_forward_vph"], roads["volume_backward_vph"] = volume, np.where(oneway, np.nan, volume)
    for at in np.unique(origin[origin >= 0]):
        words = volumes.period_words(period, options.peak_share)
        read.explain(columns[at], f"{words}, where there is none newer" if at else words, origin == at)
    if (absurd := volumes.is_incredible(roads, volume) & read.kept).any():
        read.warnings.append(
            f"The volume of {absurd.sum():,} lines in {table.path.name} was used, but is not credible "
            "for their "
            f"class of road ({listed(roads['road_id'][absurd])}): check --volume-field and --volume-unit."
        )
