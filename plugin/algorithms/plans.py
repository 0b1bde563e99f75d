"""The tools that write a plan folder: plan sites, check them, and show their range."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingOutputHtml,
    QgsProcessingOutputNumber,
    QgsProcessingOutputString,
    QgsProcessingOutputVectorLayer,
    QgsProcessingParameterFeatureSource,
)

from ..forms.answers import Answers, Argument
from ..forms.catalog import Option, options_of
from ..forms.parameters import AREAS, LINES, POINTS, described, for_roads
from ..host import FeedbackLog
from ..results import Results, Shown
from .base import EngineTool

NETWORK_KEYS = tuple(option.key for option in options_of("network"))
_SHAPES = {"sites": POINTS, "segments": LINES, "zones": AREAS, "links": LINES}
_COVERAGE = {"volume": "traffic", "od": "routes", "links": "roads"}


def log_verdicts(summary: dict[str, Any], log: FeedbackLog) -> None:
    """Say how many sites and segments pass, warn and fail."""
    for table, counts in summary["verdicts"].items():
        if total := sum(counts.values()):
            tally = ", ".join(f"{count} {verdict}" for verdict, count in counts.items())
            log.info(f"{table.capitalize()}: {total} ({tally})")


def _sites_parameter(label: str) -> Any:
    return described(
        QgsProcessingParameterFeatureSource("SITES", label, [POINTS]),
        "Any point layer: planned, drawn by hand or installed. Edits count even if they are not saved yet.",
    )


class _PlanFolderTool(EngineTool):
    """`GROUP` starts the name of the layers' group, and `LAYERS` names each table of plan.gpkg in it."""

    GROUP = ""
    LAYERS: tuple[tuple[str, str], ...] = ()

    def add_outputs(self) -> None:
        for table, name in self.LAYERS:
            self.addOutput(QgsProcessingOutputVectorLayer(f"OUTPUT_{table.upper()}", name, _SHAPES[table]))
        self.addOutput(QgsProcessingOutputHtml("OUTPUT_REPORT", "Report"))

    def _results_of(
        self, summary: dict[str, Any], out: Path, figures: dict[str, Any], log: FeedbackLog
    ) -> Results:
        log_verdicts(summary, log)
        title = f"{self.GROUP}: {summary['title']}"
        if summary["crs"] is None:
            tables = [(table, name) for table, name in self.LAYERS if table in ("sites", "segments")]
            layers = [
                Shown(out / f"{table}.csv", "", name, f"OUTPUT_{table.upper()}") for table, name in tables
            ]
            return Results(figures, title, layers)
        layers = [
            Shown(out / "plan.gpkg", table, name, f"OUTPUT_{table.upper()}") for table, name in self.LAYERS
        ]
        return Results(figures, title, layers, out / "report.html", summary["credit"])


class _ScoringTool(_PlanFolderTool):
    def add_outputs(self) -> None:
        super().add_outputs()
        self.addOutput(QgsProcessingOutputString("STATUS", "Status: optimal, feasible or evaluated"))
        self.addOutput(QgsProcessingOutputNumber("SITE_COUNT", "Number of sites"))
        self.addOutput(QgsProcessingOutputNumber("COST", "Cost of the new sites"))
        for key, words in _COVERAGE.items():
            self.addOutput(QgsProcessingOutputNumber(f"COVERAGE_{key.upper()}", f"Share of {words} measured"))

    def remembered(self, answers: Answers) -> str:
        return answers.remembered([option.key for option in self.options()])

    def read_results(self, answer: dict[str, Any], out: Path, log: FeedbackLog) -> Results:
        coverage = answer["coverage"]
        gap = "" if answer["gap"] is None else f" (gap {answer['gap']:.2%})"
        log.info(f"Status: {answer['status']}{gap}")
        log.info(f"Cost: {answer['cost']:,.0f}")
        shares = [
            f"{coverage[key]:.0%} of {words}" for key, words in _COVERAGE.items() if coverage[key] is not None
        ]
        if shares:
            log.info(f"Coverage: {', '.join(shares)}")
        figures = {"STATUS": answer["status"], "SITE_COUNT": len(answer["sites"]), "COST": answer["cost"]}
        figures.update({f"COVERAGE_{key.upper()}": coverage[key] for key in _COVERAGE})
        return self._results_of(answer, out, figures, log)


class PlanSites(_ScoringTool):
    ID, TITLE, COMMAND = "plansites", "Plan sensor sites", "plan"
    SUMMARY = "Choose sensor sites on a road network, and check each one."
    FOLDER_LABEL, GROUP = "Folder for the plan", "Bluesite plan"
    FIRST = ("sensors", "budget", "existing")
    LEFT_OUT = ("export_model",)
    LAYERS = (("sites", "Planned sites"), ("segments", "Segments"), ("zones", "Zones"), ("links", "Roads"))

    def add_inputs(self) -> None:
        for parameter in for_roads():
            self.addParameter(parameter)

    def inputs(self, answers: Answers) -> list[Argument]:
        return [answers.roads(reusable=NETWORK_KEYS)]


class CheckSites(_ScoringTool):
    ID, TITLE, COMMAND = "checksites", "Check sensor sites", "check"
    SUMMARY = "Check and score any point layer of sites, for example after moving one."
    GROUP = "Bluesite check"
    # These only steer the choice of sites.
    LEFT_OUT = (
        "SearchOptions", "sensors", "budget", "min_volume", "min_od", "existing", "required", "forbidden",
        "districts", "district_minimum",
    )  # fmt: skip
    LAYERS = (
        ("sites", "Checked sites"),
        ("segments", "Checked segments"),
        ("zones", "Checked zones"),
        ("links", "Checked roads"),
    )

    def add_inputs(self) -> None:
        for parameter in (_sites_parameter("Sites to check"), *for_roads()):
            self.addParameter(parameter)
        self.parameterDefinition("INPUT").setDescription("Road layer (blank: the roads of the sites' plan)")

    def inputs(self, answers: Answers) -> list[Argument]:
        roads = answers.roads("network", "SITES", [option.key for option in self.options()])
        return [("", answers.value("SITES") or ""), roads]


class DetectionRange(_PlanFolderTool):
    ID, TITLE, COMMAND = "detectionrange", "Show detection range", "check"
    SUMMARY = "Draw the detection radius and zone around points; no roads are needed."
    GROUP = "Bluesite range"
    FIRST = ("preset", "rx_gain_dbi", "antenna_height_m", "buildings")
    LAYERS = (("sites", "Sensors"), ("zones", "Detection zones"))

    def offers(self, option: Option) -> bool:
        return option.group in ("HardwareOptions", "Radio") or option.name in ("buildings", "table_crs")

    def add_inputs(self) -> None:
        self.addParameter(_sites_parameter("Sensor positions"))

    def add_outputs(self) -> None:
        super().add_outputs()
        self.addOutput(QgsProcessingOutputNumber("RADIUS_M", "Open-air radius (m)"))

    def inputs(self, answers: Answers) -> list[Argument]:
        return [("", answers.value("SITES") or "")]

    def read_results(self, answer: dict[str, Any], out: Path, log: FeedbackLog) -> Results:
        sites = json.loads((out / "sites.geojson").read_bytes())["features"]
        radius_m = max(site["properties"]["radius_m"] or 0.0 for site in sites)
        log.info(f"Predicted radius in open air: {radius_m:,.1f} m ({radius_m / 0.3048:,.0f} ft)")
        return self._results_of(answer, out, {"RADIUS_M": radius_m}, log)
