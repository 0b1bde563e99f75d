"""Find the log files among the files, folders and lists that the user named."""

import os
from collections.abc import Sequence
from pathlib import Path

from slp.errors import InputError

_LOG_ENDINGS = (".csv", ".tsv", ".txt", ".log", ".dat", ".xlsx", ".gz", ".bz2", ".xz", ".zip")
_LIST_ENDING = ".lst"


def log_files(paths: Sequence[Path]) -> list[Path]:
    """Return each file once. A `.lst` file names files or folders, one a line, relative to itself."""
    files: dict[Path, Path] = {}
    for path in paths:
        for named in _listed_in(path) if path.suffix.lower() == _LIST_ENDING and path.is_file() else [path]:
            files |= {item.resolve(): item for item in _files_at(named)}
    if not files:
        raise InputError("No log was given: name the readers' log files, or their folder.")
    return list(files.values())


def _listed_in(path: Path) -> list[Path]:
    content = path.read_bytes()
    try:
        text = content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError:
        raise InputError(f"{path} is not Unicode text: save the list as UTF-8.") from None
    named = []
    for number, line in enumerate(text.splitlines(), 1):
        if name := line.strip().strip('"'):
            # The line is not quoted, since a log that was given this ending has addresses in it.
            if not os.path.exists(path.parent / name):  # noqa: PTH110 (Path.exists raises on a long name)
                raise InputError(f"Line {number} of {path} names no file: list one log or folder a line.")
            named.append(path.parent / name)
    return named


def _files_at(path: Path) -> list[Path]:
    if not path.exists():
        raise InputError(f"{path} does not exist: check the path.")
    if not path.is_dir():
        return [path]
    inside = [
        item
        for item in sorted(path.rglob("*"))
        if item.is_file() and item.suffix.lower() in _LOG_ENDINGS and not item.name.startswith(".")
    ]
    if not inside:
        raise InputError(f"{path} holds no .csv, .txt or .log file: name the log files themselves.")
    return inside
