"""Run a program apart from QGIS: a clean environment, its lines as they come, and a prompt end on Cancel."""

from __future__ import annotations

import os
import queue
import signal

# Programs are started from a list of arguments, never through a shell.
import subprocess  # nosec B404
import sys
import threading
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any, Callable

from .errors import CancelledError, PluginError

GRACE_S = 0.7
_POLL_S = 0.05
_NO_WINDOW = 0x08000000
# QGIS points these at its own libraries and data, which are not the engine's.
_QGIS_VARIABLES = (
    "PYTHON", "__PYVENV", "VIRTUAL_ENV", "PROJ_", "GDAL_", "OGR_", "CPL_", "GEOTIFF_", "LD_LIBRARY_PATH",
    "LD_PRELOAD", "DYLD_", "QT_", "MPLBACKEND", "PIP_TARGET", "PIP_PREFIX", "PIP_ROOT", "PIP_PYTHON",
)  # fmt: skip


def clean_environment(inherited: Mapping[str, str]) -> dict[str, str]:
    """Return the variables without those that would lead a child to QGIS's Python, GDAL or PROJ."""
    return {name: value for name, value in inherited.items() if not name.upper().startswith(_QGIS_VARIABLES)}


def python_command(python: Path, *arguments: object) -> list[str]:
    """Return a command that runs this Python isolated, unbuffered and in UTF-8."""
    return [str(python), "-I", "-u", "-X", "utf8", *map(str, arguments)]


@dataclass(frozen=True)
class Finished:
    """A program's exit status and the lines that it printed."""

    status: int
    stdout: list[str]
    stderr: list[str]


@dataclass(frozen=True)
class Runner:
    """Starts programs for one job. `cancelled` is asked many times a second while one runs."""

    cancelled: Callable[[], bool] = lambda: False
    variables: Mapping[str, str] = field(default_factory=dict)

    def run(
        self,
        command: Sequence[str],
        on_stdout: Callable[[str], None] | None = None,
        on_stderr: Callable[[str], None] | None = None,
        timeout_s: float = float("inf"),
    ) -> Finished:
        """Run the command to its end, or raise `CancelledError` once it and its children are gone."""
        if self.cancelled():
            raise CancelledError
        process = self._start(command)
        lines: queue.SimpleQueue[tuple[int, str | None]] = queue.SimpleQueue()
        for number, stream in enumerate((process.stdout, process.stderr)):
            threading.Thread(target=_read, args=(stream, number, lines), daemon=True).start()
        printed: tuple[list[str], list[str]] = ([], [])
        open_streams, deadline = 2, time.monotonic() + timeout_s
        try:
            while open_streams or process.poll() is None:
                if self.cancelled() and process.poll() != 0:
                    raise CancelledError(killed=_end(process))
                if time.monotonic() > deadline:
                    raise PluginError(f"{command[0]} did not answer in {timeout_s:g} s: try again.")
                try:
                    number, line = lines.get(timeout=_POLL_S)
                except queue.Empty:
                    if process.poll() is not None:
                        # Workers that outlive a crashed parent would hold its pipes open for ever.
                        _kill_family(process)
                    continue
                if line is None:
                    open_streams -= 1
                    continue
                printed[number].append(line)
                if listener := (on_stdout, on_stderr)[number]:
                    listener(line)
        finally:
            if process.poll() is None:
                _end(process)
        return Finished(process.returncode, *printed)

    def _start(self, command: Sequence[str]) -> subprocess.Popen[bytes]:
        apart: dict[str, Any] = (
            {"creationflags": _NO_WINDOW} if sys.platform == "win32" else {"start_new_session": True}
        )
        try:
            # A list and no shell, so the user's text is never more than one argument.
            return subprocess.Popen(  # nosec B603
                list(command),
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                env={**clean_environment(os.environ), **self.variables},
                **apart,
            )
        except (OSError, ValueError) as error:
            cause = error if sys.platform == "win32" else getattr(error, "strerror", None) or error
            raise PluginError(f"Cannot start {command[0]} ({cause}): check the paths given.") from None


def _read(stream: IO[bytes], number: int, lines: queue.SimpleQueue[tuple[int, str | None]]) -> None:
    with stream:
        for line in stream:
            lines.put((number, line.decode("utf-8", "replace").rstrip()))
    lines.put((number, None))


def _end(process: subprocess.Popen[bytes]) -> bool:
    """End the process and its children, and return whether it had to be killed."""
    if sys.platform != "win32":
        with suppress(OSError, subprocess.TimeoutExpired):
            os.killpg(process.pid, signal.SIGTERM)
            process.wait(GRACE_S)
    killed = process.poll() in (None, -signal.SIGTERM)
    _kill_family(process)
    process.kill()
    process.wait()
    return killed


def _kill_family(process: subprocess.Popen[bytes]) -> None:
    with suppress(OSError, subprocess.TimeoutExpired):
        if sys.platform != "win32":
            os.killpg(process.pid, signal.SIGKILL)
        elif process.poll() is None:
            # A virtual environment's python.exe only launches the real one, so the whole tree must go.
            taskkill = Path(os.environ.get("SYSTEMROOT", "C:/Windows"), "System32", "taskkill.exe")
            subprocess.run(  # nosec B603
                [str(taskkill), "/F", "/T", "/PID", str(process.pid)],
                capture_output=True,
                stdin=subprocess.DEVNULL,
                creationflags=_NO_WINDOW,
                timeout=5,
            )
