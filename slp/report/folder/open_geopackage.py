"""Replace a GeoPackage that another program has open.

Renaming a new file over it would pair the new database with the old one's write-ahead log and corrupt it.
SQLite's backup writes through the same locks and log as the other program, in one transaction.
"""

import sqlite3
from contextlib import closing
from pathlib import Path

# Merely opening a database changes counters in its header.
HEADER_BYTES = 100
_SIDE_FILES = ("-wal", "-shm", "-journal")
_BUSY_WAIT_S = 5.0


def is_open(path: Path) -> bool:
    """Say whether a GeoPackage has the side files of a program that has it open, or that crashed."""
    return path.suffix == ".gpkg" and path.is_file() and any(side.exists() for side in _side_files(path))


def remove_side_files(path: Path) -> None:
    """Remove what a deleted GeoPackage left, which SQLite would apply to the next file of its name."""
    if path.suffix == ".gpkg":
        for side in _side_files(path):
            side.unlink(missing_ok=True)


def copy(source: Path, target: Path) -> None:
    """Give `target` the content of `source`, or raise `sqlite3.DatabaseError` and leave it as it was."""

    def give_up_when_busy(status: int, _remaining: int, _total: int) -> None:
        if status in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED):
            raise sqlite3.OperationalError("database is locked")

    with (
        closing(sqlite3.connect(source, timeout=_BUSY_WAIT_S)) as reader,
        closing(sqlite3.connect(target, timeout=_BUSY_WAIT_S)) as writer,
    ):
        reader.backup(writer, progress=give_up_when_busy)
        # So that the main file is whole by itself, should someone copy it.
        writer.execute("PRAGMA wal_checkpoint(PASSIVE)")


def _side_files(path: Path) -> list[Path]:
    return [path.with_name(path.name + ending) for ending in _SIDE_FILES]
