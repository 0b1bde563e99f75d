"""A finished study, and its folder."""

import json
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from slp.errors import InputError
from slp.formats.tables.write_table import write_table
from slp.optimize import solve
from slp.optimize.problem import Ints
from slp.options.groups import Options, by_field_name
from slp.planning.loading import load_options
from slp.planning.prepare import Prepared
from slp.progress import stage
from slp.report.folder.replace import replacing
from slp.report.plan_files import with_position
from slp.studies.page import write_study_page
from slp.studies.variation import Variation

FORMAT_VERSION = 1


def study_options(given: dict[str, Any]) -> Options:
    """Return the checked options. Phases are left out, and stay in `given` only to draw their warning."""
    named = by_field_name(given)
    options = load_options(**named | {"phases": None, "phase_budgets": None})
    if options.search.export_model is not None:
        raise InputError("A study solves many models, so it exports none: use --export-model with plan.")
    return replace(options, given=frozenset(named))


def with_size(prepared: Prepared) -> Prepared:
    """Return a problem for the model asked for. Journeys with no size get the fewest sensors they need."""
    model = prepared.options.goal.model
    if prepared.goal.model == model:
        return prepared
    fewest = solve(prepared.problem, prepared.goal, prepared.effort)
    sensors = int((~prepared.problem.sites.existing[fewest.sites]).sum())
    warning = f"No --sensors or --budget was given, so each plan gets the {sensors} that the journeys need."
    return replace(
        prepared,
        goal=replace(prepared.goal, model=model, sensors=sensors),
        network=prepared.network.noting(warnings=(warning,)),
    )


class Study:
    """A row of figures for each plan. Made by `sweep` and `compare`, not directly."""

    def __init__(
        self,
        kind: str,
        table: pd.DataFrame,
        site_rows: list[Ints | None],
        prepared: Prepared,
        warnings: tuple[str, ...],
        variation: Variation | None = None,
    ) -> None:
        names = table["plan"] if variation is None else [f"{variation.name}-{v:.10g}" for v in table["value"]]
        files = [
            "" if rows is None else f"sites/{name}.csv" for name, rows in zip(names, site_rows, strict=True)
        ]
        self._site_rows = {
            name: rows for name, rows in zip(files, site_rows, strict=True) if rows is not None
        }
        self._kind, self._variation, self._prepared = kind, variation, prepared
        self._table = table.assign(sites_file=pd.array(files, dtype="string"))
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
        """Write the study's folder and return its summary. An earlier study goes only once this is whole."""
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
            pictures = {
                name: charts.png_of(chart, self._provenance.credit) for name, chart in figures.items()
            }
            for name, picture in pictures.items():
                (staging / f"{name}.png").write_bytes(picture)
            write_study_page(staging / f"{self._kind}.html", summary, variation, self._provenance, pictures)
            self._write_site_lists(staging)
            self._prepared.inputs.write(staging)
        return summary

    def _write_site_lists(self, folder: Path) -> None:
        """Write each row's sites, as `check` takes them."""
        candidates = self._prepared.candidates
        sites = with_position(candidates[["site_id", "existing", "cost", "geometry"]])
        sites["cost"] = sites["cost"].mask(sites["existing"], 0.0)
        if candidates.crs is None:
            sites = sites.drop(columns=["lon", "lat"])
        (folder / "sites").mkdir()
        for name, rows in self._site_rows.items():
            write_table(sites.iloc[rows], folder / name)

    def __repr__(self) -> str:
        return f"<Study: {self._kind}, {len(self._table)} plans>"
