"""The tool that shows what each further sensor buys."""

from __future__ import annotations

import html
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingOutputFile,
    QgsProcessingOutputHtml,
    QgsProcessingOutputNumber,
    QgsProcessingParameterEnum,
    QgsProcessingParameterString,
    QgsProcessingUtils,
)

from ..forms.answers import Answers, Argument
from ..forms.parameters import described, for_roads
from ..host import FeedbackLog
from ..results import Results
from .base import EngineTool
from .plans import NETWORK_KEYS

_VARIED = ["budget", "sensors", "min-cov", "min-volume", "min-od"]
_COLUMNS = {
    "value": ("Value", "{:,.10g}"),
    "sensors": ("Sensors", "{:,.0f}"),
    "cost": ("Cost", "{:,.0f}"),
    "covered_volume": ("Traffic measured", "{:.1%}"),
    "covered_od": ("Routes measured", "{:.1%}"),
    "status": ("Status", "{}"),
    "note": ("Note", "{}"),
}
_STYLE = (
    "body{font:15px sans-serif;max-width:60em;margin:2em auto}img{max-width:100%;margin-top:2em}"
    "td,th{padding:.2em .8em;text-align:right}td:last-child,th:last-child{text-align:left}"
)


class BudgetSweep(EngineTool):
    ID, TITLE, COMMAND = "budgetsweep", "Compare budgets", "sweep"
    SUMMARY = "Plan for each of several budgets or numbers of sensors, and chart the coverage."
    FOLDER_LABEL = "Folder for the table and charts"
    LEFT_OUT = ("export_model", "CrewOptions")
    LOADS_LAYERS = False

    def add_inputs(self) -> None:
        varied = QgsProcessingParameterEnum(
            "VARY", "What to vary", _VARIED, defaultValue="budget", usesStaticStrings=True
        )
        values = QgsProcessingParameterString("VALUES", "Values, as from:to:step", "5%:25%:5%")
        for parameter in (
            *for_roads(),
            described(varied, "The budget, the number of sensors, or a requirement of the model fewest."),
            described(
                values,
                "Such as 10:60:10 for sensors. A budget is an amount, or a share of the cost of equipping "
                "every candidate site. Messages call these two fields --vary.",
            ),
        ):
            self.addParameter(parameter)

    def add_outputs(self) -> None:
        self.addOutput(QgsProcessingOutputFile("OUTPUT_TABLE", "Table of the plans"))
        self.addOutput(QgsProcessingOutputHtml("OUTPUT_REPORT", "Charts"))
        self.addOutput(QgsProcessingOutputNumber("CRITICAL", "The value past which each step adds less"))

    def inputs(self, answers: Answers) -> list[Argument]:
        vary = f"{answers.text('VARY')}={answers.text('VALUES')}"
        self._unit = "%" if vary.startswith("budget") and "%" in vary else ""
        return [answers.roads(reusable=NETWORK_KEYS), ("vary", vary)]

    def read_results(self, answer: dict[str, Any], out: Path, log: FeedbackLog) -> Results:
        rows = [
            ["" if row[name] is None else form.format(row[name]) for name, (_, form) in _COLUMNS.items()]
            for row in answer["rows"]
        ]
        for row in rows:
            row[0] += self._unit
            log.info(
                ", ".join(f"{title}: {cell}" for (title, _), cell in zip(_COLUMNS.values(), row) if cell)
            )
        critical, verdict = answer["critical"], ""
        if critical is not None:
            verdict = f"The critical value is {critical:,.10g}{self._unit}: past it, each step adds less."
            log.info(verdict)
        # The folder is the engine's, so the page that shows its charts lies elsewhere.
        page = Path(QgsProcessingUtils.generateTempFilename("sweep.html"))
        charts = sorted(out.glob("sweep-*.png"), key=lambda chart: (chart.stem != "sweep-coverage", chart))
        page.write_text(_page(answer["parameter"], verdict, rows, charts, answer["notes"]), encoding="utf-8")
        outputs = {"OUTPUT_TABLE": str(out / "sweep.csv"), "CRITICAL": critical}
        return Results(outputs, "Bluesite sweep", report=page)


def _page(varied: str, verdict: str, rows: list[list[str]], charts: list[Path], notes: list[str]) -> str:
    def tags(tag: str, texts: list[str]) -> str:
        return "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in texts)

    title = f"A plan for each value of {varied}"
    head = tags("th", [heading for heading, _ in _COLUMNS.values()])
    body = "".join(f"<tr>{tags('td', row)}</tr>" for row in rows)
    images = "".join(f'<img src="{chart.as_uri()}" alt="{html.escape(chart.stem)}">' for chart in charts)
    return (
        f'<!doctype html><meta charset="utf-8">{tags("title", [title])}<style>{_STYLE}</style>'
        f"{tags('h1', [title])}{tags('p', [verdict])}<table><tr>{head}</tr>{body}</table>{images}"
        f"<h2>Assumptions</h2><ul>{tags('li', notes)}</ul>"
    )
