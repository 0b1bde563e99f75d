"""Load the layouts of well-known road layers, and say what a layer's codes mean under them."""

import tomllib
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field, fields
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

import pandas as pd

from slp.errors import InputError
from slp.formats.roads import class_codes, directions
from slp.formats.tables.cells import key
from slp.formats.tables.columns import Table
from slp.formats.tables.decoding import text_blocks
from slp.graph import Flags

BUILT_IN = Path(__file__).with_name("layouts.toml")
FORMAT_VERSION = 1
CLASSES = class_codes.MEANINGS[:6]
DIRECTIONS = (directions.FORWARD, directions.BACKWARD, directions.BOTH)
_MEANINGS = (*class_codes.MEANINGS, *DIRECTIONS, "roundabout", "bridge", "tunnel", "road")
_ROLES = (
    "id", "name", "ref", "class", "speed", "speed_forward", "speed_backward", "lanes", "lanes_forward",
    "lanes_backward", "volume", "level",
)  # fmt: skip
_SHAPEFILE_LETTERS = 10
_MAX_BYTES = 1 << 20


@dataclass(frozen=True)
class Codes:
    """A column's label on each line, and what each label means.

    `gives` are the meanings that such a column can have. `scheme` is its layout's name, if it has one.
    """

    column: str
    labels: pd.Series
    meanings: dict[str, set[str]]
    gives: set[str]
    scheme: str = ""

    def mean(self, *meanings: str) -> Flags:
        """Return which lines have any of these meanings."""
        labels = [label for label, own in self.meanings.items() if own.intersection(meanings)]
        return self.labels.isin(labels).to_numpy(bool)


@dataclass(frozen=True)
class Layout:
    """One publisher's columns and codes. The head of layouts.toml explains each field."""

    name: str
    recognised_by: dict[str, list[str]] = field(default_factory=dict)
    columns: dict[str, str] = field(default_factory=dict)
    codes: dict[str, dict[str, list[str]]] = field(default_factory=dict)
    speed_unit: str = ""
    coarse: bool = False
    note: str = ""
    credit: str = ""

    def fits(self, table: Table) -> bool:
        """Return whether the table has the columns and codes that mark this layout."""
        for names, patterns in self.recognised_by.items():
            column = find_column(table, names.split("|"))
            if not (column and any(_matches(label, patterns) for label in labels_of(table, column).unique())):
                return False
        return True

    def codes_in(self, table: Table) -> list[Codes]:
        """Return the layout's columns of codes, except any in which none of its codes occurs."""
        found = []
        for names, by_meaning in self.codes.items():
            if not (column := find_column(table, names.split("|"))):
                continue
            labels = labels_of(table, column)
            listed = {
                meaning: [code for code in codes if code != "*"] for meaning, codes in by_meaning.items()
            }
            otherwise = {meaning for meaning, codes in by_meaning.items() if "*" in codes}
            meanings = {
                label: {meaning for meaning, codes in listed.items() if _matches(label, codes)}
                for label in labels.unique()
            }
            if any(meanings.values()):
                meanings = {label: own or (otherwise if label else set()) for label, own in meanings.items()}
                found.append(Codes(column, labels, meanings, set(by_meaning), self.name))
        return found


def find_column(table: Table, names: Iterable[str]) -> str | None:
    """Return the first column of these names that is not empty, whole or as a shapefile cuts it."""
    present = {key(column) for column in table.columns}
    for name in names:
        for spelling in (name, name[:_SHAPEFILE_LETTERS], key(name)[:_SHAPEFILE_LETTERS]):
            column = table.find(spelling) if key(spelling) in present else None
            if column and not table.is_blank(column).all():
                return column
    return None


def labels_of(table: Table, column: str) -> pd.Series:
    """Return a column of codes in lower case."""
    return table.ids(column, required=False).str.lower()


def layouts_for(table: Table, own_file: Path | None) -> list[Layout]:
    """Return the layouts that fit the table, the user's first; warn if none of theirs does."""
    own = read_layouts(own_file) if own_file else []
    replaced = {layout.name.casefold() for layout in own}
    built_in = [layout for layout in read_layouts(BUILT_IN) if layout.name.casefold() not in replaced]
    fitting = [layout for layout in own if layout.fits(table)]
    if own_file and not fitting:
        table.source.warnings.append(
            f"No layout in {own_file.name} fits {table.path.name}, so --layouts has no effect: check "
            "recognised_by."
        )
    return fitting + [layout for layout in built_in if layout.fits(table)]


def read_layouts(path: Path) -> list[Layout]:
    """Return the layouts in a TOML file, each checked."""
    try:
        entries = tomllib.loads("".join(text_blocks(path, None, _MAX_BYTES, [], lines=False)))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML ({error}): write it like {BUILT_IN}.") from None
    if entries.pop("format_version", FORMAT_VERSION) != FORMAT_VERSION:
        raise InputError(f"{path} has a format_version that this Bluesite cannot read: upgrade it.")
    return [_checked(name, entry, f"{path}, layout {name}") for name, entry in entries.items()]


def _checked(name: str, entry: Any, where: str) -> Layout:
    def table_of(value: Any, what: str, allowed: Iterable[str] = ()) -> dict[str, Any]:
        if not isinstance(value, dict):
            raise InputError(f"{where}: {what} must be a table, as in {BUILT_IN}.")
        if allowed and (unknown := [item for item in value if item not in allowed]):
            raise InputError(f"{where}: {what} cannot have {unknown[0]!r}; use {', '.join(allowed)}.")
        return value

    def as_lists(value: dict[str, Any]) -> dict[str, list[str]]:
        return {
            item: list(map(str, codes if isinstance(codes, list) else [codes]))
            for item, codes in value.items()
        }

    entry = table_of(entry, "it", [item.name for item in fields(Layout)][1:])
    if entry.get("speed_unit", "kph") not in ("kph", "mph"):
        raise InputError(f"{where}: speed_unit must be kph or mph.")
    columns = as_lists(table_of(entry.get("columns", {}), "columns", _ROLES))
    return Layout(
        name,
        as_lists(table_of(entry.get("recognised_by", {}), "recognised_by")),
        {role: "|".join(names) for role, names in columns.items()},
        {
            column: as_lists(table_of(by_meaning, f"codes.{column}", _MEANINGS))
            for column, by_meaning in table_of(entry.get("codes", {}), "codes").items()
        },
        entry.get("speed_unit", ""),
        bool(entry.get("coarse")),
        str(entry.get("note", "")),
        str(entry.get("credit", "")),
    )


def _matches(label: str, patterns: Iterable[str]) -> bool:
    return any(fnmatchcase(_plain(label), _plain(pattern)) for pattern in patterns)


def _plain(text: str) -> str:
    return "".join(
        part for part in unicodedata.normalize("NFKD", text.lower()) if not unicodedata.combining(part)
    )
