"""Read which lines are one-way, and in which direction."""

from dataclasses import replace

import numpy as np
from geopandas import GeoSeries

from slp.formats.roads import directions
from slp.formats.roads.class_codes import code_meanings
from slp.formats.roads.directions import BACKWARD, CLOSED, FORWARD
from slp.formats.roads.lines.layouts import DIRECTIONS, Codes, find_column
from slp.formats.roads.lines.recognised import CAUTION_SHARE, Recognised
from slp.formats.tables.columns import Table
from slp.graph import Floats
from slp.options.reading import ReadOptions

_ONEWAY = (
    "oneway",
    "one_way",
    "one_way_dir",
    "oneway_cd",
    "is_oneway",
    "dir_travel",
    "trafdir",
    "traffic_direction",
)
# These may just as well hold the N of "N Main St".
_MAYBE_ONEWAY = ("direction", "directionality", "travel_dir", "flow_dir", "flow", "dir", "sens")
_ONEWAY_HINT = "way|dir|flow|sens|richt|travel"
_MOST_UNKNOWN = 0.2


def set_directions(read: Recognised, geometry: GeoSeries, options: ReadOptions) -> None:
    """Set `oneway` and `backward`, and leave out lines that are closed both ways."""
    roads = read.roads
    given = code_meanings(options.oneway_values, "--oneway-values", directions.MEANINGS)
    meant = {directions.plain_code(code): {meaning} for code, meaning in given.items()}
    standard = [codes for codes in read.codes if codes.gives.intersection(DIRECTIONS)]
    if options.oneway_field:
        column = read.column("oneway", chosen=options.oneway_field)
    else:
        column = (
            standard[0].column
            if standard
            else find_column(read.table, _ONEWAY) or _direction_column(read.table)
        )
    if column is None:
        if meant:
            read.warnings.append(
                "--oneway-values has no effect, since no column was found: add --oneway-field."
            )
        return
    codes = next((codes for codes in standard if codes.column == column), None) or _from_words(
        read, column, geometry, set(meant)
    )
    labels = {label: meant.get(directions.plain_code(label), own) for label, own in codes.meanings.items()}
    codes = replace(codes, meanings=labels)
    unknown = ~codes.mean(*directions.MEANINGS) & read.kept & ~read.table.is_blank(column)
    if not codes.scheme and unknown.sum() > _MOST_UNKNOWN * read.kept.sum():
        read.table.refuse(
            unknown, column, "is not a known one-way code: say what it means with --oneway-values"
        )
    read.warn_unread(column, unknown, "were read as two-way: see --oneway-values")
    if read.share(unknown) > CAUTION_SHARE:
        read.cautions.append(read.warnings.pop())
    # With no word on a motorway or roundabout, OpenStreetMap's convention holds.
    silent = (codes.labels == "").to_numpy(bool) & ~codes.mean(FORWARD, BACKWARD)
    roads["backward"] = codes.mean(BACKWARD) | (roads["backward"] & silent)
    roads["oneway"] = codes.mean(FORWARD, BACKWARD) | (roads["oneway"] & silent)
    read.leave_out(column, codes.mean(CLOSED), f"closed to traffic (by {column})")
    read.explain(column, f"{codes.scheme} one-way streets".strip(), roads["oneway"])


def caution_about_directions(read: Recognised) -> None:
    """Say so if no column gave one-way rules. Call it after every column is read."""
    table = read.table
    in_other_tags = read.is_osm and table.text(table.find("other_tags")).str.contains('"oneway"=>').any()
    if in_other_tags or any(reading.understood_as.endswith("one-way streets") for reading in read.readings):
        return
    roads = "every road but motorways and roundabouts" if read.roads["oneway"].any() else "every road"
    read.cautions.append(
        f"No one-way column was found, so {roads} is two-way: see --oneway-field."
        + read.possible_columns(_ONEWAY_HINT, 6).replace("them", "one-way rules")
    )


def _from_words(read: Recognised, column: str, geometry: GeoSeries, explained: set[str]) -> Codes:
    text = read.table.ids(column, required=False)
    labels = text.map({label: directions.plain_code(label) for label in text.unique()})
    meanings, assumed = directions.oneway_meanings(labels)
    if assumed and not explained:
        read.cautions.append(
            f"Codes in {column} were read as {assumed}: if that is wrong, set --oneway-values."
        )
    found = {label: {meanings[label]} if label in meanings else set() for label in labels.unique()}
    found |= {"reversible": {directions.BOTH}, "(as drawn)": {FORWARD}, "(against the drawing)": {BACKWARD}}
    # What a compass direction means depends on how each line is drawn.
    bearing = text.map({label: directions.bearing_of(label) for label in text.unique()}).to_numpy(float)
    by_compass = ~labels.isin([*meanings, *explained]).to_numpy(bool) & ~np.isnan(bearing)
    agrees = directions.angle_between(_drawn_bearing(geometry), bearing) <= 90
    labels = labels.mask(by_compass, np.where(agrees, "(as drawn)", "(against the drawing)"))
    return Codes(column, labels, found, set(directions.MEANINGS))


def _direction_column(table: Table) -> str | None:
    for name in _MAYBE_ONEWAY:
        if column := find_column(table, [name]):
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
