"""The one reader for every table that users bring: delimited text, packed or not, and .xlsx."""

import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import reduce
from itertools import chain, islice
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from slp.errors import InputError
from slp.formats.tables import cells as splitting
from slp.formats.tables.cells import Block, key
from slp.formats.tables.columns import Source, Table
from slp.formats.tables.decoding import require_file, text_blocks
from slp.formats.tables.other_formats import refuse_other_format
from slp.options.reading import ReadOptions

__all__ = ["Table", "read_chunks", "read_table", "table_of"]

MAX_TABLE_BYTES = 500 << 20
MAX_STREAM_BYTES = 50 << 30
_TOTALS = {"total", "totals", "grandtotal", "sum", "summe", "gesamt", "ialt", "totale", "totaal"}


def read_table(path: Path, options: ReadOptions | None = None, *, expect: Iterable[str] = ()) -> Table:
    """Return a whole table, which has at least a header.

    `expect` holds column names that may occur, and helps to find the header, separator and sheet.
    """
    source = _source(Path(path), options)
    chunks = list(_chunks(source, options, {key(name) for name in expect}, None, True, MAX_TABLE_BYTES))
    cells = {name: pa.concat_arrays([chunk.cells[name] for chunk in chunks]) for name in chunks[0].cells}
    unnamed = [name for at, name in enumerate(cells, 1) if name == f"column {at}"]
    for name in unnamed:
        if not pc.any(pc.not_equal(cells[name], "")).as_py():
            del cells[name]
    return _without_totals(Table(source, cells, np.concatenate([chunk.rows for chunk in chunks])))


def read_chunks(
    path: Path,
    options: ReadOptions | None = None,
    *,
    expect: Iterable[str] = (),
    names: Sequence[str] | None = None,
    strict: bool = True,
    private: bool = False,
) -> Iterator[Table]:
    """Yield a table in pieces of about 8 MB, at least one.

    Parameters
    ----------
    names
        The columns of a file in which no row holds an `expect`ed name, and which so has no header.
    strict
        If false, each line is one row, and one that cannot be split is listed in `bad_rows`.
    private
        If true, no message quotes the file's content.
    """
    expected = {key(name) for name in expect}
    source = replace(_source(Path(path), options), private=private)
    source.reread = lambda: _chunks(
        replace(source, warnings=[]), options, expected, names, strict, MAX_STREAM_BYTES
    )
    return _chunks(source, options, expected, names, strict, MAX_STREAM_BYTES)


def table_of(frame: pd.DataFrame, path: Path, options: ReadOptions | None = None) -> Table:
    """Return a layer's attributes as a table, so that they are read by the same rules."""
    cells = {}
    for name in frame.columns.drop("geometry", errors="ignore"):
        values = frame[name]
        if pd.api.types.is_float_dtype(values):
            text = pc.cast(pa.array(values, from_pandas=True), pa.string())
            whole = ((values == values.round()) & (values.abs() < 1e18)).to_numpy(bool, na_value=False)
            digits = pa.array(values.where(whole, 0).to_numpy(np.int64)).cast(pa.string())
            text = pc.if_else(whole, digits, pc.replace_substring_regex(text, r"(\.[0-9]{3})$", r"\10"))
        else:
            values = values.map(_as_text, na_action="ignore") if values.dtype == object else values
            text = pa.array(values.astype("string"), from_pandas=True).cast(pa.string())
        text = text.combine_chunks() if isinstance(text, pa.ChunkedArray) else text
        cells[str(name)] = pc.utf8_trim_whitespace(pc.fill_null(text, ""))
    source = replace(_source(path, options), row_word="feature")
    return Table(source, cells, np.arange(1, len(frame) + 1))


def _as_text(value: object) -> str:
    """Return a cell as text, and a list or a record as JSON."""
    if isinstance(value, list | dict | np.ndarray):
        return json.dumps(value, ensure_ascii=False, default=_plain)
    return str(value)


def _plain(value: object) -> object:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else str(value)


def _source(path: Path, options: ReadOptions | None) -> Source:
    options = options or ReadOptions()
    decimal = {"point": ".", "comma": ",", None: None}[options.decimal]
    return Source(path, decimal=decimal, date_order=options.date_order)


def _chunks(
    source: Source,
    options: ReadOptions | None,
    expected: set[str],
    names: Sequence[str] | None,
    strict: bool,
    limit_bytes: int,
) -> Iterator[Table]:
    require_file(source.path)
    refuse_other_format(source.path, as_table=True)
    if splitting.is_workbook(source.path):
        columns, blocks = _workbook_blocks(source, expected, names)
    else:
        texts = text_blocks(source.path, options.encoding if options else None, limit_bytes, source.warnings)
        columns, blocks = _text_blocks(source, texts, expected, names, strict)
    for block in blocks:
        if strict and block.broken:
            row = min(block.broken)
            raise InputError(
                f"{source.path}, row {row}: {block.broken[row]}; put quotation marks around any value that "
                "holds the separator."
            )
        cells = [pc.utf8_trim_whitespace(column) for column in block.columns]
        table = Table(
            source, dict(zip(columns, cells, strict=True)), block.numbers, tuple(sorted(block.broken))
        )
        yield _without_filler(table)


def _text_blocks(
    source: Source, texts: Iterator[str], expected: set[str], names: Sequence[str] | None, strict: bool
) -> tuple[list[str], Iterator[Block]]:
    first = next(texts, "")
    source.separator = splitting.find_separator(first, expected)
    head = splitting.head_rows(first, source.separator)
    columns, skipped = _columns(source, head, expected, names)
    body = "".join(first.split("\n", skipped)[skipped:])

    def blocks() -> Iterator[Block]:
        row = skipped + 1
        for text in chain([body], texts):
            block = splitting.split_block(text, source.separator, len(columns), row, not strict)
            row += block.rows_read
            yield block

    return columns, blocks()


def _workbook_blocks(
    source: Source, expected: set[str], names: Sequence[str] | None
) -> tuple[list[str], Iterator[Block]]:
    source.separator = "\t"
    rows = splitting.workbook_rows(source.path, expected, source.warnings)
    head = list(islice(rows, splitting.HEAD_ROWS))
    columns, skipped = _columns(source, head, expected, names)

    def blocks() -> Iterator[Block]:
        row, part = skipped + 1, head[skipped:] + list(islice(rows, 50_000))
        while True:
            # A remark to the right of the table belongs to no column.
            yield splitting.block_of([cells[: len(columns)] for cells in part], len(columns), row)
            row += len(part)
            if not (part := list(islice(rows, 50_000))):
                return

    return columns, blocks()


def _columns(
    source: Source, head: list[list[str]], expected: set[str], names: Sequence[str] | None
) -> tuple[list[str], int]:
    """Return unique column names, and the number of rows before the data."""
    if names is not None and not any(splitting.matches(row, expected) for row in head):
        return list(names), 0
    at = splitting.find_header(head, expected)
    if at is None:
        raise InputError(f"{source.path} has no column names in its first rows: export it again.")
    if len(head[at]) > splitting.MAX_COLUMNS:
        raise InputError(f"{source.path} has over {splitting.MAX_COLUMNS:,} columns: give a CSV table.")
    columns: dict[str, None] = {}
    for number, cell in enumerate(head[at], 1):
        # What looks like a header in a private file may be a row of its data.
        secret = source.private and key(cell) not in expected
        name = f"column {number}" if secret or not cell.strip() else " ".join(cell.split())
        name = f"{name} (again)" if name in columns else name
        while name in columns:
            name += f" {number}"
        columns[name] = None
    return list(columns), at + 1


def _without_filler(table: Table) -> Table:
    """Drop empty rows, a closing code fence, and the header where joined files repeat it."""
    first, *others = table.columns
    suspect = pc.is_in(table.cells[first], pa.array(["", "```", first]))
    if not pc.any(suspect).as_py():
        return table
    empty = pc.and_(suspect, pc.not_equal(table.cells[first], first))
    empty = reduce(pc.and_, (pc.equal(table.cells[name], "") for name in others), empty)
    header = reduce(pc.and_, (pc.equal(cells, name) for name, cells in table.cells.items()))
    return table.where(~pc.or_(empty, header).to_numpy(zero_copy_only=False))


def _without_totals(table: Table) -> Table:
    if len(table) > 1:
        last = [cells[-1].as_py() for cells in table.cells.values()]
        words = [cell for cell in last if not splitting.is_data([cell])]
        if len(words) == 1 and key(words[0]) in _TOTALS:
            table.source.warnings.append(
                f"Row {table.rows[-1]} of {table.path.name} is a total, and was left out."
            )
            return table.where(np.arange(len(table) - 1))
    return table
