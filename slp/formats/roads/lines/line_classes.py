"""Read each line's class of road, from a standard's codes where there are any, else from words."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from slp.formats.roads.class_codes import (
    MEANINGS,
    NOT_A_ROAD,
    RAMP,
    class_of,
    code_meanings,
    functional_classes,
)
from slp.formats.roads.lines.layouts import CLASSES, Codes, find_column, labels_of
from slp.formats.roads.lines.recognised import CAUTION_SHARE, Recognised
from slp.formats.roads.osm import tags as osm_tags
from slp.formats.tables.cells import key
from slp.formats.tables.columns import Table
from slp.options.reading import ReadOptions

NO_CLASSES_OR_COUNTS = (
    "The layer has neither road classes nor traffic counts, and a plan cannot be trusted without classes or "
    "counts: give --class-field, or ten or more --counts."
)
_FUNCTIONAL = (
    "f_system", "functional_class", "func_class", "funct_class", "funcl", "fun_class", "fed_class", "nfc",
    "fc", "f_class",
)  # fmt: skip
_MAJOR = ("major_road", "main_road", "is_major")
_MAJOR_RANKS = {
    **dict.fromkeys(("1", "y", "yes", "true"), "primary"),
    "2": "secondary",
    "3": "tertiary",
    **dict.fromkeys(("", "0", "n", "no", "false"), "local"),
}
_CLASS = (
    *_FUNCTIONAL, "highway", "road_class", "rd_class", "street_class", "st_class", "class", "classification",
    "artdescript", "function", "facility_type", "mtfcc", "road_type", "link_type", "category", "type",
    *_MAJOR,
)  # fmt: skip
_CLASS_HINT = "class|func|categ|type|typ$|hierarch|klass|import|art|system"
_OSM_MAIN = (
    "residential",
    "unclassified",
    "tertiary",
    "secondary",
    "primary",
    "trunk",
    "motorway",
    "footway",
)
_OSM_HIGHWAY = (
    f"({'|'.join(_OSM_MAIN)})(_link)?|living_street|road|service|track(_grade.)?|path|pedestrian|steps|cycleway"
    "|bridleway|busway|construction|proposed|raceway|platform|corridor|elevator|services|rest_area|unknown"
)
_FUNCTIONAL_SCHEME = "US functional"


def set_classes(read: Recognised, options: ReadOptions) -> None:
    """Set class, ramp and roundabout, and leave out what is no road for cars."""
    table, roads = read.table, read.roads
    chosen = read.column("class", chosen=options.class_field) if options.class_field else None
    column = chosen or read.column("class", ("highway", "fclass", "type"))
    if column and not options.class_values and _holds_osm_tags(table, column):
        _set_from_osm_tags(read, column)
        return
    sources = _sources(read, chosen, options)
    for codes in sources:
        # Words cannot close a road that a standard's code has classed.
        unclassed = (roads["road_class"] == "").to_numpy(bool)
        closed = codes.mean(NOT_A_ROAD) & (unclassed | bool(codes.scheme))
        read.leave_out(codes.column, closed, f"not a road for cars ({codes.column} is " + codes.labels + ")")
        for name in CLASSES:
            roads["road_class"] = roads["road_class"].mask(unclassed & codes.mean(name), name)
        roads["ramp"] |= codes.mean(RAMP)
        roads["roundabout"] |= codes.mean("roundabout")
        if (classed := unclassed & codes.mean(*CLASSES)).any():
            read.explain(codes.column, f"{codes.scheme} road class".strip(), classed)
        if (special := codes.mean(RAMP, "roundabout")).any():
            read.explain(codes.column, "ramps and roundabouts", special)
    for codes in sources:
        if codes.gives.intersection(CLASSES):
            unknown = (roads["road_class"] == "").to_numpy(bool) & ~codes.mean(*MEANINGS, "road")
            read.warn_unread(codes.column, unknown, "are of unknown classes, so inferred: see --class-values")


def caution_about_classes(read: Recognised) -> None:
    """Say so if many classes are left to be guessed. Call it after every column is read."""
    roads = read.roads
    unknown = ((roads["road_class"] == "") & ~roads["ramp"]).to_numpy(bool)
    if (share := read.share(unknown)) <= CAUTION_SHARE:
        return
    name, uncounted = (
        read.table.path.name,
        read.share(unknown & roads["volume_forward_vph"].isna().to_numpy()),
    )
    cause = (
        f"No road classes were found in {name}" if share == 1 else f"{share:.0%} of {name} has no known class"
    )
    basis = "volumes" if uncounted < share / 2 else "the street pattern, and paths may be taken for roads"
    read.cautions.append(
        f"{cause}, so classes are guessed from {basis}: see --class-field and --class-values."
        + read.possible_columns(_CLASS_HINT, 40)
    )
    if uncounted > 0.9:
        read.cautions.append(NO_CLASSES_OR_COUNTS)


def _sources(read: Recognised, chosen: str | None, options: ReadOptions) -> list[Codes]:
    """Return the columns that say what each line is, the most trusted first."""
    standard = [codes for codes in read.codes if codes.gives.intersection(CLASSES)]
    meant = code_meanings(options.class_values, "--class-values", MEANINGS)
    if chosen or meant:
        column = chosen or _column_with_codes(read, standard, set(meant))
        if column is None:
            read.warnings.append(
                "--class-values has no effect, since no class column was found: add --class-field."
            )
            return read.codes
        own = next((codes for codes in standard if codes.column == column), None) or _from_words(
            read, column, meant
        )
        if absent := [code for code in meant if code not in own.meanings]:
            read.warnings.append(f"--class-values names {', '.join(absent)}, which no line has in {column}.")
        own = replace(own, meanings=own.meanings | {code: {meaning} for code, meaning in meant.items()})
        return [own, *(codes for codes in read.codes if codes.column != column)]
    column = _column_of_words(read)
    if column is None:
        return read.codes
    is_coarse = {layout.name: layout.coarse for layout in read.layouts}
    if _is_functional(column) and all(is_coarse[codes.scheme] for codes in standard):
        return [_from_words(read, column, {}), *read.codes]
    classed = np.any([codes.mean(*MEANINGS) for codes in standard], axis=0)
    return read.codes if np.all(classed) else [*read.codes, _from_words(read, column, {})]


def _column_with_codes(read: Recognised, standard: list[Codes], wanted: set[str]) -> str | None:
    """Return the class column that has the most of the user's codes."""
    usual = [column for name in _CLASS if (column := find_column(read.table, [name]))]
    columns = [*(codes.column for codes in standard), *usual]
    return max(columns, key=lambda name: len(wanted.intersection(labels_of(read.table, name))), default=None)


def _column_of_words(read: Recognised) -> str | None:
    """Return a column of classes that no layout explains: by its name, and by what its values mean."""
    table, explained = read.table, {codes.column for codes in read.codes}
    usual = [read.column("class"), *(find_column(table, [name]) for name in _CLASS)]
    hinted = [column for column in table.columns if re.search(_CLASS_HINT, column.lower())]
    for column in dict.fromkeys([*usual, *hinted]):
        if column is None or column in explained or table.is_blank(column).all():
            continue
        labels = labels_of(table, column)[~table.is_blank(column)]
        meaning = labels.map(_meanings(labels, column))
        if column in usual and ((meaning != "").mean() > 0.5 or labels.isin(_OSM_MAIN).any()):
            return column
        if (meaning != "").mean() > 0.8 and meaning[meaning.isin(CLASSES)].nunique() > 1:
            return column
    return None


def _from_words(read: Recognised, column: str, meant: dict[str, str]) -> Codes:
    labels = labels_of(read.table, column)
    meanings = {label: {meaning} - {""} for label, meaning in _meanings(labels, column).items()}
    for label in (label for label in meanings if label.endswith("_link")):
        meanings[label] |= {class_of(label.removesuffix("_link"))} - {""}
    numbers = set(functional_classes(set(meanings))) if _is_functional(column) else set()
    # Commercial maps number their classes from 1 to 5, and their 5 is a local street.
    if numbers and max(map(int, numbers)) <= 5 and "5" in numbers and not meant:
        read.cautions.append(
            f"Classes in {column} were guessed to be the US functional system's, in which 1 and 2 are "
            "motorways and 5 a collector: if not, set --class-values."
        )
    return Codes(column, labels, meanings, set(MEANINGS), _FUNCTIONAL_SCHEME if numbers else "")


def _meanings(labels: pd.Series, column: str) -> dict[str, str]:
    meanings = {label: class_of(label) for label in labels.unique()}
    for label in (label for label, meaning in meanings.items() if meaning == "connector"):
        meanings[label] = "" if label == "connector" else NOT_A_ROAD
    if key(column) in map(key, _MAJOR):
        return {label: _MAJOR_RANKS.get(label, meanings[label]) for label in meanings}
    return meanings | (functional_classes(set(meanings)) if _is_functional(column) else {})


def _is_functional(column: str) -> bool:
    return key(column) in {key(spelling) for name in _FUNCTIONAL for spelling in (name, name[:10])}


def _holds_osm_tags(table: Table, column: str) -> bool:
    labels = labels_of(table, column)[~table.is_blank(column)]
    if key(column) in ("highway", "fclass"):
        return bool(labels.isin(_OSM_MAIN).any() or labels.str.endswith("_link").any())
    from_osm = table.find("osm_id", "osmid") or labels.str.endswith("_link").any()
    return bool(from_osm and labels.str.fullmatch(_OSM_HIGHWAY).mean() > 0.98)


def _set_from_osm_tags(read: Recognised, column: str) -> None:
    table = read.table
    # GDAL puts the tags that have no column into one.
    rest = table.text(table.find("other_tags"))
    tags = {}
    for tag in osm_tags.ROAD_TAGS:
        # Cut to ten letters, motor_vehicle:backward would be taken for motor_vehicle.
        own = table.find(tag) if ":" in tag[8:] else find_column(table, [tag])
        tags[tag] = table.text(own) if own else rest.str.extract(f'"{tag}"=>"([^"]*)"')[0]
    attributes = osm_tags.road_attributes(pd.DataFrame({**tags, "highway": labels_of(table, column)}))
    reasons = attributes.pop("reason")
    for name, values in attributes.items():
        read.roads[name] = values
    read.is_osm = True
    read.leave_out(column, (reasons != "").to_numpy(bool), reasons)
    for codes in read.codes:
        reason = f"not a road for cars ({codes.column} is " + codes.labels + ")"
        read.leave_out(codes.column, codes.mean(NOT_A_ROAD), reason)
    read.explain(column, "OpenStreetMap road class", read.kept)
