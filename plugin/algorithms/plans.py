"""The tools that write a plan folder: plan sites, check them, and show their range."""

from __future__ import annotations

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingOutputHtml,
    QgsProcessingOutputNumber,
    QgsProcessingOutputString,
    QgsProcessingOutputVectorLayer,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterFile,
)

from ..forms.answers import Answers, Argument
from ..forms.catalog import Option, options_of
from ..forms.layers import plan_folder_of
from ..forms.parameters import AREAS, LINES, POINTS, described, for_roads
from ..host import FeedbackLog
from ..results import Results, Shown, has_layer
from .base import EngineTool

NETWORK_KEYS = tuple(option.key for option in options_of("network"))
# What a planner decides first, after the roads.
FIRST_DECISIONS = ("area", "journeys", "journey", "sensors", "budget", "existing", "counts", "interval_min")
_STORED_INPUTS = "inputs"
_SHAPES = {
    "sites": POINTS, "count_places": POINTS, "zones": AREAS, "area": AREAS, "segments": LINES, "pairs": LINES,
    "journeys": LINES, "links": LINES,
}  # fmt: skip
_ONLY_IF_FILLED = ("count_places", "pairs", "journeys", "area")
_COVERAGE = {
    "delivered": "traffic that gets enough samples",
    "volume": "traffic measured",
    "pairs": "traffic measured by any pair",
    "od": "trips measured",
    "links": "roads measured",
}


def log_verdicts(summary: dict[str, Any], log: FeedbackLog) -> None:
    """Say how many sites, segments, pairs and journeys pass, warn and fail."""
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
            Shown(
                out / "plan.gpkg",
                table,
                name,
                f"OUTPUT_{table.upper()}",
                only_if_filled=table in _ONLY_IF_FILLED,
                ticked=table != "pairs",
            )
            for table, name in self.LAYERS
            if table != "area" or has_layer(out / "plan.gpkg", table)
        ]
        return Results(figures, title, layers, out / "report.html", summary["credit"])


class _ScoringTool(_PlanFolderTool):
    def add_outputs(self) -> None:
        super().add_outputs()
        self.addOutput(QgsProcessingOutputString("STATUS", "Status: optimal, feasible or evaluated"))
        self.addOutput(QgsProcessingOutputNumber("SITE_COUNT", "Number of sites"))
        self.addOutput(QgsProcessingOutputNumber("COST", "Cost of the new sites"))
        for key, words in _COVERAGE.items():
            self.addOutput(QgsProcessingOutputNumber(f"COVERAGE_{key.upper()}", f"Share of {words}"))
        for end in ("low", "high"):
            words = f"Traffic that gets enough samples: {end} end of the 80% range"
            self.addOutput(QgsProcessingOutputNumber(f"COVERAGE_DELIVERED_{end.upper()}", words))

    def remembered(self, answers: Answers) -> str:
        return answers.remembered([option.key for option in self.options()])

    def read_results(self, answer: dict[str, Any], out: Path, log: FeedbackLog) -> Results:
        coverage = answer["coverage"]
        gap = "" if answer["gap"] is None else f" (gap {answer['gap']:.2%})"
        log.info(f"Status: {answer['status']}{gap}")
        log.info(f"Cost: {answer['cost']:,.0f}")
        low, high = answer["coverage_range"]["delivered"] or (None, None)
        for key, words in _COVERAGE.items():
            if coverage[key] is not None:
                doubt = f" (80% range: {low:.0%} to {high:.0%})" if key == "delivered" and high else ""
                log.info(f"{words.capitalize()}: {coverage[key]:.0%}{doubt}")
        for number, phase in enumerate(answer["phases"] if len(answer["phases"]) > 1 else [], 1):
            log.info(f"By the end of phase {number}: {_delivered(phase['coverage'])}")
        for journey in answer["journeys"]:
            log.info("{name}, {direction}: {covered:.0%} measured, {verdict}".format(**journey))
        for advice in answer.get("advice", []):
            log.info(advice["text"])
        figures = {"STATUS": answer["status"], "SITE_COUNT": len(answer["sites"]), "COST": answer["cost"]}
        figures.update({f"COVERAGE_{key.upper()}": coverage[key] for key in _COVERAGE})
        figures.update(COVERAGE_DELIVERED_LOW=low, COVERAGE_DELIVERED_HIGH=high)
        return self._results_of(answer, out, figures, log)


def _delivered(coverage: dict[str, Any]) -> str:
    key = "volume" if coverage.get("delivered") is None else "delivered"
    return f"{coverage[key]:.0%} of {_COVERAGE[key]}"


class PlanSites(_ScoringTool):
    ID, TITLE, COMMAND = "plansites", "Plan sensor sites", "plan"
    SUMMARY = "Choose sensor sites on a road network, and check each one."
    FOLDER_LABEL, GROUP = "Folder for the plan", "Bluesite plan"
    FIRST = FIRST_DECISIONS
    LEFT_OUT = ("export_model",)
    LAYERS = (
        ("sites", "Planned sites"),
        ("count_places", "Places to count"),
        ("segments", "Segments"),
        ("pairs", "Pairs"),
        ("zones", "Zones"),
        ("journeys", "Journeys"),
        ("links", "Roads"),
        ("area", "Study area"),
    )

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
        "SearchOptions", "sensors", "budget", "min_volume", "min_delivered", "min_od", "existing", "required",
        "forbidden", "districts", "district_minimum", "phases", "phase_budgets",
    )  # fmt: skip
    LAYERS = (
        ("sites", "Checked sites"),
        ("count_places", "Checked places to count"),
        ("segments", "Checked segments"),
        ("pairs", "Checked pairs"),
        ("zones", "Checked zones"),
        ("journeys", "Checked journeys"),
        ("links", "Checked roads"),
        ("area", "Checked area"),
    )

    def options(self) -> list[Option]:
        return [replace(option, follows_plan=True) for option in super().options()]

    def add_inputs(self) -> None:
        plan = QgsProcessingParameterFile(
            "PLAN_FOLDER",
            "Folder of the plan to check against (blank: the sites' own plan)",
            QgsProcessingParameterFile.Behavior.Folder,
            optional=True,
        )
        help_text = "The roads and options stored with that plan are used, except for any that you set here."
        for parameter in (_sites_parameter("Sites to check"), described(plan, help_text), *for_roads()):
            self.addParameter(parameter)
        self.parameterDefinition("INPUT").setDescription("or a road layer")

    def inputs(self, answers: Answers) -> list[Argument]:
        sites = ("", answers.value("SITES") or "")
        if chosen := answers.path("PLAN_FOLDER"):
            return [
                sites,
                ("plan", str(chosen)),
                *([answers.roads("network")] if answers.named_roads() else []),
            ]
        folder = answers.plan_of_roads() if answers.named_roads() else plan_folder_of(answers.layer("SITES"))
        if folder and (folder / _STORED_INPUTS).is_dir():
            answers.notes.append(f"The roads, and the options left blank, are those of the plan in {folder}.")
            return [sites, ("plan", str(folder))]
        # Release 0.1 stored no network with a plan, but its layers remember the form that made them.
        return [sites, answers.roads("network", "SITES", [option.key for option in self.options()])]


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
