"""Recognise the columns of an agency's road layer."""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from geopandas import GeoSeries

from slp.formats.layers.crs import WGS84
from slp.formats.roads import directions
from slp.formats.roads.class_codes import (
    MEANINGS,
    NOT_A_ROAD,
    RAMP,
    class_of,
    code_meanings,
    functional_classes,
)
from slp.formats.roads.osm import tags as osm_tags
from slp.formats.roads.volume_columns import peak_volumes, volume_column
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
_FUNCTIONAL = (
    "f_system",
    "functional_class",
    "func_class",
    "funcl",
    "fun_class",
    "fed_class",
    "nfc",
    "fc",
    "f_class",
)
_MAJOR = ("major_road", "main_road", "is_major")
_MAJOR_RANKS = {
    **dict.fromkeys(("1", "y", "yes", "true"), "primary"),
    "2": "secondary",
    "3": "tertiary",
    **dict.fromkeys(("", "0", "n", "no", "false"), "local"),
}
_CLASS = (
    "highway", *_FUNCTIONAL, "road_class", "rd_class", "street_class", "st_class", "class", "classification",
    "artdescript", "function", "facility_type", "mtfcc", "road_type", "category", "type", *_MAJOR,
)  # fmt: skip
_ONEWAY = ("oneway", "one_way_dir", "oneway_cd", "is_oneway", "dir_travel", "trafdir", "traffic_direction")
# These may just as well hold the N of "N Main St".
_MAYBE_ONEWAY = ("direction", "directionality", "travel_dir", "flow_dir", "flow", "dir", "sens")
_SPEED = (
    "speed_kph", "speed_kmh", "speed_mph", "speed_limit", "speedlim", "speed_limi", "spd_limit", "spd_lim",
    "posted_speed", "post_speed", "maxspeed", "speed", "mph", "kph",
)  # fmt: skip
_LANES = (
    "lanes",
    "num_lanes",
    "no_lanes",
    "n_lanes",
    "number_of_lanes",
    "lane_count",
    "total_lanes",
    "thru_lanes",
    "through_lanes",
)
_BRIDGE = ("bridge", "is_bridge", "overpass", "structure", "struct_type", "structure_type", "bridge_flag")
_LEVEL = ("level", "layer", "z_level", "zlev", "z_order")
_END_LEVELS = (
    ("f_zlev", "t_zlev"),
    ("f_elev", "t_elev"),
    ("from_level", "to_level"),
    ("f_level", "t_level"),
    ("fromelev", "toelev"),
)
_NO = ("0", "no", "n", "false", "f", "nein", "nej", "non", "at grade", "grade", "ground", "surface", "road")
_OSM_VALUES = (
    "residential",
    "unclassified",
    "tertiary",
    "secondary",
    "primary",
    "trunk",
    "motorway",
    "footway",
)
# West, south, east and north of where speed limits are in miles per hour: the United States and Britain.
_MILE_COUNTRIES = ((-125, 25.8, -66.9, 49), (-170, 18, -141, 72), (-5.9, 49.8, 1.8, 61))


@dataclass
class Recognised:
    """The road columns of each feature, and what to tell the user about them.

    Beside ROAD_COLUMNS, `roads` has `backward` (drawn against its traffic), `reason` (why it is no road),
    and `start_level` and `end_level`.
    """

    roads: pd.DataFrame
    is_osm: bool
    found: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def recognise(table: Table, geometry: GeoSeries, options: ReadOptions) -> Recognised:
    """Return what a layer's attributes say of its roads. `geometry` is in a metric CRS."""
    class_column = _class_column(table, options)
    tags = _osm_tags(table, class_column) if class_column and not options.class_values else None
    roads = pd.DataFrame({**ROAD_COLUMNS, "backward": False, "reason": ""}, index=range(len(table)))
    read = Recognised(roads, tags is not None)
    if tags is not None:
        for name, values in osm_tags.road_attributes(tags).items():
            roads[name] = values
        read.found["class"] = f"{class_column} (OpenStreetMap tags)"
    elif class_column:
        _set_classes(read, table, class_column, options)
    id_column = next(
        (found for name in _ID if (found := table.find(name)) and not table.is_blank(found).any()), None
    )
    roads["road_id"] = table.ids(id_column).str.replace(";", ",") if id_column else table.rows.astype(str)
    for target, column in (
        ("name", _column(table, options.name_field, "name", _NAME)),
        ("ref", table.find(*_REF)),
    ):
        if column:
            roads[target] = table.text(column).where(~table.is_blank(column), "")
            read.found[target] = column
    _set_directions(read, table, geometry, options)
    _set_speeds(read, table, geometry, options)
    _set_levels(read, table, options)
    _set_lanes_and_volumes(read, table, options)
    return read


def _column(table: Table, chosen: str | None, flag: str, usual: tuple[str, ...]) -> str | None:
    if chosen:
        return table.need(chosen, remedy=f"set --{flag}-field to one of them")
    # A shapefile cuts names to ten letters.
    names = [spelling for name in usual for spelling in (name, name[:10])]
    return next(
        (found for name in names if (found := table.find(name)) and not table.is_blank(found).all()), None
    )


def _class_column(table: Table, options: ReadOptions) -> str | None:
    if options.class_field or options.class_values:
        return _column(table, options.class_field, "class", _CLASS)
    for name in _CLASS:
        if column := _column(table, None, "class", (name,)):
            labels = table.ids(column, required=False)[~table.is_blank(column)]
            if (
                labels.isin(_OSM_VALUES).any()
                or (labels.map(_class_meanings(labels, column)) != "").mean() > 0.5
            ):
                return column
    return None


def _class_meanings(labels: pd.Series, column: str) -> dict[str, str]:
    meanings = {label: class_of(label) for label in labels.unique()}
    if key(column) in map(key, _MAJOR):
        return {label: _MAJOR_RANKS.get(label.lower(), meanings[label]) for label in meanings}
    is_functional = key(column) in {key(spelling) for name in _FUNCTIONAL for spelling in (name, name[:10])}
    return meanings | (functional_classes(set(meanings)) if is_functional else {})


def _osm_tags(table: Table, class_column: str) -> pd.DataFrame | None:
    highway = table.text(class_column).str.lower()
    if key(class_column) not in ("highway", "fclass") or not highway.isin(_OSM_VALUES).any():
        return None
    # GDAL puts the tags that have no column into one.
    rest = table.text(table.find("other_tags"))
    tags = {
        tag: table.text(column) if (column := table.find(tag)) else rest.str.extract(f'"{tag}"=>"([^"]*)"')[0]
        for tag in osm_tags.ROAD_TAGS
    }
    return pd.DataFrame({**tags, "highway": highway})


def _set_classes(read: Recognised, table: Table, column: str, options: ReadOptions) -> None:
    labels = table.ids(column, required=False).str.lower()
    chosen = code_meanings(options.class_values, "--class-values", MEANINGS)
    meaning = labels.map(_class_meanings(labels, column) | chosen).replace("connector", "")
    read.roads["road_class"] = meaning.replace({RAMP: "", NOT_A_ROAD: ""})
    read.roads["ramp"] = meaning == RAMP
    read.roads["reason"] = (f"not a road for cars ({column} is " + labels + ")").where(
        meaning == NOT_A_ROAD, ""
    )
    read.found["class"] = column
    if len(unknown := labels[(meaning == "") & ~table.is_blank(column)].unique()):
        read.warnings.append(
            f"Classes {listed(unknown)} in {column} are unknown, so inferred: see --class-values."
        )


def _set_directions(read: Recognised, table: Table, geometry: GeoSeries, options: ReadOptions) -> None:
    column = _column(table, options.oneway_field, "oneway", _ONEWAY) or _direction_column(table)
    if column is None:
        if not read.roads["oneway"].any():
            read.warnings.append("No one-way column was found, so every road is two-way: see --oneway-field.")
        return
    labels = table.ids(column, required=False)
    codes = labels.map({label: directions.plain_code(label) for label in labels.unique()})
    meanings, assumed = directions.oneway_meanings(codes)
    chosen = code_meanings(options.oneway_values, "--oneway-values", directions.MEANINGS)
    meaning = codes.map(
        meanings | {directions.plain_code(code): what for code, what in chosen.items()}
    ).astype(object)
    bearing = labels.map({label: directions.bearing_of(label) for label in labels.unique()}).to_numpy(float)
    by_compass = meaning.isna().to_numpy() & ~np.isnan(bearing)
    agrees = directions.angle_between(_drawn_bearing(geometry), bearing) <= 90
    meaning = meaning.mask(by_compass, np.where(agrees, directions.FORWARD, directions.BACKWARD))
    unknown = meaning.isna().to_numpy() & ~(codes == "reversible").to_numpy(bool)
    if unknown.mean() > 0.2:
        table.refuse(unknown, column, "is not a known one-way code: say what it means with --oneway-values")
    if unknown.any():
        read.warnings.append(
            f"{unknown.sum():,} lines with {listed(labels[unknown].unique())} in {column} were read as "
            "two-way: see --oneway-values."
        )
    if assumed and not chosen:
        read.warnings.append(
            f"Codes in {column} were read as {assumed}: if that is wrong, set --oneway-values."
        )
    roads = read.roads
    roads["backward"] = meaning == directions.BACKWARD
    roads["oneway"] = (meaning == directions.FORWARD) | roads["backward"] | (roads["oneway"] & (codes == ""))
    roads["reason"] = roads["reason"].mask(meaning == directions.CLOSED, f"closed to traffic (by {column})")
    read.found["one-way"] = column


def _direction_column(table: Table) -> str | None:
    for name in _MAYBE_ONEWAY:
        if column := table.find(name):
            codes = table.ids(column, required=False).map(directions.plain_code)
            meanings = directions.oneway_meanings(codes)[0]
            telling = set(meanings) - {"", "n", "s", "e", "w", "none", "null"}
            said = codes[codes != ""]
            if telling and (said.isin(list(meanings)) | said.map(directions.bearing_of).notna()).mean() > 0.9:
                return column
    return None


def _drawn_bearing(geometry: GeoSeries) -> Floats:
    xy = geometry.reset_index(drop=True).get_coordinates().groupby(level=0)
    return directions.bearing_along((xy.last() - xy.first()).reindex(range(len(geometry))).to_numpy())


def _set_speeds(read: Recognised, table: Table, geometry: GeoSeries, options: ReadOptions) -> None:
    column = _column(table, options.speed_field, "speed", _SPEED)
    if column is None:
        return
    text = table.text(column).str.lower().str.replace(",", ".")
    speed = text.map({value: osm_tags.speed_kph(value) for value in text.unique()}).to_numpy(float, copy=True)
    speed[text.str.match("-|none|999?$").to_numpy(bool) & (not read.is_osm)] = np.nan
    bare = ~text.str.contains("mph|km|kph").to_numpy(bool)
    unit = options.speed_unit or ("mph" if "mph" in key(column) else None)
    if unit is None and (
        re.search("kph|km", key(column)) or key(column) == "maxspeed" or not (speed[bare] > 0).any()
    ):
        unit = "kph"
    if unit is None:
        unit = _likely_speed_unit(speed[bare & (speed > 0)], geometry)
        read.warnings.append(f"Speeds in {column} were taken to be in {unit}: if not, set --speed-unit.")
    read.roads["speed_kph"] = np.where(bare & (unit == "mph"), speed * osm_tags.KPH_PER_MPH, speed)
    read.found["speed"] = f"{column} ({unit})"


def _likely_speed_unit(speeds: Floats, geometry: GeoSeries) -> str:
    if np.quantile(speeds, 0.98) > 85:
        return "kph"
    if np.mean(speeds % 10 == 5) > 0.3:
        return "mph"
    lon, lat = geometry.dropna()[:1].to_crs(WGS84).total_bounds[:2]
    in_miles = any(west < lon < east and south < lat < north for west, south, east, north in _MILE_COUNTRIES)
    return "mph" if in_miles and np.median(speeds) < 50 else "kph"


def _set_levels(read: Recognised, table: Table, options: ReadOptions) -> None:
    roads = read.roads
    column = _column(table, options.bridge_field, "bridge", () if read.is_osm else _BRIDGE)
    if column:
        text = table.ids(column, required=False).str.lower()
        number = table.numbers(column, low=-9, high=9, strict=False)
        below = text.str.contains("tunnel|under").to_numpy(bool) | ((number < 0) & (number > 0).any())
        if options.bridge_field or "struct" not in key(column):
            above = ~(text.isin(_NO).to_numpy(bool) | table.is_blank(column) | below)
        else:
            above = text.str.contains("bridge|viaduct|overpass|elevated").to_numpy(bool)
        roads["level"] = np.where(above, np.fmax(np.round(number), 1), -below.astype(int))
        roads["bridge"], roads["tunnel"] = above, below
        read.found["bridges"] = column
    if not read.is_osm and (column := table.find("tunnel", "is_tunnel")):
        roads["tunnel"] |= ~(table.ids(column, required=False).str.lower().isin(_NO) | table.is_blank(column))
        roads["level"] = roads["level"].mask(roads["tunnel"], -1)
        read.found["tunnels"] = column
    if not read.is_osm and (column := table.find(*_LEVEL)) and (level := _levels(table, column)) is not None:
        roads["level"] = np.where(level != 0, level, roads["level"])
        read.found["levels"] = column
    roads["start_level"] = roads["end_level"] = roads["level"]
    for names in _END_LEVELS:
        columns = [table.find(name) for name in names]
        ends = [_levels(table, column) if column else None for column in columns]
        if ends[0] is not None and ends[1] is not None:
            roads["start_level"], roads["end_level"] = ends
            roads["level"] = np.where(
                ends[0] + ends[1] >= 0, np.maximum(ends[0], ends[1]), np.minimum(ends[0], ends[1])
            )
            read.found["levels"] = f"{columns[0]} and {columns[1]}"


def _levels(table: Table, column: str) -> Floats | None:
    """Return levels counted from the usual one, or None if the column holds heights or the like."""
    level = table.numbers(column, strict=False, fraction=True)
    known = level[~np.isnan(level)]
    if not len(known) or np.abs(known).max() > 9 or (known % 1).any():
        return None
    return np.nan_to_num(level - (np.median(known).round() if len(known) > len(level) / 2 else 0))


def _set_lanes_and_volumes(read: Recognised, table: Table, options: ReadOptions) -> None:
    roads = read.roads
    oneway = roads["oneway"].to_numpy(bool)
    if column := _column(table, options.lanes_field, "lanes", () if read.is_osm else _LANES):
        text = table.text(column)
        lanes = text.map({value: osm_tags.lane_count(value) for value in text.unique()}).to_numpy(float)
        lanes = np.where(text.str.startswith("-").to_numpy(bool), np.nan, lanes)
        roads["lanes_forward"] = np.where(oneway, lanes, np.maximum(lanes // 2, 1))
        roads["lanes_backward"] = roads["lanes_forward"].where(~oneway)
        read.found["lanes"] = column
    column = _column(table, options.volume_field, "volume", ()) or volume_column(table)
    if column:
        volume, read.found["volume"] = peak_volumes(
            table, column, options.volume_unit, "--volume-unit", options.peak_share
        )
        roads["volume_forward_vph"] = np.where(oneway, volume, volume / 2)
        roads["volume_backward_vph"] = np.where(oneway, np.nan, volume / 2)
