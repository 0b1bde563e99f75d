"""Install the engine and its libraries with pip, from the internet or from a folder of wheels."""

from __future__ import annotations

import ast
import re
from dataclasses import dataclass
from pathlib import Path

from .certificates import also_trust
from .child import Runner, python_command
from .engine import Log
from .failures import require

# Only wheels: a user's computer has no compiler, and an older release with a wheel serves as well.
_ALWAYS = ("--only-binary=:all:", "--no-input", "--disable-pip-version-check", "--progress-bar=off")
PIP_INSTALL = ("-m", "pip", "install", *_ALWAYS, "--no-user", "--no-warn-script-location")
_BUILD_REQUIREMENTS = re.compile(r"^requires = (\[.*?\])", re.MULTILINE | re.DOTALL)


@dataclass(frozen=True)
class Wheels:
    """A folder of libraries to install from. If `download` is set, they are first downloaded into it."""

    folder: Path
    download: bool = False


def install_libraries(python: Path, source: Path, wheels: Wheels | None, runner: Runner, log: Log) -> None:
    """Install the project in the folder `source`: by path, since the engine is on no package index."""
    _keep_configured_certificates(python, runner)
    if wheels and wheels.download:
        declared = _BUILD_REQUIREMENTS.findall((source / "pyproject.toml").read_text(encoding="utf-8"))
        wanted = (source, *ast.literal_eval(declared[0]))
        _pip(python, ("-m", "pip", "download", *_ALWAYS, f"--dest={wheels.folder}", *wanted), runner, log)
    # As a URL, because pip splits a path at its spaces when it passes it on to the build.
    origin = ("--no-index", f"--find-links={wheels.folder.as_uri()}") if wheels else ()
    # Python compiles the modules that are used; compiling all of them would double the time.
    _pip(python, (*PIP_INSTALL, "--no-compile", *origin, source), runner, log)


def _keep_configured_certificates(python: Path, runner: Runner) -> None:
    """Our bundle overrides a `cert` in pip's own configuration, so it must include that file."""
    for line in runner.run(python_command(python, "-m", "pip", "config", "list")).stdout:
        if setting := re.fullmatch(r"\w+\.cert=(.+)", line):
            also_trust(ast.literal_eval(setting[1]), runner.variables)


def _pip(python: Path, arguments: tuple[object, ...], runner: Runner, log: Log) -> None:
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

    finished = runner.run(python_command(python, *arguments), relay)
    for line in finished.stderr[-40:] if finished.status else []:
        log.detail(line)
    require(finished)
