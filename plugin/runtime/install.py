"""Build the engine's private environment, on the first Python that can run it.

Each set-up builds in a new folder and then points the record at it, so one that fails or is cancelled
leaves the earlier engine working.
"""

from __future__ import annotations

import json
import re
import secrets
import shutil
import threading
from dataclasses import dataclass
from pathlib import Path

from .child import Runner, python_command
from .engine import RECORD, RECORD_FORMAT, SOURCE, Log, run_engine, source_digest, version
from .environments import environment_from, environment_from_uv
from .errors import CancelledError, PluginError, UnsuitablePythonError
from .failures import error_for, require
from .libraries import Wheels, install_libraries
from .pythons import Computer, candidates

_PREFIX = "env-"
# These plans and this module call the engine's numba functions, which are then compiled once and for all.
_TRIAL_PLANS = (["demo"], ["demo", "--solver=heuristic"])
_WARM_UP = "slp.optimize.search.warm_up"


@dataclass(frozen=True)
class SetUp:
    """One run of the set-up. `home` is the folder in the QGIS profile that holds the engine."""

    home: Path
    scratch: Path
    runner: Runner
    log: Log
    computer: Computer
    wheels: Wheels | None = None

    def install(self) -> Path:
        """Install the plugin's copy of the engine, prove that it works, and return its Python."""
        earlier = list(self.home.glob(f"{_PREFIX}*"))
        # Not mkdtemp: on Windows it tries for hours in a folder that it may not write to.
        folder = self.home / f"{_PREFIX}{secrets.token_hex(4)}"
        folder.mkdir()
        try:
            python, base = self._on_first_suitable_python(folder)
            record = {
                "format_version": RECORD_FORMAT,
                "version": version(),
                "source": source_digest(),
                "folder": folder.name,
                "base": str(base or python),
            }
            (folder / RECORD).write_text(json.dumps(record), encoding="utf-8")
            (folder / RECORD).replace(self.home / RECORD)
        except BaseException:
            # Removing thousands of files would hold up Cancel. What this misses, the next set-up removes.
            removal = threading.Thread(target=shutil.rmtree, args=(folder, True), daemon=True)
            removal.start()
            removal.join(0.5)
            raise
        for old in earlier:
            shutil.rmtree(old, ignore_errors=True)
        return python

    def _on_first_suitable_python(self, folder: Path) -> tuple[Path, Path | None]:
        """Return the environment's Python, and the one that it was made from unless uv fetched that."""
        self.log.stage(1, "Looking for Python 3.11 or later")
        # From a copy, so that no build touches the plugin's folder.
        source = shutil.copytree(SOURCE, self.scratch / "source")
        is_offline = self.wheels is not None and not self.wheels.download
        causes = []
        for base in [*candidates(self.computer), *([] if is_offline else [None])]:
            try:
                if base is None:
                    python = environment_from_uv(folder, self.runner, self.log, self.computer)
                else:
                    python = environment_from(base, folder, self.runner, self.computer)
                    self.log.info(f"The engine's environment is made from {base}, which stays as it is.")
                self.log.stage(8, "Fetching the engine's libraries")
                install_libraries(python, source, self.wheels, self.runner, self.log)
                self._try_engine(python)
            except UnsuitablePythonError as error:
                causes.append(f"{base or 'a Python from uv'}: {error}")
                self.log.detail(f"Not using {causes[-1]}")
            except CancelledError:
                raise
            except PluginError as error:
                if base is not None:
                    raise
                raise PluginError(f"{error} Or {self._python_remedy()}, so that none is fetched.") from None
            else:
                return python, base
        raise PluginError(self._why_none_suits(causes))

    def _try_engine(self, python: Path) -> None:
        self.log.stage(70, "Planning a made-up town, to test the engine and make later runs start sooner")
        try:
            for number, arguments in enumerate(_TRIAL_PLANS):
                quiet = _Quiet(self.log, number)
                run_engine(python, arguments, self.scratch / "demo", self.runner, quiet)
        except CancelledError:
            raise
        except PluginError as error:
            raise error_for(str(error).partition(': run "Set up')[0]) from None
        require(self.runner.run(python_command(python, "-m", _WARM_UP)))

    def _python_remedy(self) -> str:
        if self.computer.is_windows or self.computer.is_mac:
            return "install Python 3.12 from python.org"
        return "install Python 3.11 or later with its venv module (the package python3-venv)"

    def _why_none_suits(self, causes: list[str]) -> str:
        remedy = self._python_remedy()
        if self.wheels and not self.wheels.download:
            names = " ".join(path.name for path in self.wheels.folder.glob("*.whl"))
            minors = sorted(set(re.findall(r"-cp3(\d+)-cp3", names)))
            remedy = "fill the folder on a computer with the same system, QGIS and plugin as this one"
            remedy += f", or install Python 3.{minors[-1]}, which its libraries are for" if minors else ""
        elif self.computer.is_windows and any("DLL load failed" in cause for cause in causes):
            remedy = "install Microsoft's Visual C++ Redistributable (x64)"
        tried = "; ".join(causes) or "none was found"
        return f"No Python here can run the engine ({tried}): {remedy}, and run this again."


class _Quiet:
    """Keeps a trial plan's progress and warnings, which are about a made-up town, out of the log."""

    def __init__(self, log: Log, number: int) -> None:
        self._log, self._number = log, number

    def stage(self, percent: float, message: str) -> None:
        self._log.stage(70 + 30 * (self._number + percent / 100) / len(_TRIAL_PLANS), "")

    def info(self, message: str) -> None:
        pass

    warning = info

    def detail(self, message: str) -> None:
        self._log.detail(message)
