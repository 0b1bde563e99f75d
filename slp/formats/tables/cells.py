"""Split text or a workbook into rows of cells, and find the header among them."""

import csv
import datetime
import io
import re
import unicodedata
import warnings
import zipfile
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv

from slp.errors import InputError
from slp.graph import Ints

HEAD_ROWS = 60
MAX_COLUMNS = 20_000
MAX_WORKBOOK_BYTES = 500 << 20
_NUMBER = re.compile(r"[-+]?[0-9][0-9.,]*")


@dataclass(frozen=True)
class Block:
    """Rows of equal width. `numbers` are their row numbers as a spreadsheet shows them."""

    columns: list[pa.Array]
    numbers: Ints
    broken: dict[int, str]  # row number -> why it could not be split
    rows_read: int


def key(name: object) -> str:
    """Return a column name without case, spaces or punctuation, for comparing."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", str(name)).casefold())


def words_of(name: str) -> list[str]:
    """Return the words of a column name in lower case: AvgDailyVol and avg_daily_vol have the same."""
    return re.findall(r"[^\W\d_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", name).casefold())


def head_rows(text: str, separator: str) -> list[list[str]]:
    """Return the cells of the first lines, one row per line."""
    return [_split_line(line, separator) or [] for line in text.split("\n", HEAD_ROWS)[:HEAD_ROWS]]


def find_separator(text: str, expected: Collection[str]) -> str:
    """Return the separator that reveals the most expected names, else the most regular rows."""
    if declared := re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE):
        return declared[1] if declared[1] in ",;\t|" else ","

    def merit(separator: str) -> tuple[int, int]:
        rows = [row for row in head_rows(text[: 1 << 20], separator) if any(cell.strip() for cell in row)]
        widths = Counter(len(row) for row in rows if len(row) > 1)
        return max((matches(row, expected) for row in rows), default=0), max(widths.values(), default=0)

    # On a tie the comma loses, since it may be a decimal mark.
    merits = {separator: merit(separator) for separator in "\t;,|"}
    best = max(merits, key=lambda separator: merits[separator])
    return best if merits[best][1] else ","


def matches(row: list[str], expected: Collection[str]) -> int:
    """Return how many of the expected keys are in the row."""
    return len({key(cell) for cell in row}.intersection(expected)) if expected else 0


def find_header(rows: list[list[str]], expected: Collection[str]) -> int | None:
    """Return the position of the column names, below any title or export details."""
    filled = [len({cell.strip() for cell in row} - {""}) for row in rows]
    if not any(filled):
        return None
    found = [matches(row, expected) for row in rows]
    if max(found):
        best = [at for at, count in enumerate(found) if count == max(found)]
        return next((at for at in best if filled[at] * 2 > max(filled)), best[0])
    wide = [at for at, count in enumerate(filled) if count > 0.6 * max(filled)]
    return wide[0]


def is_data(row: list[str]) -> bool:
    """Return whether the row holds only numbers, and so names no column."""
    return all(_NUMBER.fullmatch(cell.strip()) for cell in row if cell.strip())


def split_block(text: str, separator: str, width: int, first_row: int, one_row_per_line: bool) -> Block:
    """Return the text's rows; short rows are padded, and rows with extra values are `broken`."""
    if not text.endswith("\n"):
        text += "\n"
    if ' "' not in text and (block := _split_with_arrow(text, separator, width, first_row)):
        return block
    rows = None if one_row_per_line else _split_quoted(text, separator)
    if rows is None:
        rows = [_split_line(line, separator) for line in text.split("\n")[:-1]]
    return block_of(rows, width, first_row)


def block_of(rows: list[list[str] | None], width: int, first_row: int) -> Block:
    """Return rows of cells as columns. None stands for a row with an open quotation mark."""
    kept, numbers, broken = [], [], {}
    for number, row in enumerate(rows, first_row):
        if row is None:
            broken[number] = "a quotation mark is not closed"
        elif len(row) > width and any(cell.strip() for cell in row[width:]):
            broken[number] = f"it has {len(row)} values, but the table has {width} columns"
        elif row:
            kept.append(row if len(row) == width else (row + [""] * width)[:width])
            numbers.append(number)
    columns = [pa.array([row[at] for row in kept], pa.string()) for at in range(width)]
    return Block(columns, np.array(numbers, dtype=np.int64), broken, len(rows))


def _split_with_arrow(text: str, separator: str, width: int, first_row: int) -> Block | None:
    """Return None unless each line is one row, which is what keeps row numbers true."""
    odd: dict[int, str] = {}

    def set_aside(row: Any) -> str:
        odd[row.number - 1] = row.text
        return "skip"

    names = [str(at) for at in range(width)]
    # The extra line shows whether a quotation mark is still open at the end.
    data = (text + separator * (width - 1) + "\n").encode()
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(data),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=len(data) + 1),
            pyarrow.csv.ParseOptions(
                delimiter=separator, ignore_empty_lines=False, invalid_row_handler=set_aside
            ),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
        )
    except pa.ArrowInvalid:
        return None
    lines = text.count("\n")
    if table.num_rows + len(odd) != lines + 1:
        return None
    columns = [column.combine_chunks()[:-1] for column in table.columns]
    if not odd:
        return Block(columns, np.arange(lines) + first_row, {}, lines)
    at = np.array(list(odd))
    mended = block_of([_split_line(line, separator) for line in odd.values()], width, 0)
    numbers = np.concatenate([np.delete(np.arange(lines), at), at[mended.numbers]]) + first_row
    order = np.argsort(numbers, kind="stable")
    columns = [pa.concat_arrays(pair).take(order) for pair in zip(columns, mended.columns, strict=True)]
    broken = {int(at[row]) + first_row: cause for row, cause in mended.broken.items()}
    return Block(columns, numbers[order], broken, lines)


def _reader(lines: Any, separator: str) -> Any:
    csv.field_size_limit(max(csv.field_size_limit(), 1 << 26))
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _split_line(line: str, separator: str) -> list[str] | None:
    if '"' not in line:
        return line.split(separator)
    row = next(_reader([line + "\n"], separator))
    return None if row[-1].endswith("\n") else row


def _split_quoted(text: str, separator: str) -> list[list[str] | None] | None:
    """Return rows whose values may hold line breaks, or None if the quotation marks do not pair up."""
    rows = list(_reader(io.StringIO(text + "end\n"), separator))
    if rows.pop() != ["end"]:
        return None
    # A stray mark pairs with the opening mark of a later row, and so leaves a value unquoted at its end.
    for row in rows:
        if any("\n" in cell and '"' + cell.replace('"', '""') + '"' not in text for cell in row):
            return None
    return rows


def is_workbook(path: Path) -> bool:
    """Return whether the file is an .xlsx workbook, by its content."""
    try:
        with zipfile.ZipFile(path) as archive:
            return "xl/workbook.xml" in archive.namelist()
    except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError):
        return False


def workbook_rows(path: Path, expected: Collection[str], remarks: list[str]) -> Iterator[list[str]]:
    """Yield the rows of the sheet that has the most expected column names."""
    import openpyxl

    with zipfile.ZipFile(path) as archive:
        if sum(item.file_size for item in archive.infolist()) > MAX_WORKBOOK_BYTES:
            raise InputError(f"{path} unpacks to more than {MAX_WORKBOOK_BYTES >> 20} MB: save it as CSV.")
    try:
        with path.open("rb") as file:
            with warnings.catch_warnings(action="ignore"):
                book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            merits = {}
            for sheet in book.worksheets:
                sheet.reset_dimensions()
                if any(map(any, head := list(islice(_sheet_rows(sheet), HEAD_ROWS)))):
                    merits[sheet] = (sheet.sheet_state == "visible", max(matches(r, expected) for r in head))
            if merits:
                best = max(merits, key=lambda sheet: merits[sheet])
                if list(merits.values()).count(merits[best]) > 1:
                    remarks.append(f"{path.name} has several sheets, and only {best.title!r} was read.")
                yield from _sheet_rows(best)
    except Exception as error:  # openpyxl lets through whatever its zip and XML readers raise
        raise InputError(f"{path} is a damaged workbook: save it again, as .xlsx or CSV.") from error


def _sheet_rows(sheet: Any) -> Iterator[list[str]]:
    for cells in sheet.iter_rows():
        row = [_cell_text(cell) for cell in cells]
        while row and not row[-1]:
            row.pop()
        yield row


def _cell_text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, datetime.datetime | datetime.time):
        return value.isoformat()
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    if isinstance(value, int | float) and not isinstance(value, bool):
        if value == int(value) and abs(value) < 1e18:
            # An id such as 007 is often the number 7 in the format 000.
            return str(int(value)).zfill(len(cell.number_format) if set(cell.number_format) == {"0"} else 0)
        # A fourth decimal keeps 1.234 from looking like a thousand.
        return re.sub(r"(\.[0-9]{3})$", r"\g<1>0", repr(value))
    return str(value)
