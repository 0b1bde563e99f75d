"""The tools that start from a finished plan: the crew's pack, and the installed sensors' logs."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingOutputFile, QgsProcessingParameterFile, QgsProcessingParameterVectorLayer

from ..forms.answers import Answers, Argument
from ..forms.layers import stored_in
from ..forms.parameters import POINTS, described
from ..host import FeedbackLog
from ..results import Results, refuse_unsaved_edits
from ..runtime.errors import PluginError
from .base import EngineTool

_CREW_FILES = {
    "OUTPUT_SHEETS": ("sheets.pdf", "Sheets to print"),
    "OUTPUT_GPX": ("sites.gpx", "Sites for a GPS"),
    "OUTPUT_KML": ("sites.kml", "Sites for Google Earth"),
    "OUTPUT_AS_BUILT": ("as_built.gpkg", "As-built records for QField or Mergin Maps"),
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
        stored = stored_in(layer)
        if stored is None or stored[0].name != "plan.gpkg":
            raise PluginError(
                f'"{layer.name()}" is not from a plan: run "Check sensor sites" on it, and use the result.'
            )
        folder = stored[0].parent
    refuse_unsaved_edits(answers.context.project(), folder)
    return str(folder)


class ExportCrewPack(EngineTool):
    ID, TITLE, COMMAND = "exportcrewpack", "Export crew pack", "crew"
    SUMMARY = "Write a plan's printable sheets, GPS files and as-built records."
    FOLDER_LABEL = "Folder for the pack"
    FIRST = ("units", "paper")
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
