"""The tool that shows what each further sensor buys."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingOutputFile,
    QgsProcessingOutputHtml,
    QgsProcessingOutputNumber,
    QgsProcessingParameterEnum,
    QgsProcessingParameterString,
)

from ..forms.answers import Answers, Argument
from ..forms.parameters import described, for_roads
from ..host import FeedbackLog
from ..results import Results
from .base import EngineTool
from .plans import NETWORK_KEYS

_VARIED = ["budget", "sensors", "min-cov", "min-volume", "min-od", "min-delivered", "max-loss"]
_COLUMNS = {
    "value": ("Value", "{:,.10g}"),
    "sensors": ("Sensors", "{:,.0f}"),
    "cost": ("Cost", "{:,.0f}"),
    "covered_delivered": ("Traffic that gets enough samples", "{:.1%}"),
    "covered_volume": ("Traffic measured", "{:.1%}"),
    "covered_od": ("Routes measured", "{:.1%}"),
    "status": ("Status", "{}"),
    "note": ("Note", "{}"),
}


class BudgetSweep(EngineTool):
    ID, TITLE, COMMAND = "budgetsweep", "Compare budgets", "sweep"
    SUMMARY = "Plan for each of several budgets or numbers of sensors, and chart the coverage."
    FOLDER_LABEL = "Folder for the table and charts"
    FIRST = ("area", "journeys", "journey", "existing", "counts", "interval_min")
    LEFT_OUT = ("export_model", "CrewOptions", "phases", "phase_budgets")
    LOADS_LAYERS = False

    def add_inputs(self) -> None:
        varied = QgsProcessingParameterEnum(
            "VARY", "What to vary", _VARIED, defaultValue="budget", usesStaticStrings=True
        )
        values = QgsProcessingParameterString("VALUES", "Values, as from:to:step", "5%:25%:5%")
        for parameter in (
            *for_roads(),
            described(varied, "A size, a requirement of the model fewest, or the cap on one failure's loss."),
            described(
                values,
                "Such as 10:60:10 for sensors. A budget is an amount, or a share of the cost of equipping "
                "every candidate site. Messages call these two fields --vary.",
            ),
        ):
            self.addParameter(parameter)

    def add_outputs(self) -> None:
        self.addOutput(QgsProcessingOutputFile("OUTPUT_TABLE", "Table of the plans"))
        self.addOutput(QgsProcessingOutputHtml("OUTPUT_REPORT", "Charts and table"))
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
        if (critical := answer["critical"]) is not None:
            log.info(f"The critical value is {critical:,.10g}{self._unit}: past it, each step adds less.")
        outputs = {"OUTPUT_TABLE": str(out / "sweep.csv"), "CRITICAL": critical}
        return Results(outputs, "Bluesite sweep", report=out / "sweep.html")
