"""The tools that start from a finished plan: the crew's pack, and the installed sensors' logs."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingOutputFile,
    QgsProcessingOutputHtml,
    QgsProcessingOutputNumber,
    QgsProcessingOutputVectorLayer,
    QgsProcessingParameterFile,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterVectorLayer,
)

from ..forms.answers import Answers, Argument
from ..forms.layers import plan_folder_of
from ..forms.parameters import LINES, POINTS, described
from ..host import FeedbackLog
from ..results import Results, Shown, has_layer, refuse_unsaved_edits
from ..runtime.errors import PluginError
from .base import EngineTool
from .plans import log_verdicts

_CREW_FILES = {
    "OUTPUT_SHEETS": ("sheets.pdf", "Sheets to print"),
    "OUTPUT_GPX": ("sites.gpx", "Sites for a GPS"),
    "OUTPUT_KML": ("sites.kml", "Sites for Google Earth"),
    "OUTPUT_AS_BUILT": ("as_built.gpkg", "As-built records for QField or Mergin Maps"),
}
_MATCH_TABLES = {
    "travel_times": "Travel times of the segments and pairs",
    "path_times": "Travel times along paths",
    "journey_times": "Travel times of the journeys",
    "site_trips": "Trips between sites",
}


def _plan_parameters() -> list[Any]:
    folder = QgsProcessingParameterFile.Behavior.Folder
    return [
        described(
            QgsProcessingParameterVectorLayer(
                "PLAN_LAYER", "Planned or checked sites", [POINTS], optional=True
            ),
            "The sites layer that planning or checking added to the project.",
        ),
        described(
            QgsProcessingParameterFile("PLAN_FOLDER", "or the plan's folder", folder, optional=True),
            "A folder that planning or checking wrote.",
        ),
    ]


def _plan_folder(answers: Answers) -> str:
    layer, folder = answers.layer("PLAN_LAYER"), answers.path("PLAN_FOLDER")
    if (layer is None) == (folder is None):
        cause = "No plan is chosen" if layer is None else "The plan is named in two ways"
        raise PluginError(f"{cause}: fill in either its sites layer or its folder.")
    if folder is None:
        folder = plan_folder_of(layer)
        if folder is None:
            raise PluginError(
                f'"{layer.name()}" is not from a plan: run "Check sensor sites" on it, and use the result.'
            )
    refuse_unsaved_edits(answers.context.project(), folder)
    return str(folder)


class ExportCrewPack(EngineTool):
    ID, TITLE, COMMAND = "exportcrewpack", "Export crew pack", "crew"
    SUMMARY = "Write a plan's printable sheets, GPS files and as-built records."
    FOLDER_LABEL = "Folder for the pack"
    FIRST = ("phase", "units", "paper")
    LOADS_LAYERS = False

    def add_inputs(self) -> None:
        for parameter in _plan_parameters():
            self.addParameter(parameter)

    def add_outputs(self) -> None:
        for key, (_, label) in _CREW_FILES.items():
            self.addOutput(QgsProcessingOutputFile(key, label))

    def inputs(self, answers: Answers) -> list[Argument]:
        return [("", _plan_folder(answers))]

    def read_results(self, answer: dict[str, Any], out: Path, log: FeedbackLog) -> Results:
        log.info(f"{answer['sites']} sites: {', '.join(answer['files'])}")
        outputs = {key: str(out / name) for key, (name, _) in _CREW_FILES.items()}
        return Results(outputs, "Bluesite crew pack", link=out)


class MatchLogs(EngineTool):
    ID, TITLE, COMMAND = "matchlogs", "Match sensor logs", "match"
    SUMMARY = "Find travel times in the logs of installed sensors, and whether each site delivers."
    FIRST = ("time_zone", "readers", "pairs")

    def add_inputs(self) -> None:
        files = QgsProcessingParameterMultipleLayers("LOGS", "Log files", QgsProcessing.SourceType.TypeFile)
        help_text = "One file for all readers or one for each, in any order. They are read where they lie."
        for parameter in (described(files, help_text), *_plan_parameters()):
            self.addParameter(parameter)

    def add_outputs(self) -> None:
        self.addOutput(QgsProcessingOutputVectorLayer("OUTPUT_SITES", "Measured sites", POINTS))
        self.addOutput(QgsProcessingOutputVectorLayer("OUTPUT_SEGMENTS", "Measured segments", LINES))
        self.addOutput(QgsProcessingOutputVectorLayer("OUTPUT_PAIRS", "Measured pairs", LINES))
        for table, label in _MATCH_TABLES.items():
            self.addOutput(QgsProcessingOutputFile(f"OUTPUT_{table.upper()}", label))
        self.addOutput(QgsProcessingOutputHtml("OUTPUT_REPORT", "Commissioning report"))
        self.addOutput(QgsProcessingOutputNumber("SAMPLES", "Number of trips timed"))

    def inputs(self, answers: Answers) -> list[Argument]:
        return [("plan", _plan_folder(answers)), *(("", str(log)) for log in answers.paths("LOGS"))]

    def read_results(self, answer: dict[str, Any], out: Path, log: FeedbackLog) -> Results:
        log.info(
            f"Rows: {answer['rows']:,} ({answer['used_rows']:,} used, {answer['bad_rows']:,} bad, "
            f"{answer['unknown_reader_rows']:,} from unknown readers)"
        )
        log.info(f"Trips timed: {answer['samples']:,}")
        log_verdicts(answer, log)
        package = out / "measured.gpkg"
        layers = [
            Shown(package, table, f"Measured {table}", f"OUTPUT_{table.upper()}")
            if package.exists()
            else Shown(out / f"measured_{table}.csv", "", f"Measured {table}", f"OUTPUT_{table.upper()}")
            for table in ("sites", "segments")
        ]
        if has_layer(package, "pairs"):
            pairs = Shown(
                package, "pairs", "Measured pairs", "OUTPUT_PAIRS", only_if_filled=True, ticked=False
            )
            layers.append(pairs)
        outputs = {f"OUTPUT_{table.upper()}": str(out / f"{table}.csv") for table in _MATCH_TABLES}
        outputs["SAMPLES"] = answer["samples"]
        return Results(outputs, "Bluesite logs", layers, out / "commissioning.html")
