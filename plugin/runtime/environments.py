"""Make an empty virtual environment with pip, from a Python on this computer or from one that uv fetches."""

from __future__ import annotations

import shutil
from dataclasses import replace
from pathlib import Path

from .child import Runner, python_command
from .engine import Log
from .errors import CancelledError, PluginError, UnsuitablePythonError
from .failures import error_for, require
from .libraries import PIP_INSTALL
from .pythons import MINORS, Computer, candidates, find_uv, python_in, qgis_pythons

_IS_NEW_ENOUGH = """
import sys
if sys.version_info < (3, 11) or sys.maxsize < 2**32:
    sys.exit("it is not a 64-bit Python 3.11 or later")
"""
_IS_WHOLE = "import bz2, ctypes, lzma, sqlite3, ssl"
# OSGeo4W keeps the DLLs of these modules with QGIS's own, where a virtual environment does not look. The
# folder is closed again, so that the engine's libraries never load QGIS's GDAL or C++ runtime.
_LOAD_DLLS = (
    "import os; folder = os.add_dll_directory({folder!a}); "
    "import _bz2, _ctypes, _hashlib, _lzma, _sqlite3, _ssl; folder.close()\n"
)


def environment_from(base: Path, folder: Path, runner: Runner, computer: Computer) -> Path:
    """Make the environment from the Python `base`, and return its own Python."""
    _run(runner, base, "-c", _IS_NEW_ENOUGH)
    _run(runner, base, "-m", "venv", "--clear", "--without-pip", folder)
    if computer.is_windows and base in qgis_pythons(computer):
        share_dlls(computer.executable.parent, folder / "Lib" / "site-packages")
    python = _whole_python(folder, runner)
    _run(runner, python, "-m", "ensurepip")
    return python


def share_dlls(dlls: Path, site_packages: Path) -> None:
    """Let the standard library of an environment made from OSGeo4W's Python load its DLLs."""
    (site_packages / "osgeo4w.pth").write_text(_LOAD_DLLS.format(folder=str(dlls)), encoding="ascii")


def environment_from_uv(folder: Path, runner: Runner, log: Log, computer: Computer) -> Path:
    """Have uv download a Python into the profile and make the environment, and return its Python."""
    log.stage(3, "Fetching a Python with uv")
    tools = folder.parent / "uv"
    uv = find_uv(computer, tools / "bin", tools / "Scripts") or _fetch_uv(tools, runner, computer)
    shutil.rmtree(folder, ignore_errors=True)
    variables = {
        **runner.variables,
        "UV_PYTHON_INSTALL_DIR": str(folder.parent / "python"),
        "UV_NO_CACHE": "1",
        # Otherwise uv could choose a Python that was just refused.
        "UV_PYTHON_PREFERENCE": "only-managed",
    }
    command = [str(uv), "venv", "--no-project", f"--python=3.{MINORS[0]}", str(folder)]
    require(replace(runner, variables=variables).run(command, log.detail, log.detail))
    python = _whole_python(folder, runner)
    _run(runner, python, "-m", "ensurepip")
    return python


def _fetch_uv(tools: Path, runner: Runner, computer: Computer) -> Path:
    """Have any pip, however old its Python, unpack uv into a folder of ours."""
    arguments = [*PIP_INSTALL, "--upgrade", f"--target={tools}", "uv"]
    attempts = [(runner, python_command(python, *arguments)) for python in candidates(computer)]
    # The Python in a macOS bundle starts only with PYTHONHOME, which an isolated Python ignores.
    at_home = {"PYTHONHOME": str(computer.prefix), **runner.variables}
    at_home.update({name: computer.environ[name] for name in ("PYTHONPATH",) if name in computer.environ})
    attempts += [
        (replace(runner, variables=at_home), [str(own), *arguments]) for own in qgis_pythons(computer)
    ]
    failure: PluginError = UnsuitablePythonError("there is no pip to fetch uv with")
    for starter, command in attempts:
        try:
            require(starter.run(command))
        except CancelledError:
            raise
        except PluginError as error:
            # An obstacle such as a proxy says more than the failure of a later, broken Python.
            failure = error if isinstance(failure, UnsuitablePythonError) else failure
        if uv := find_uv(computer, tools / "bin", tools / "Scripts"):
            return uv
    raise failure


def _whole_python(folder: Path, runner: Runner) -> Path:
    python = python_in(folder)
    if python is None:
        raise UnsuitablePythonError("it made an environment with no Python")
    _run(runner, python, "-c", _IS_WHOLE)
    return python


def _run(runner: Runner, python: Path, *arguments: object) -> None:
    try:
        finished = runner.run(python_command(python, *arguments), timeout_s=300)
    except CancelledError:
        raise
    except PluginError as error:
        raise error_for(str(error)) from None
    require(finished)
