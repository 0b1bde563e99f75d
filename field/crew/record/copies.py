"""Whole copies of a crew's record, and the stamp that tells when it holds nothing to copy."""

import filecmp
import hashlib
import re
import shutil
import sqlite3
from contextlib import closing
from datetime import datetime
from itertools import count
from pathlib import Path

from field.core.errors import InputError
from field.crew.record.feature_table import quoted

FILE_NAME = "as_built.gpkg"
COPIES_FOLDER = "as_built_copies"
FORMAT_VERSION = 1
_DESCRIPTION = "Bluesite crew pack, format "
_LOGS = ("-wal", "-journal")


def stamp(database: sqlite3.Connection, *, blank: bool) -> None:
    """Write the format's version and, for a blank record, a fingerprint that any edit will break."""
    description = f"{_DESCRIPTION}{FORMAT_VERSION}" + (f", blank {_fingerprint(database)}" if blank else "")
    database.execute("UPDATE gpkg_contents SET description = ? WHERE table_name = 'sites'", (description,))


def is_newer(database: sqlite3.Connection) -> bool:
    version = re.match(_DESCRIPTION + r"(\d+)", _description(database))
    return bool(version and int(version[1]) > FORMAT_VERSION)


def is_blank(path: Path) -> bool:
    """Say whether nobody has changed a record since it was written blank."""
    try:
        with closing(sqlite3.connect(path)) as database:
            database.execute("BEGIN")
            return _description(database).endswith(f", blank {_fingerprint(database)}")
    except sqlite3.DatabaseError:
        return False


def copy_whole(source: Path, target: Path) -> None:
    """Copy a GeoPackage with the edits that an open QGIS still holds in its write-ahead log."""
    try:
        with closing(sqlite3.connect(source)) as reader, closing(sqlite3.connect(target)) as writer:
            # A read fails when the file stays locked, where the backup would wait for ever.
            reader.execute("BEGIN")
            reader.execute("SELECT count(*) FROM sqlite_master").fetchall()
            reader.backup(writer)
            writer.execute("PRAGMA journal_mode = DELETE")
    except sqlite3.DatabaseError as error:
        if getattr(error, "sqlite_errorname", "").startswith(("SQLITE_BUSY", "SQLITE_LOCKED")):
            raise InputError(
                f"{source} is being written by another program: close it there and run again."
            ) from None
        for ending in ("", *_LOGS):
            if Path(f"{source}{ending}").exists():
                shutil.copyfile(f"{source}{ending}", f"{target}{ending}")


def keep_dated_copy(path: Path) -> None:
    """Copy a record that is about to change, unless it is blank or already has the same copy."""
    if not path.is_file() or is_blank(path):
        return
    folder = path.with_name(COPIES_FOLDER)
    folder.mkdir(exist_ok=True)
    for leftover in folder.glob("partial*"):
        leftover.unlink()
    partial = folder / "partial"
    copy_whole(path, partial)
    parts = sorted(folder.glob("partial*"), reverse=True)
    if parts == [partial] and any(filecmp.cmp(partial, x, shallow=False) for x in folder.glob("*.gpkg")):
        partial.unlink()
        return
    now = f"{datetime.now():%Y-%m-%d-%H%M%S}"
    names = (f"as_built-{now}{f'-{number}' if number > 1 else ''}.gpkg" for number in count(1))
    name = next(name for name in names if not (folder / name).exists())
    for part in parts:
        part.replace(folder / part.name.replace("partial", name))


def _description(database: sqlite3.Connection) -> str:
    found = database.execute("SELECT description FROM gpkg_contents WHERE table_name = 'sites'").fetchone()
    return str(found[0]) if found else ""


def _fingerprint(database: sqlite3.Connection) -> str:
    """Return a digest of every table's definition, and of the layers' rows."""
    digest = hashlib.sha256()
    queries = ["SELECT sql FROM sqlite_master WHERE type IN ('table', 'view') ORDER BY name"]
    layers = database.execute("SELECT table_name FROM gpkg_contents ORDER BY table_name").fetchall()
    for query in queries + [f"SELECT * FROM {quoted(name)}" for (name,) in layers]:  # nosec B608
        digest.update(ascii([tuple(row) for row in database.execute(query)]).encode())
    return digest.hexdigest()[:16]
