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
from ..runtime.child import Runner
from ..runtime.engine import check_own_engine, own_python, version
from ..runtime.errors import PluginError
from ..runtime.install import install
from ..runtime.pythons import Computer
from .base import Tool, one_sentence, scratch_folder


class SetUpEngine(Tool):
    ID, TITLE = "setupengine", "Set up the engine"
    SUMMARY = "Run this once, before the other tools; run it again to repair or update."

    def initAlgorithm(self, config: Any = None) -> None:
        existing = QgsProcessingParameterFile(
            "ENVIRONMENT",
            "Use this existing Python environment instead",
            QgsProcessingParameterFile.Behavior.Folder,
            optional=True,
        )
        help_text = (
            "A venv or conda folder in which this version of Bluesite is installed. It is checked and "
            f"remembered as the setting {SETTING}, and nothing is downloaded."
        )
        self.addParameter(described(existing, help_text, advanced=True))
        self.addOutput(QgsProcessingOutputString("PYTHON", "The engine's Python"))

    def processAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        log, existing = FeedbackLog(feedback), Answers(self, parameters, context).path("ENVIRONMENT")
        variable = os.environ.get(VARIABLE, "").strip()
        with one_sentence(), scratch_folder() as scratch:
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
                python = _install_alone(scratch, runner, log)
                QgsSettings().remove(SETTING)
        log.stage(100, f'Bluesite {version()} is ready. Next, open "Plan sensor sites".')
        return {"PYTHON": str(python)}


def _install_alone(scratch: Path, runner: Runner, log: FeedbackLog) -> Path:
    home = engine_home()
    lock = QLockFile(str(home / "setup.lock"))
    # Stale only once its process has gone, however long a download takes.
    lock.setStaleLockTime(0)
    try:
        home.mkdir(parents=True, exist_ok=True)
        if not lock.tryLock(0) and lock.error() == QLockFile.LockError.LockFailedError:
            raise PluginError("The engine is being set up already: wait for that run to end.")
        return install(home, scratch, runner, log, Computer())
    except OSError as error:
        raise PluginError(
            f"Cannot write to {home} ({error.strerror}): free about 1 GB, or check its permissions."
        ) from None
    finally:
        lock.unlock()
