"""A finished study, and its folder."""

import json
import os
from pathlib import Path
from typing import Any

import pandas as pd

from slp.errors import InputError
from slp.formats.tables.write_table import write_table
from slp.options.groups import Options
from slp.planning.prepare import Prepared
from slp.progress import stage
from slp.report.folder.replace import replacing
from slp.studies.variation import Variation

FORMAT_VERSION = 1


def refuse_export(options: Options) -> None:
    if options.search.export_model is not None:
        raise InputError("A study solves many models, so it exports none: use --export-model with plan.")


class Study:
    """A row of figures for each plan. Made by `sweep` and `compare`, not directly."""

    def __init__(
        self,
        kind: str,
        table: pd.DataFrame,
        prepared: Prepared,
        warnings: tuple[str, ...],
        variation: Variation | None = None,
    ) -> None:
        self._kind, self._table, self._variation = kind, table, variation
        self._provenance = prepared.network.provenance.adding(warnings=warnings)
        self._options = prepared.options.as_json()

    @property
    def table(self) -> pd.DataFrame:
        """What sweep.csv or compare.csv holds."""
        return self._table.copy()

    @property
    def summary(self) -> dict[str, Any]:
        """What sweep.json or compare.json holds: the rows, the critical value, warnings and options."""
        table, provenance = self._table, self._provenance
        critical = table.loc[table["critical"], "value"].tolist() if self._variation else []
        return {
            "format_version": FORMAT_VERSION,
            "study": self._kind,
            "parameter": self._variation.name if self._variation else None,
            "critical": critical[0] if critical else None,
            "rows": table.astype(object).where(table.notna(), None).to_dict("records"),
            "credit": provenance.credit,
            "notes": list(provenance.notes),
            "warnings": list(provenance.warnings),
            "options": self._options,
        }

    def write(self, out: str | os.PathLike[str]) -> dict[str, Any]:
        """Write the table and charts, and return the summary. Earlier ones go only once these are whole."""
        from slp.studies import charts

        stage(95, f"Writing {out}")
        table, summary, variation = self._table, self.summary, self._variation
        with replacing(Path(out), self._kind) as staging:
            write_table(table, staging / f"{self._kind}.csv")
            text = json.dumps(summary, indent=2, ensure_ascii=False, allow_nan=False)
            (staging / f"{self._kind}.json").write_text(text + "\n", encoding="utf-8")
            if variation is None:
                figures = {"compare": charts.comparison(table)}
            elif variation.name == "weights":
                write_table(table[table["pareto"]].drop_duplicates("sites"), staging / "pareto.csv")
                figures = {"pareto": charts.trade_off(table)}
            else:
                figures = {
                    f"sweep-{name}": chart for name, chart in charts.sensitivity(table, variation).items()
                }
            for name, figure in figures.items():
                charts.save(figure, staging / f"{name}.png", self._provenance.credit)
        return summary

    def __repr__(self) -> str:
        return f"<Study: {self._kind}, {len(self._table)} plans>"
