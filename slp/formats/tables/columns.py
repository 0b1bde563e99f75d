"""A table of text whose columns are read as ids, numbers or times, with errors that point at the cell."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from slp.errors import InputError
from slp.formats.tables import numbers as spelling
from slp.formats.tables.cells import key
from slp.formats.tables.times import Stamps, Times
from slp.formats.tables.write_table import FORMULA_START
from slp.graph import Flags, Floats, Ints, Reading

# A warning names every row that was skipped, up to this many.
MOST_NAMED = 200
_TRUE = ("1", "1.0", "true", "t", "yes", "y", "ja", "wahr", "vrai", "sand")
FALSE_WORDS = ("0", "0.0", "false", "f", "no", "n", "nein", "nej", "falsch", "faux", "falsk")


@dataclass
class Source:
    """What the chunks of one file share: how it writes things, and what to tell the user about it."""

    path: Path
    separator: str = ","
    decimal: str | None = None
    date_order: str | None = None
    private: bool = False  # no message may quote the file
    row_word: str = "row"
    warnings: list[str] = field(default_factory=list)
    readings: list[Reading] = field(default_factory=list)
    reread: Callable[[], Iterator["Table"]] | None = None
    marks: dict[str, str] = field(default_factory=dict)
    orders: dict[str, str | None] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Table:
    """Trimmed cells by column name, with the row number of each row in its file.

    `bad_rows` are the numbers of rows that could not be split into these columns; they are not in the cells.
    """

    source: Source
    cells: dict[str, pa.Array]
    rows: Ints
    bad_rows: tuple[int, ...] = ()

    def __len__(self) -> int:
        return len(self.rows)

    def __deepcopy__(self, memo: object) -> Self:
        # pandas deep-copies a frame's attrs at every step.
        return self

    @property
    def path(self) -> Path:
        return self.source.path

    @property
    def columns(self) -> list[str]:
        return list(self.cells)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Guesses that were made about the file, for the user to see."""
        return tuple(self.source.warnings)

    def explain(self, column: str, understood_as: str, affected: Flags | int) -> None:
        """Record how a column was understood, and which or how many rows that affected."""
        count = int(np.sum(affected))
        rows = f"{count:,} {self.source.row_word}{'' if count == 1 else 's'}"
        self.source.readings.append(Reading(self.path.name, column, understood_as, rows))

    def where(self, keep: Flags | Ints) -> Self:
        """Return the rows that a mask or positions select."""
        at = np.arange(len(self))[keep]
        return replace(
            self, cells={name: cells.take(at) for name, cells in self.cells.items()}, rows=self.rows[at]
        )

    def find(self, *names: str) -> str | None:
        """Return the column that has the first of these names, in any case and punctuation."""
        keys = [key(column) for column in self.cells]
        for name in names:
            found = [column for column, other in zip(self.cells, keys, strict=True) if other == key(name)]
            if name in found and f"{name} (again)" not in self.cells:
                return name
            if found and f"{found[0]} (again)" in self.cells:
                raise InputError(f"{self.path} has two columns named {found[0]}: remove or rename one.")
            if found:
                return found[0]
        return None

    def need(self, *names: str, remedy: str = "add it, or rename the column that holds it") -> str:
        """Return the column as `find` does, or raise an error that lists the columns."""
        found = self.find(*names)
        if found is None:
            present = "" if self.source.private else f" among {listed(self.columns, 12)}"
            raise InputError(f"{self.path} has no column {names[0]}{present}: {remedy}.")
        return found

    def error(self, position: int, column: str, cause: str) -> InputError:
        """Return an error about one cell; `cause` goes on from its value, as in "is not a number: ..."."""
        value = self.cells[column][int(position)].as_py()
        shown = "the value" if self.source.private else repr(value[:60]) if value else "an empty cell"
        place = f"{self.source.row_word} {self.rows[position]}"
        return InputError(f"{self.path}, {place}, column {column}: {shown} {cause}.")

    def refuse(self, wrong: Flags, column: str, cause: str) -> None:
        """Raise an error about the first wrong cell, if there is one."""
        if wrong.any():
            raise self.error(int(np.argmax(wrong)), column, cause)

    def is_blank(self, column: str) -> Flags:
        """Return which cells are empty, or say NA or the like."""
        return spelling.is_blank(self.cells[column])

    def text(self, column: str | None) -> pd.Series:
        """Return the column as text, numbered from 0; all empty if the column is None."""
        if column is None:
            return pd.Series([""] * len(self), dtype=pd.StringDtype("pyarrow"))
        cells = self.cells[column]
        if pc.any(pc.starts_with(cells, "'")).as_py():
            cells = pc.replace_substring_regex(cells, f"^'({FORMULA_START})", r"\1")
        text = pd.Series(pd.arrays.ArrowStringArray(cells.cast(pa.large_string())))
        if pc.all(pc.string_is_ascii(cells), min_count=0).as_py():
            return text
        return text.str.normalize("NFC").str.replace("\xa0", " ")

    def ids(self, column: str, *, required: bool = True, unique: bool = False) -> pd.Series:
        """Return ids as text: 007 stays 007, but 12.0, which only a program writes, is 12."""
        ids = self.text(column)
        if pc.any(pc.ends_with(self.cells[column], ".0")).as_py():
            # Beside 12.1, 12.0 is an id in its own right.
            fractions = ids.str.fullmatch(r"[0-9]+\.[0-9]*[1-9][0-9]*").any()
            ids = ids if fractions else ids.str.replace(r"^(-?[0-9]+)\.0$", r"\1", regex=True)
        if required:
            self.refuse((ids == "").to_numpy(bool), column, "is no id: fill it in, or remove the row")
        if unique:
            repeated = (ids.duplicated() & (ids != "")).to_numpy(bool)
            self.refuse(repeated, column, "is also the id of an earlier row: make each id unique")
        return ids

    def flags(self, column: str | None, blank: bool) -> Flags:
        """Return a column of true and false, with `blank` where it does not say."""
        if column is None:
            return np.full(len(self), blank)
        text = self.text(column).str.lower()
        true, empty = text.isin(_TRUE).to_numpy(bool), self.is_blank(column)
        wrong = ~(true | empty | text.isin(FALSE_WORDS).to_numpy(bool))
        self.refuse(wrong, column, "is neither true nor false: write one of those")
        return true | (empty & blank)

    def numbers(
        self,
        column: str | None,
        *,
        required: bool = False,
        low: float = -math.inf,
        high: float = math.inf,
        strict: bool = True,
        fraction: bool = False,
    ) -> Floats:
        """Return the column's numbers, NaN where blank. Unless `strict`, bad values are NaN too.

        `fraction` says that 1.234 and 1,234 cannot be thousands here, as in coordinates.
        """
        if column is None:
            return np.full(len(self), np.nan)
        values = spelling.plain_numbers(self.cells[column]) if self._takes_points() else None
        if values is None:
            cells = spelling.tidy(self.cells[column])
            values = spelling.parse_numbers(cells, self._decimal_mark(column, cells, fraction or high < 1000))
        wrong, outside = ~np.isfinite(values), (values < low) | (values > high)
        if strict and wrong.any():
            faulty = wrong if required else wrong & ~self.is_blank(column)
            self.refuse(faulty, column, "is not a number: write one, with no unit or remark")
        if strict:
            limits = f"at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
            self.refuse(outside, column, f"is out of range: give a number that is {limits}")
        values[wrong | outside] = np.nan
        return values

    def _takes_points(self) -> bool:
        return self.source.decimal == "." or (self.source.decimal is None and self.source.separator == ",")

    def _decimal_mark(self, column: str, cells: pa.Array, fraction: bool) -> str:
        """Return the mark that the column proves, else the one that the rest of the file does."""
        source = self.source
        doubtful = spelling.in_doubt(cells)
        if source.decimal or not doubtful.any():
            return source.decimal or min(spelling.decimal_marks(cells), default=source.marks.get(column, "."))
        if column not in source.marks:
            marks = spelling.decimal_marks(cells)
            seen = {mark for mark in ".," if pc.any(pc.match_substring(cells.filter(doubtful), mark)).as_py()}
            if not marks and fraction:
                marks = seen
            for part in () if marks else self._whole_file():
                if marks := set().union(*(spelling.decimal_marks(other) for other in part.cells.values())):
                    break
            if not marks and (source.separator == "," or (source.separator != ";" and seen == {"."})):
                marks = {"."}
            if len(marks) != 1:
                cause = "could have a decimal mark or a thousands mark: set --decimal to point or comma"
                self.refuse(doubtful, column, cause)
            source.marks[column] = marks.pop()
        return source.marks[column]

    def times(
        self, column: str, *, clock: str | None = None, strict: bool = True, usual_order: str | None = None
    ) -> Times:
        """Return the column's times, with the time of day from the column `clock` if that is separate.

        Unless `strict`, a bad value is NaT. `usual_order` (dmy or mdy) applies if nothing in the file, and no
        option, tells the day from the month.
        """
        cells = self.cells[column]
        if clock is not None:
            day = pc.replace_substring_regex(cells, "[T ]00:00(:00)?$", "")
            cells = pc.binary_join_element_wise(day, self.cells[clock], " ")
        stamps = Stamps(cells)
        order = self.source.date_order or self._date_order(column, stamps) or usual_order
        if order is None:
            cause = "could have the day or the month first: set --date-order to dmy or mdy"
            self.refuse(stamps.in_doubt, column, cause)
        times = stamps.times(order or "dmy")
        if strict:
            self.refuse(
                np.isnat(times.clock), column, "is not a date and time: write it like 2024-03-31 07:15"
            )
        return times

    def _date_order(self, column: str, stamps: Stamps) -> str | None:
        known = self.source.orders
        if column not in known and (stamps.orders or stamps.in_doubt.any()):
            orders = stamps.orders
            for part in () if orders or not self.source.reread else self._whole_file():
                if orders := Stamps(part.cells[column]).orders:
                    break
            if len(orders) > 1:
                # The order that leaves fewer bad values is the file's; the others are then reported.
                orders = {min(sorted(orders), key=lambda order: np.isnat(stamps.times(order).clock).sum())}
            known[column] = min(orders, default=None)
        return known.get(column)

    def _whole_file(self) -> Iterable["Table"]:
        return self.source.reread() if self.source.reread else [self]


def listed(items: Iterable[object], most: int = 5) -> str:
    """Return the first few items for a message, and how many more there are."""
    names = [" ".join(str(item).split())[:40] for item in items]
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")
