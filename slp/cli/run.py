"""Run a command: progress on stderr, errors as one sentence, and the promised exit status."""

import io
import logging
import signal
import sys
import threading
from collections.abc import Sequence

import typer

from slp.cli.app import app
from slp.errors import BluesiteError, NoPlanError
from slp.progress import log

BAD_INPUT, NO_PLAN, INTERRUPTED = 2, 3, 130


class _Lines(logging.Formatter):
    """One line for each record. The QGIS plugin reads these prefixes."""

    def format(self, record: logging.LogRecord) -> str:
        message = " ".join(record.getMessage().split())
        if record.levelno >= logging.WARNING:
            return f"Warning: {message}"
        percent = getattr(record, "percent", None)
        return f"       {message}" if percent is None else f"[{percent:3.0f}%] {message}"


def _exit_on(number: int, _frame: object) -> None:
    # Unwinding, where the default would simply die, lets a half-written staging folder be removed.
    raise SystemExit(128 + number)


def run(arguments: Sequence[str] | None = None) -> int:
    """Run the command line and return its exit status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_Lines())
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, _exit_on)
    try:
        return int(app(args=arguments, prog_name="bluesite", standalone_mode=False) or 0)
    except BluesiteError as error:
        return _fail(str(error), NO_PLAN if isinstance(error, NoPlanError) else BAD_INPUT)
    except typer.Abort:
        return INTERRUPTED
    except Exception as error:
        # Typer has moved its usage errors between modules; all of them can format themselves.
        if not hasattr(error, "format_message"):
            raise
        return _fail(f"{error.format_message().rstrip('.')}; add --help to see the options.", BAD_INPUT)
    finally:
        log.removeHandler(handler)


def _fail(message: str, status: int) -> int:
    typer.echo(f"Error: {' '.join(message.splitlines())}", err=True)
    return status
