"""Build the engine's private environment.

Each set-up builds in a new folder and then points the record at it, so one that fails or is cancelled
leaves the earlier engine working.
"""

from __future__ import annotations

import json
import re
import shutil
import tempfile
import threading
from dataclasses import replace
from pathlib import Path

from .child import Finished, Runner, python_command
from .engine import RECORD, RECORD_FORMAT, SOURCE, Log, run_engine, source_digest, version
from .errors import CancelledError, PluginError
from .pythons import Computer, candidates, find_uv, python_in, qgis_pythons

_PREFIX = "env-"
_UV_PYTHONS = ">=3.11,<3.14"
_SUITS_ENGINE = """
import sys
if sys.version_info < (3, 11) or sys.maxsize < 2**32:
    sys.exit("it is not a 64-bit Python 3.11 or later")
import bz2, ctypes, sqlite3, ssl, venv
"""
_PIP_INSTALL = ("-m", "pip", "install", "--no-input", "--no-user", "--disable-pip-version-check")
_OFFLINE_SIGNS = ("NewConnectionError", "ProxyError", "ConnectTimeout", "ReadTimeout", "SSLError")


def install(home: Path, scratch: Path, runner: Runner, log: Log, computer: Computer) -> Path:
    """Install the plugin's copy of the engine in `home`, prove that it works, and return its Python."""
    earlier = list(home.glob(f"{_PREFIX}*"))
    folder = Path(tempfile.mkdtemp(prefix=_PREFIX, dir=home))
    try:
        log.stage(1, "Looking for Python 3.11 or later")
        python = make_environment(folder, runner, log, computer)
        log.stage(8, "Downloading the engine's libraries")
        _install_engine(python, scratch, runner, log)
        log.stage(75, "Planning a made-up town, to test the engine and make later runs start sooner")
        run_engine(python, ["demo"], scratch / "demo", runner, _Quiet(log))
        record = {
            "format_version": RECORD_FORMAT,
            "version": version(),
            "source": source_digest(),
            "folder": folder.name,
        }
        (folder / RECORD).write_text(json.dumps(record), encoding="utf-8")
        (folder / RECORD).replace(home / RECORD)
    except BaseException:
        # Removing thousands of files would hold up Cancel. What this misses, the next set-up removes.
        removal = threading.Thread(target=shutil.rmtree, args=(folder, True), daemon=True)
        removal.start()
        removal.join(0.5)
        raise
    for old in earlier:
        shutil.rmtree(old, ignore_errors=True)
    return python


def make_environment(folder: Path, runner: Runner, log: Log, computer: Computer) -> Path:
    """Make a virtual environment with pip from the first Python that suits, or else with uv."""
    for base in candidates(computer):
        try:
            _probe(base, runner)
            _require(runner.run(python_command(base, "-m", "venv", "--clear", folder)))
            python = _probe(python_in(folder), runner)
        except CancelledError:
            raise
        except PluginError as error:
            log.detail(f"Not using {base}: {error}")
        else:
            log.info(f"The engine's environment is made from {base}, which stays as it is.")
            return python
    try:
        return _with_uv(folder, runner, log, computer)
    except CancelledError:
        raise
    except PluginError as error:
        remedy = (
            "install Python 3.12 from python.org"
            if computer.is_windows or computer.is_mac
            else "install Python 3.11 or later with its venv module (the package python3-venv)"
        )
        raise PluginError(
            f"No suitable Python was found or could be fetched ({error}): {remedy}, and run this again."
        ) from None


def _with_uv(folder: Path, runner: Runner, log: Log, computer: Computer) -> Path:
    log.stage(3, "Fetching a Python with uv")
    tools = folder.parent / "uv"
    uv = find_uv(computer, tools / "bin") or _fetch_uv(tools, runner, computer)
    shutil.rmtree(folder, ignore_errors=True)
    # These keep what uv downloads inside the profile.
    variables = {"UV_PYTHON_INSTALL_DIR": str(folder.parent / "python"), "UV_NO_CACHE": "1"}
    if computer.is_windows or computer.is_mac:
        # Otherwise uv could choose a Python that was just refused.
        variables["UV_PYTHON_PREFERENCE"] = "only-managed"
    command = [str(uv), "venv", "--no-project", "--seed", f"--python={_UV_PYTHONS}", str(folder)]
    _require(
        replace(runner, variables={**runner.variables, **variables}).run(command, log.detail, log.detail)
    )
    return _probe(python_in(folder), runner)


def _fetch_uv(tools: Path, runner: Runner, computer: Computer) -> Path:
    """Have any pip, however old its Python, unpack uv into a folder of ours."""
    arguments = [*_PIP_INSTALL, "--only-binary=:all:", "--upgrade", f"--target={tools}", "uv"]
    at_home = replace(runner, variables={**runner.variables, "PYTHONHOME": str(computer.prefix)})
    attempts = [(runner, python_command(python, *arguments)) for python in candidates(computer)]
    attempts += [(at_home, [str(python), *arguments]) for python in qgis_pythons(computer)]
    cause = "there is no pip"
    for starter, command in attempts:
        try:
            _require(starter.run(command))
        except CancelledError:
            raise
        except PluginError as error:
            cause = str(error)
        if uv := find_uv(computer, tools / "bin", tools / "Scripts"):
            return uv
    raise PluginError(cause)


def _probe(python: Path | None, runner: Runner) -> Path:
    if python is None:
        raise PluginError("it made an environment with no Python")
    _require(runner.run(python_command(python, "-c", _SUITS_ENGINE), timeout_s=60))
    return python


def _require(finished: Finished) -> None:
    if finished.status:
        raise PluginError(_last_words(finished))


def _last_words(finished: Finished) -> str:
    lines = [line.strip() for line in (*finished.stdout, *finished.stderr) if line.strip()]
    errors = [line[6:].strip() for line in lines if line.lower().startswith("error:")]
    return (errors or lines or [f"exit status {finished.status}"])[-1].rstrip(".")


def _install_engine(python: Path, scratch: Path, runner: Runner, log: Log) -> None:
    # By path, never by name; and from a copy, so that no build touches the plugin's folder.
    source = shutil.copytree(SOURCE, scratch / "source")
    packages = 0

    def relay(line: str) -> None:
        nonlocal packages
        if line.startswith(("Collecting ", "Processing ")):
            packages += 1
            wanted = re.match(r"Collecting ([\w.-]+)", line)
            log.stage(8 + 55 * packages / (packages + 15), f"Fetching {wanted[1]}" if wanted else "")
        elif line.startswith("Installing collected packages"):
            log.stage(60, "Installing the libraries")
        elif line.startswith("Successfully installed"):
            log.detail(line)

    # Python compiles the few modules that are used; compiling all of them would double the time.
    options = ("--prefer-binary", "--no-compile", "--progress-bar=off", "--no-warn-script-location")
    finished = runner.run(python_command(python, *_PIP_INSTALL, *options, source), relay)
    if finished.status == 0:
        return
    for line in finished.stderr[-40:]:
        log.detail(line)
    if any(sign in line for line in finished.stderr for sign in _OFFLINE_SIGNS):
        raise PluginError(
            "The engine's libraries could not be downloaded: check your connection and the proxy in "
            "Settings > Options > Network, then run this again."
        )
    raise PluginError(
        f"The engine could not be installed ({_last_words(finished)}): mend that, then run this again."
    )


class _Quiet:
    """Keeps the trial plan's progress and warnings, which are about a made-up town, out of the log."""

    def __init__(self, log: Log) -> None:
        self._log = log

    def stage(self, percent: float, message: str) -> None:
        self._log.stage(75 + percent / 4, "")

    def info(self, message: str) -> None:
        pass

    warning = info

    def detail(self, message: str) -> None:
        self._log.detail(message)
