"""Say which Python holds the engine, and run the engine's commands in it."""

from __future__ import annotations

import configparser
import hashlib
import json
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, Protocol

from .child import Runner, python_command
from .errors import CancelledError, NotSetUpError, PluginError
from .pythons import python_in

PLUGIN = Path(__file__).resolve().parents[1]
SOURCE = PLUGIN / "source"
RECORD = "engine.json"
RECORD_FORMAT = 1
RUN_SETUP = 'run "Set up the engine" (bluesite:setupengine)'
_STAGE = re.compile(r"\[ *(\d+)%\] (.*)")
_TELL_VERSION = "import slp.version; print(slp.version.VERSION)"
_RECOVER = "import sys, pathlib, slp.report.folder.replace as f; f.recover(pathlib.Path(sys.argv[1]))"


class Log(Protocol):
    """Where a job tells the user what is happening."""

    def stage(self, percent: float, message: str) -> None: ...
    def info(self, message: str) -> None: ...
    def warning(self, message: str) -> None: ...
    def detail(self, message: str) -> None: ...


@cache
def version() -> str:
    """Return the release of the plugin, which is that of the engine's source in it."""
    metadata = configparser.ConfigParser(interpolation=None)
    metadata.read(PLUGIN / "metadata.txt", encoding="utf-8")
    return metadata["general"]["version"]


@cache
def source_digest() -> str:
    """Return a fingerprint of the engine's source, which tells two builds of one release apart."""
    digest = hashlib.sha256()
    for path in sorted(SOURCE.rglob("*")):
        if path.is_file() and "__pycache__" not in path.parts and not path.name.startswith("."):
            digest.update(path.read_bytes())
    return digest.hexdigest()


def private_python(home: Path) -> Path:
    """Return the Python of the environment that was set up in `home` from this plugin's source."""
    try:
        record = json.loads((home / RECORD).read_bytes())
        is_current = (record["format_version"], record["source"]) == (RECORD_FORMAT, source_digest())
        python = python_in(home / record["folder"])
    except (OSError, ValueError, KeyError, TypeError):
        raise NotSetUpError(f"The Bluesite engine is not set up yet: {RUN_SETUP}, once.") from None
    if not is_current:
        raise NotSetUpError(f"The engine was set up by another version of the plugin: {RUN_SETUP} again.")
    # An upgrade of QGIS removes the Python that the environment was made from.
    if python is None or not Path(record.get("base", python)).exists():
        raise NotSetUpError(f"The engine's Python has gone: {RUN_SETUP} again.")
    return python


def own_python(environment: str, named_by: str) -> Path:
    """Return the Python of an environment that the user keeps."""
    python = python_in(Path(environment.strip().strip('"')).expanduser().absolute())
    if python is None:
        raise PluginError(
            f"{named_by} names {environment}, which has no Python: correct it, or clear it and {RUN_SETUP}."
        )
    return python


def check_own_engine(python: Path, runner: Runner) -> None:
    """Refuse an environment of the user's that lacks this release of the engine."""
    answer = runner.run(python_command(python, "-c", _TELL_VERSION), timeout_s=60)
    found = "".join(answer.stdout[-1:]) if answer.status == 0 else ""
    if found != version():
        has = f"Bluesite {found}, and the plugin is {version()}" if found else "no Bluesite engine"
        raise PluginError(
            f'{python} has {has}: install it there with pip install "{SOURCE}", '
            f"or stop naming that environment and {RUN_SETUP}."
        )


def run_engine(python: Path, arguments: Sequence[str], out: Path, runner: Runner, log: Log) -> dict[str, Any]:
    """Run a command that writes to the folder `out`, relay its progress, and return its JSON result."""
    errors: list[str] = []
    unexpected: list[str] = []

    def relay(line: str) -> None:
        if stage := _STAGE.fullmatch(line):
            log.stage(int(stage[1]), stage[2])
        elif line.startswith("Warning: "):
            log.warning(line.removeprefix("Warning: "))
        elif line.startswith("Error: "):
            errors.append(line.removeprefix("Error: "))
        elif line.startswith(" " * 7) and not unexpected:
            log.info(line.strip())
        elif line:
            unexpected.append(line)
            log.detail(line)

    command = python_command(python, "-m", "slp", arguments[0], "--json", f"--out={out}", *arguments[1:])
    was_there = out.exists()
    try:
        finished = runner.run(command, on_stderr=relay)
    except CancelledError as cancel:
        if cancel.killed:
            _tidy(python, out, was_there, runner)
        raise
    if finished.status == 0:
        with suppress(ValueError, IndexError):
            return json.loads(finished.stdout[-1])
    if errors:
        raise PluginError(errors[-1])
    _tidy(python, out, was_there, runner)
    raise PluginError(_crash(finished.status, unexpected))


def _crash(status: int, lines: list[str]) -> str:
    if status < 0:
        return f"The engine was ended by signal {-status}, perhaps for lack of memory: try a smaller area."
    cause = lines[-1].strip() if lines else f"exit status {status}"
    return f"The engine failed ({cause}): {RUN_SETUP} to repair it, and report this log if it fails again."


def _tidy(python: Path, out: Path, was_there: bool, runner: Runner) -> None:
    """Have the engine take back what a killed run had begun to write."""
    if any((out / ".bluesite" / name).exists() for name in ("new", "old", "journal.json")):
        with suppress(PluginError):
            replace(runner, cancelled=lambda: False).run(
                python_command(python, "-c", _RECOVER, out), timeout_s=10
            )
    if not was_there:
        with suppress(OSError):
            out.rmdir()
