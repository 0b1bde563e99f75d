"""The tool that shows what the engine makes of the roads."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingOutputFile, QgsProcessingOutputNumber, QgsProcessingOutputVectorLayer

from ..forms.answers import Answers, Argument
from ..forms.parameters import LINES, for_roads
from ..host import FeedbackLog
from ..results import Results, Shown
from .base import EngineTool

_REASONS_SHOWN = 8


class PrepareNetwork(EngineTool):
    ID, TITLE, COMMAND = "preparenetwork", "Prepare road network", "network"
    SUMMARY = "Write the network and its traffic, to inspect, edit and plan from."
    FOLDER_LABEL = "Folder for the network"
    FIRST = ("area", "volume_field", "volume_unit", "counts")

    def add_inputs(self) -> None:
        for parameter in for_roads():
            self.addParameter(parameter)

    def add_outputs(self) -> None:
        self.addOutput(QgsProcessingOutputFile("OUTPUT_NETWORK", "Network file, to plan from"))
        self.addOutput(QgsProcessingOutputVectorLayer("OUTPUT_LINKS", "Network links", LINES))
        self.addOutput(QgsProcessingOutputVectorLayer("OUTPUT_LEFT_OUT", "Lines left out, and gaps", LINES))
        self.addOutput(QgsProcessingOutputNumber("LINK_COUNT", "Number of links"))

    def inputs(self, answers: Answers) -> list[Argument]:
        return [answers.roads(reusable=[option.key for option in self.options()])]

    def read_results(self, answer: dict[str, Any], out: Path, log: FeedbackLog) -> Results:
        for note in answer["notes"]:
            log.info(note)
        sources = ", ".join(f"{count:,} {source}" for source, count in answer["volume_sources"].items())
        log.info(f"{answer['nodes']:,} nodes and {answer['links']:,} links. Volumes: {sources}.")
        for reason, count in list(answer["left_out"].items())[:_REASONS_SHOWN]:
            log.info(f"Left out, {count:,}: {reason}")
        package = out / "network.gpkg"
        layers = [
            Shown(package, "left_out", "Left out", "OUTPUT_LEFT_OUT", "LineString"),
            Shown(package, "left_out", "Crossings not joined", shape="Point"),
            Shown(package, "links", "Network links", "OUTPUT_LINKS"),
        ]
        outputs = {"OUTPUT_NETWORK": str(package), "LINK_COUNT": answer["links"]}
        return Results(outputs, "Bluesite network", layers)
