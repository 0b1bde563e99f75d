"""Write CSV files in which a name cannot turn into a spreadsheet formula."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

# Apostrophes already in front count as part of the start, so that the guard can be undone exactly.
FORMULA_START = r"'*[=+\-@\t\r]"
_PLAIN_NUMBER = r"-[0-9]+(?:\.[0-9]+)?"


def write_table(frame: pd.DataFrame, path: Path, columns: Sequence[str] | None = None) -> None:
    """Write `columns` (else all but the geometry) as UTF-8, with numbers at full precision.

    A column that the frame lacks is written empty, and flags are `true` or `false`. `read_table`
    undoes the apostrophe that is put before text such as `=1+1`.
    """
    if columns is None:
        columns = [name for name in frame.columns if name != "geometry"]
    chosen = pd.DataFrame(frame).reindex(columns=list(columns))
    cells = pd.DataFrame({at: _as_cells(chosen.iloc[:, at]) for at in range(len(columns))})
    header = guarded(pd.Series([str(name) for name in columns], dtype="string")).tolist()
    cells.to_csv(path, header=header, index=False, encoding="utf-8", lineterminator="\n")


def guarded(text: pd.Series) -> pd.Series:
    """Return the text with an apostrophe before whatever a spreadsheet would run."""
    risky = text.str.match(FORMULA_START, na=False) & ~text.str.fullmatch(_PLAIN_NUMBER, na=False)
    return text.mask(risky, "'" + text)


def _as_cells(values: pd.Series) -> pd.Series:
    if pd.api.types.is_bool_dtype(values):
        return values.map({True: "true", False: "false"})
    if pd.api.types.is_numeric_dtype(values):
        return values
    # A bare carriage return is not quoted by the CSV writer, and would start a new row.
    return guarded(values.astype("string").str.replace(r"\r\n?", "\n", regex=True))
