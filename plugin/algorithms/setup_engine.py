"""The tool that installs the engine."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingOutputString, QgsProcessingParameterFile, QgsSettings
from qgis.PyQt.QtCore import QLockFile

from ..forms.answers import Answers
from ..forms.parameters import described
from ..host import SETTING, VARIABLE, FeedbackLog, engine_home, runner_for
from ..runtime.engine import check_own_engine, own_python, version
from ..runtime.errors import PluginError
from ..runtime.install import SetUp
from ..runtime.libraries import Wheels
from ..runtime.pythons import Computer
from .base import Tool, one_sentence, scratch_folder

_FOLDERS = {
    "WHEELS": (
        "With no internet: install from this folder of libraries",
        "A folder that this tool filled on a computer with the same system, QGIS and plugin.",
    ),
    "SAVE_WHEELS": (
        "Also save the libraries in this folder, for a computer with no internet",
        "Copy the folder to that computer, and choose it there as the folder to install from.",
    ),
    "ENVIRONMENT": (
        "Use this existing Python environment instead",
        "A venv or conda folder in which this version of Bluesite is installed. It is checked and "
        f"remembered as the setting {SETTING}, and nothing is downloaded.",
    ),
}


class SetUpEngine(Tool):
    ID, TITLE = "setupengine", "Set up the engine"
    SUMMARY = "Run this once, before the other tools; run it again to repair or update."

    def initAlgorithm(self, config: Any = None) -> None:
        for key, (label, help_text) in _FOLDERS.items():
            folder = QgsProcessingParameterFile(
                key, label, QgsProcessingParameterFile.Behavior.Folder, optional=True
            )
            self.addParameter(described(folder, help_text, advanced=key != "WHEELS"))
        self.addOutput(QgsProcessingOutputString("PYTHON", "The engine's Python"))

    def processAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        log, answers = FeedbackLog(feedback), Answers(self, parameters, context)
        existing = answers.path("ENVIRONMENT")
        variable = os.environ.get(VARIABLE, "").strip()
        with one_sentence(), scratch_folder() as scratch:
            if sum(answers.path(key) is not None for key in _FOLDERS) > 1:
                raise PluginError("More than one folder is chosen: fill in at most one.")
            runner = runner_for(feedback, scratch)
            if existing is not None:
                python = own_python(str(existing), "The form")
                check_own_engine(python, runner)
                QgsSettings().setValue(SETTING, str(python))
                if variable:
                    log.warning(f"{VARIABLE} is set, and is used instead for as long as it is.")
            elif variable:
                python = own_python(variable, VARIABLE)
                check_own_engine(python, runner)
                log.info(f"{VARIABLE} names an environment that works, so nothing is installed.")
            else:
                python = _install_alone(
                    SetUp(engine_home(), scratch, runner, log, Computer(), _wheels(answers))
                )
                QgsSettings().remove(SETTING)
        log.stage(100, f'Bluesite {version()} is ready. Next, open "Plan sensor sites" in the Bluesite menu.')
        return {"PYTHON": str(python)}


def _wheels(answers: Answers) -> Wheels | None:
    if folder := answers.path("WHEELS"):
        if not any(folder.glob("*.whl")):
            raise PluginError(f"{folder} holds no libraries (.whl files): choose the folder that was saved.")
        return Wheels(folder)
    folder = answers.path("SAVE_WHEELS")
    return Wheels(folder, download=True) if folder else None


def _install_alone(set_up: SetUp) -> Path:
    home = set_up.home
    lock = QLockFile(str(home / "setup.lock"))
    # Stale only once its process has gone, however long a download takes.
    lock.setStaleLockTime(0)
    try:
        home.mkdir(parents=True, exist_ok=True)
        if not lock.tryLock(0) and lock.error() == QLockFile.LockError.LockFailedError:
            raise PluginError("The engine is being set up already: wait for that run to end.")
        return set_up.install()
    except OSError as error:
        raise PluginError(
            f"Cannot write to {home} ({error.strerror}): free about 1 GB, or check its permissions."
        ) from None
    finally:
        lock.unlock()
