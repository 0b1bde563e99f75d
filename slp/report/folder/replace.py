"""Put a command's results in a folder: all of them or none, and never over someone else's file.

The hidden `.bluesite` folder holds a manifest of what each command wrote. While files change places it also
holds the earlier ones and a journal, from which the next run undoes the work of one that was killed.

A crew's record is never taken back, since it may have been filled in after the kill. So it moves last, and
its move commits the run.
"""

import errno
import json
import os
import secrets
import shutil
import signal
import sqlite3
import threading
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path, PurePosixPath

from filelock import FileLock, Timeout

from field.crew.record.copies import FILE_NAME as RECORD
from field.crew.record.copies import keep_dated_copy
from slp.errors import InputError
from slp.progress import log
from slp.report.folder import open_geopackage
from slp.report.folder.manifest import (
    FORMAT_VERSION,
    STATE,
    digest,
    read_manifest,
    refuse_foreign_files,
    stays_inside,
)

_LOCK_WAIT_S, _RECOVERY_WAIT_S = 60.0, 1.0
_MANIFEST = f"{STATE}/manifest.json"
_DISK_FAULTS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS, errno.EACCES, errno.ENAMETOOLONG)


def check_writable(out: Path, command: str = "", names: Collection[str] = ()) -> None:
    """Refuse, before any work is done, a folder in which `command` could not write the files `names`."""
    out = Path(out)
    try:
        nearest = next(path for path in (out, *out.absolute().parents) if os.path.lexists(path))
        if not nearest.is_dir():
            raise InputError(f"{nearest} is a file, so results cannot go in it: give --out a folder.")
        # Not a TemporaryFile, which retries for hours in a Windows folder that an ACL protects.
        probe = nearest / f"{STATE}-{secrets.token_hex(4)}"
        probe.touch(exist_ok=False)
        probe.unlink()
        if not (out / STATE / "journal.json").exists():
            refuse_foreign_files(out, command, names, read_manifest(out))
    except OSError as error:
        raise _cannot_write(out, error) from error


@contextmanager
def replacing(out: Path, command: str = "") -> Iterator[Path]:
    """Yield an empty folder, whose files go to `out` if the block succeeds.

    Files that the same `command` wrote before and does not write now are removed, unless they were edited.
    With no `command`, nothing is removed. An edited file that must be replaced is first copied to
    `NAME.edited.EXT`. A crew's record is the block's to carry over: it is never removed, gets a dated copy
    before it is replaced, and stays as it is if it changes while the block runs.
    """
    out = Path(out)
    check_writable(out)
    state = out / STATE
    made = [path for path in (out, *out.parents) if not path.exists()]
    try:
        state.mkdir(parents=True, exist_ok=True)
        with _exiting_on_sigterm(), _locked(out):
            _undo(out)
            try:
                (state / "new").mkdir()
                records = _record_digests(out)
                yield state / "new"
                _swap(out, command, records)
            finally:
                _undo(out)
    except OSError as error:
        if error.errno in _DISK_FAULTS:
            raise _cannot_write(out, error) from error
        raise
    finally:
        _remove_empty_folders(state, made)


def recover(out: Path) -> None:
    """Clear up after a run that was killed, and bring back any results that it had begun to replace."""
    state = Path(out) / STATE
    if (state / "journal.json").exists() or (state / "new").exists():
        # A run that is alive holds the lock, and a folder that is read-only can still be read.
        with suppress(Timeout, OSError), FileLock(state / "lock", timeout=_RECOVERY_WAIT_S):
            _undo(Path(out))
        _remove_empty_folders(state, [])


def _remove_empty_folders(state: Path, made: list[Path]) -> None:
    """Remove our own empty folders, if no run has ever succeeded here and none is at work."""
    if not (state / "manifest.json").exists() and not (state / "new").exists():
        with suppress(OSError):
            (state / "lock").unlink(missing_ok=True)
            for path in (state, *made):
                path.rmdir()


def _is_crews(name: str) -> bool:
    """Say whether a file is a crew's record, or one that was set aside."""
    return PurePosixPath(name).name.startswith(PurePosixPath(RECORD).stem)


def _record_digests(out: Path) -> dict[str, str]:
    names = [name for name in (RECORD, f"crew/{RECORD}") if (out / name).is_file()]
    digests = {}
    for name in names:
        _save(out / name, out / STATE / "old" / name)
        digests[name] = digest(out / STATE / "old" / name)
        (out / STATE / "old" / name).unlink()
    return digests


def _swap(out: Path, command: str, records: dict[str, str]) -> None:
    new, old = out / STATE / "new", out / STATE / "old"
    fresh = sorted(path.relative_to(new).as_posix() for path in new.rglob("*") if path.is_file())
    manifest = {name: entry for name, entry in read_manifest(out).items() if os.path.lexists(out / name)}
    refuse_foreign_files(out, command, fresh, manifest)
    stale = [
        name
        for name, entry in manifest.items()
        if command and entry["command"] == command and name not in fresh and (out / name).is_file()
        if not _is_crews(name)
    ]
    last = [name for name in fresh if PurePosixPath(name).name == RECORD]
    earlier = [name for name in (*fresh, *stale) if name in manifest and name not in last]
    for name in earlier:
        _save(out / name, old / name)
    edited = [name for name in earlier if digest(old / name) != manifest[name]["digest"]]
    stale = [name for name in stale if name not in edited and not open_geopackage.is_open(out / name)]
    copies = {name: _free_name(out, name) for name in edited if name in fresh}
    for name, copy in copies.items():
        shutil.copyfile(old / name, new / copy)

    manifest = {name: entry for name, entry in manifest.items() if name not in stale}
    manifest |= {name: {"command": command, "digest": digest(new / name)} for name in fresh}
    _write_json(new / _MANIFEST, {"format_version": FORMAT_VERSION, "files": manifest})
    if (out / _MANIFEST).exists():
        _save(out / _MANIFEST, old / _MANIFEST)

    arriving = [*copies.values(), *(name for name in fresh if name not in last), _MANIFEST]
    _write_json(out / STATE / "journal.json", [*arriving, *stale, *last])
    for name in arriving:
        _put(new / name, out / name)
    for name in stale:
        _remove(out, name)
    for name in last:
        keep_dated_copy(out / name)
        if _record_digests(out).get(name) in (records.get(name), None):
            _put(new / name, out / name)
        else:
            log.warning(f"{name} was edited during the run, so it is left as it is: run again to update it.")
    (out / STATE / "journal.json").unlink()
    for name, copy in copies.items():
        log.warning(f"{name} had been edited since it was written, so the edited file is kept as {copy}.")


def _undo(out: Path) -> None:
    """Take back the moves in the journal, if there is one, and clear the working folders."""
    state = out / STATE
    if (state / "journal.json").exists():
        names = list(filter(stays_inside, json.loads((state / "journal.json").read_bytes())))
        moved = [name for name in names if not (state / "new" / name).exists()]
        is_committed = bool(names) and PurePosixPath(names[-1]).name == RECORD and names[-1] in moved
        for name in () if is_committed else moved:
            if _is_crews(name):
                continue
            if not (state / "old" / name).exists():
                _remove(out, name)
            elif not _holds(out / name, state / "old" / name):
                # From a copy, so that this too can be interrupted and repeated.
                _put(Path(shutil.copy2(state / "old" / name, state / "restoring")), out / name)
        (state / "journal.json").unlink()
    for name in ("new", "old"):
        shutil.rmtree(state / name, ignore_errors=True)


def _holds(path: Path, copy: Path) -> bool:
    return path.is_file() and not open_geopackage.is_open(path) and digest(path) == digest(copy)


def _save(path: Path, copy: Path) -> None:
    copy.parent.mkdir(parents=True, exist_ok=True)
    if not open_geopackage.is_open(path):
        shutil.copy2(path, copy)
        return
    try:
        open_geopackage.copy(path, copy)
    except sqlite3.DatabaseError as error:
        raise _in_use(path) from error


def _put(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        if not open_geopackage.is_open(target):
            if not target.exists():
                open_geopackage.remove_side_files(target)
            try:
                source.replace(target)
                return
            except PermissionError:
                # Windows renames no file that is open, but SQLite can still write into it.
                if target.suffix != ".gpkg":
                    raise
        _fill(source, target)
    except (PermissionError, sqlite3.DatabaseError) as error:
        raise _in_use(target) from error


def _fill(source: Path, target: Path) -> None:
    """Write into an open GeoPackage. The source leaves its place first, so that `_undo` sees it as moved."""
    moving = source.replace(source.with_name(source.name + ".moving"))
    try:
        open_geopackage.copy(moving, target)
    except sqlite3.DatabaseError:
        moving.replace(source)
        raise
    moving.unlink()


def _remove(out: Path, name: str) -> None:
    try:
        (out / name).unlink(missing_ok=True)
    except PermissionError as error:
        raise _in_use(out / name) from error
    with suppress(OSError):
        for parent in PurePosixPath(name).parents[:-1]:
            (out / parent).rmdir()


def _free_name(out: Path, name: str) -> str:
    path = PurePosixPath(name)
    names = (path.with_suffix(f".edited{f'-{n}' if n > 1 else ''}{path.suffix}") for n in count(1))
    return next(str(name) for name in names if not os.path.lexists(out / name))


def _write_json(path: Path, content: object) -> None:
    path.parent.mkdir(exist_ok=True)
    partial = path.with_suffix(".partial")
    partial.write_text(json.dumps(content, indent=1), encoding="utf-8")
    partial.replace(path)


@contextmanager
def _locked(out: Path) -> Iterator[None]:
    try:
        with FileLock(out / STATE / "lock", timeout=_LOCK_WAIT_S):
            yield
    except Timeout as error:
        raise InputError(f"Another run is writing to {out}: wait, or give --out another folder.") from error


@contextmanager
def _exiting_on_sigterm() -> Iterator[None]:
    """Turn SIGTERM into an exception, so that we clean up, unless the program has its own handler."""

    def leave(number: int, _frame: object) -> None:
        raise SystemExit(128 + number)

    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGTERM) != signal.SIG_DFL:
        yield
        return
    signal.signal(signal.SIGTERM, leave)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)


def _in_use(path: Path) -> InputError:
    return InputError(f"{path} is locked by another program or read-only: close it there and run again.")


def _cannot_write(out: Path, error: OSError) -> InputError:
    return InputError(f"Cannot write to {out} ({error.strerror}): give --out another folder.")
