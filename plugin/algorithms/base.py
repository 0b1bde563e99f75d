"""What all the tools share, and the way in which one runs a command of the engine."""

from __future__ import annotations

import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingException,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterFolderDestination,
    QgsProcessingUtils,
)
from qgis.PyQt.QtGui import QIcon

from ..forms.answers import Answers, Argument
from ..forms.catalog import SECTIONS, SEPARATOR, Option, options_of
from ..forms.layers import LayerCopy
from ..forms.parameters import described, for_option
from ..host import FeedbackLog, engine_python, runner_for
from ..results import Results, refuse_unsaved_edits, show
from ..runtime.child import Runner
from ..runtime.engine import PLUGIN, check_own_engine, run_engine
from ..runtime.errors import PluginError

_LONGEST_ARGUMENTS = 4000


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """Yield a folder that is removed afterwards, as far as Windows lets go of its files."""
    folder = Path(tempfile.mkdtemp(prefix="bluesite-"))
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def one_sentence() -> Iterator[None]:
    """Turn our errors into the kind that Processing shows without a traceback."""
    try:
        yield
    except PluginError as error:
        raise QgsProcessingException(str(error)) from None


class Tool(QgsProcessingAlgorithm):
    """An entry in the Toolbox. Its help is help/ID.html."""

    ID = TITLE = SUMMARY = ""

    def createInstance(self) -> Tool:
        return type(self)()

    def name(self) -> str:
        return self.ID

    def displayName(self) -> str:
        return self.TITLE

    def shortDescription(self) -> str:
        return self.SUMMARY

    def shortHelpString(self) -> str:
        # Processing would make a paragraph of every line.
        return " ".join((PLUGIN / "help" / f"{self.ID}.html").read_text(encoding="utf-8").split())

    def icon(self) -> Any:
        return QIcon(self.svgIconPath())

    def svgIconPath(self) -> str:
        return str(PLUGIN / "icon.svg")

    def tags(self) -> list[str]:
        return ["bluesite", "bluetooth", "sensor", "traffic", "travel time"]

    def validateInputCrs(self, parameters: dict[str, Any], context: Any) -> bool:
        """Layers may be in different CRSs: the engine reprojects them."""
        return True


class EngineTool(Tool):
    """A form for one command. A subclass adds its inputs and outputs, and reads the command's result."""

    COMMAND = ""
    FOLDER_LABEL = "Folder for the results"
    # Options by name: those that everyone sets, and those that this tool leaves out. The rest are advanced.
    FIRST: tuple[str, ...] = ()
    LEFT_OUT: tuple[str, ...] = ()
    LOADS_LAYERS = True

    def add_inputs(self) -> None:
        """Add the parameters that are not options of the engine."""
        raise NotImplementedError

    def add_outputs(self) -> None:
        """Declare the outputs besides the folder."""
        raise NotImplementedError

    def inputs(self, answers: Answers) -> list[Argument]:
        """Return the arguments for the parameters of `add_inputs`."""
        raise NotImplementedError

    def read_results(self, answer: dict[str, Any], out: Path, log: FeedbackLog) -> Results:
        """Return the outputs and layers, from the command's JSON result and its folder."""
        raise NotImplementedError

    def remembered(self, answers: Answers) -> str:
        """Return what the loaded layers should keep of the answers."""
        return ""

    def offers(self, option: Option) -> bool:
        """Say whether the form has this option of the command."""
        return option.name not in self.LEFT_OUT and option.group not in self.LEFT_OUT

    def options(self) -> list[Option]:
        """Return the form's options, in its order."""
        offered = [option for option in options_of(self.COMMAND) if self.offers(option)]
        first = [option for name in self.FIRST for option in offered if option.name == name]
        rest = [option for option in offered if option not in first]
        return first + sorted(rest, key=lambda option: SECTIONS.index(option.section))

    def createCustomParametersWidget(self, parent: Any = None) -> Any:
        """Return the usual dialog, with its advanced fields in sections. Only the desktop calls this."""
        try:
            from ..gui.dialog import ToolDialog
        except ImportError:
            # Processing's dialog is not a stable interface: without it, QGIS shows its own.
            return None
        return ToolDialog(self.create())

    def initAlgorithm(self, config: Any = None) -> None:
        self.add_inputs()
        for option in self.options():
            self.addParameter(for_option(option, advanced=option.name not in self.FIRST))
        if self.LOADS_LAYERS:
            load = QgsProcessingParameterBoolean(
                "LOAD_LAYERS", f"Other{SEPARATOR}Add the results to the project", True
            )
            self.addParameter(
                described(load, "Untick this for a step in the middle of a model.", advanced=True)
            )
        folder = QgsProcessingParameterFolderDestination("OUTPUT_FOLDER", self.FOLDER_LABEL)
        self.addParameter(
            described(
                folder,
                "Earlier results in it are replaced once the new ones are whole; your own files stay. "
                "A temporary folder is removed when QGIS closes.",
            )
        )
        self.add_outputs()

    def preprocessParameters(self, parameters: dict[str, Any]) -> dict[str, Any]:
        """Drop the options that were left alone, so that the log and the history show what was chosen."""
        defaults = {option.key: option.form_default for option in self.options()}
        return {
            key: value
            for key, value in parameters.items()
            if key not in defaults or value not in ("", defaults[key])
        }

    def checkParameterValues(self, parameters: dict[str, Any], context: Any) -> tuple[bool, str]:
        try:
            engine_python()
            is_valid, message = super().checkParameterValues(parameters, context)
            if is_valid:
                self.inputs(Answers(self, parameters, context))
        except PluginError as error:
            return False, str(error)
        return is_valid, message

    def prepareAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> bool:
        """Read the form and the project, which belong to this thread."""
        with one_sentence():
            self._python, self._is_users_python = engine_python()
            answers = Answers(self, parameters, context)
            self._arguments = self.inputs(answers)
            for option in self.options():
                if option.kind == "tuple":
                    self._arguments += [(option.flag, text) for text in answers.texts(option.key)]
                elif (value := answers.value(option.key)) is not None:
                    self._arguments.append((option.flag, value))
            self._out = answers.destination("OUTPUT_FOLDER")
            if "|" in str(self._out):
                raise PluginError(
                    f"QGIS cannot open layers in {self._out}: choose a folder with no | in its name."
                )
            refuse_unsaved_edits(context.project(), self._out)
            self._remembered = self.remembered(answers)
            self._loads = self.LOADS_LAYERS and answers.is_on("LOAD_LAYERS")
            self._notes, self._warnings = answers.notes, answers.warnings
        return True

    def processAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        log = FeedbackLog(feedback)
        for note in self._notes:
            log.info(note)
        for warning in self._warnings:
            log.warning(warning)
        with one_sentence(), scratch_folder() as scratch:
            runner = runner_for(feedback, scratch)
            try:
                if self._is_users_python:
                    check_own_engine(self._python, runner)
                arguments = self._command_line(scratch, runner, log)
                answer = run_engine(self._python, arguments, self._out, runner, log)
            except PluginError as error:
                self._point_to_fields(str(error), log)
                raise PluginError(log.plain(str(error))) from None
            finally:
                # A feature source must not outlive its layer.
                self._arguments = []
        self._point_to_fields(" ".join(answer.get("warnings", [])), log)
        self._results = self.read_results(answer, self._out, log)
        if Path(QgsProcessingUtils.tempFolder()) in self._out.parents:
            log.info(
                "The results are in a temporary folder: to keep them after QGIS closes, choose a folder."
            )
        log.stage(100, "")
        return self._outputs(feedback)

    def postProcessAlgorithm(self, context: Any, feedback: Any) -> dict[str, Any]:
        show(self._results, self._out, self._remembered, context, self._loads)
        return self._outputs(feedback)

    def _outputs(self, feedback: Any) -> dict[str, Any]:
        layers = {shown.output: shown.source for shown in self._results.layers if shown.output}
        # The batch dialog of QGIS 3.22 ends in a Python error if it is given any HTML result.
        has_report = self._results.report and type(feedback).__name__ != "BatchFeedback"
        report = {"OUTPUT_REPORT": str(self._results.report)} if has_report else {}
        return {"OUTPUT_FOLDER": str(self._out), **layers, **report, **self._results.outputs}

    def _command_line(self, scratch: Path, runner: Runner, log: FeedbackLog) -> list[str]:
        """Values are joined to their flags, and paths follow `--`, so no text of the user's is a flag."""
        flags, positional = [], []
        for number, (flag, value) in enumerate(self._arguments):
            if isinstance(value, LayerCopy):
                path = value.write(scratch / str(number), runner.cancelled)
                log.call(path, value.name)
                value = str(path)
            if isinstance(value, bool):
                flags.append(f"--{flag}" if value else f"--no-{flag}")
            elif flag:
                flags.append(f"--{flag}={value}")
            else:
                positional.append(value)
        if sum(map(len, positional)) > _LONGEST_ARGUMENTS:
            # Windows limits a command line to 32,767 characters. Only `match` takes many files.
            (scratch / "logs.lst").write_text("\n".join(positional), encoding="utf-8")
            positional = [str(scratch / "logs.lst")]
        arguments = [self.COMMAND, *flags, *(["--", *positional] if positional else [])]
        log.detail(log.plain(" ".join(["bluesite", *arguments])))
        return arguments

    def _point_to_fields(self, message: str, log: FeedbackLog) -> None:
        """The engine's sentences name flags; say where the form has them."""
        keys = {option.flag: option.key for option in self.options()}
        keys.update(out="OUTPUT_FOLDER", plan="PLAN_FOLDER", network="NETWORK_FILE")
        for flag in dict.fromkeys(re.findall(r"--([a-z][a-z-]*)", message)):
            if parameter := self.parameterDefinition(keys.get(flag, "")):
                log.info(f'In this form, --{flag} is "{parameter.description()}".')
