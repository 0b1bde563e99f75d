"""What is known of a road layer's lines while its columns are read, and what to tell the user."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from slp.formats.roads.lines.layouts import Codes, Layout, find_column
from slp.formats.tables.columns import Table, listed
from slp.graph import Flags, Floats, Reading

# A guess about more than this share of the road length is shown at the top of the report.
CAUTION_SHARE = 0.1


@dataclass
class Recognised:
    """A layer's attributes, and the road columns made of them.

    Beside ROAD_COLUMNS, `roads` has `backward` (drawn against its traffic), `reason` (why it is no road),
    and `start_level` and `end_level`. `codes` are the columns of codes that the fitting `layouts` explain.
    """

    table: Table
    length_m: Floats
    roads: pd.DataFrame
    layouts: list[Layout]
    codes: list[Codes]
    is_osm: bool = False
    readings: list[Reading] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)

    @property
    def kept(self) -> Flags:
        """Which lines are roads, as far as is known."""
        return (self.roads["reason"] == "").to_numpy(bool) & (self.length_m > 0)

    def column(self, role: str, usual: Sequence[str] = (), chosen: str | None = None) -> str | None:
        """Return the column that the user chose for a role, else a layout's, else one of the usual names."""
        if chosen:
            return self.table.need(chosen, remedy=f"set --{role}-field to one of them")
        own = [name for layout in self.layouts for name in layout.columns.get(role, "").split("|") if name]
        return find_column(self.table, (*own, *usual))

    def share(self, lines: Flags) -> float:
        """Return the share of the road length that is in these lines."""
        return float(self.length_m[lines & self.kept].sum() / max(self.length_m[self.kept].sum(), 1e-9))

    def kilometres(self, lines: Flags | pd.Series) -> str:
        """Return the length of these lines in words."""
        length_km = self.length_m[np.asarray(lines, bool)].sum() / 1000
        return f"{length_km:,.{0 if length_km >= 100 else 1 if length_km >= 1 else 2}f} km"

    def explain(self, column: str, understood_as: str, lines: Flags | pd.Series) -> None:
        """Record how a column was understood, and on which of the roads."""
        affected = self.kilometres(np.asarray(lines, bool) & self.kept)
        self.readings.append(Reading(self.table.path.name, column, understood_as, affected))

    def leave_out(self, column: str, lines: Flags, reasons: pd.Series | str) -> None:
        """Mark lines as no roads for cars, because of what a column says."""
        if (lines := lines & (self.roads["reason"] == "").to_numpy(bool)).any():
            self.explain(column, "not for cars, left out", lines)
            self.roads["reason"] = self.roads["reason"].mask(lines, reasons)

    def warn_unread(self, column: str, lines: Flags, outcome: str) -> None:
        """Warn of cells that say something which was not understood."""
        if (lines := lines & self.kept & ~self.table.is_blank(column)).any():
            values = listed(self.table.text(column)[lines].unique())
            self.warnings.append(f"{lines.sum():,} lines with {values} in {column} {outcome}.")

    def possible_columns(self, hint: str, most_values: int) -> str:
        """Return a sentence that names unread columns with few values, those whose name fits `hint` first."""
        read = {name for reading in self.readings for name in reading.column.split(", ")}
        read |= {codes.column for codes in self.codes}
        distinct = {name: self.table.text(name).nunique() for name in self.table.columns if name not in read}
        hinted = [
            name for name, count in distinct.items() if count <= most_values and re.search(hint, name.lower())
        ]
        others = [
            name
            for name, count in distinct.items()
            if 1 < count <= most_values and not re.search(r"(id|date|zip.*|^[uv])$", name.lower())
        ]
        found = dict.fromkeys(hinted + others)
        return f" Columns that might hold them: {listed(found, 6)}." if found else ""
