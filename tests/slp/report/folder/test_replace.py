import errno
import json
import os
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from slp.errors import InputError
from slp.report.folder import open_geopackage
from slp.report.folder import replace as folder
from slp.report.folder.replace import check_writable, recover, replacing

OLD = {"a.csv": "old", "b.csv": "old", "crew/c.gpx": "old"}
NEW = {"a.csv": "new", "b.csv": "new", "d.csv": "new"}


def write(out, files, command="plan", **more):
    with replacing(out, command, **more) as staging:
        for name, text in files.items():
            (staging / name).parent.mkdir(exist_ok=True)
            (staging / name).write_text(text)


def contents(out):
    files = (path for path in out.rglob("*") if path.is_file() and ".bluesite" not in path.parts)
    return {path.relative_to(out).as_posix(): path.read_text() for path in files}


@pytest.fixture
def out(tmp_path):
    write(tmp_path / "plan é", OLD)
    return tmp_path / "plan é"


def test_only_this_commands_stale_files_go(out):
    (out / "mine.txt").write_text("mine")
    write(out, {"sweep.csv": "sweep"}, "sweep")
    write(out, NEW)
    assert contents(out) == NEW | {"mine.txt": "mine", "sweep.csv": "sweep"}
    assert not (out / "crew").exists()


def test_an_unnamed_command_removes_nothing(tmp_path):
    write(tmp_path, {"x": "1"}, "")
    write(tmp_path, {"y": "2"}, "")
    assert contents(tmp_path) == {"x": "1", "y": "2"}


def test_edits_are_never_lost(out):
    for edit in ("first", "second"):
        (out / "a.csv").write_text(edit)
        (out / "crew/c.gpx").write_text(edit)
        write(out, NEW)
    assert contents(out) == NEW | {
        "a.edited.csv": "first",
        "a.edited-2.csv": "second",
        "crew/c.gpx": "second",
    }


@pytest.mark.parametrize(("stranger", "name"), [("d.csv", "d.csv"), ("maps", "maps/x.png")])
def test_a_strangers_file_in_the_way_is_refused(out, stranger, name):
    (out / stranger).write_text("mine")
    with pytest.raises(InputError, match="not written by Bluesite"):
        check_writable(out, "plan", [name])
    with pytest.raises(InputError, match="not written by Bluesite"):
        write(out, {"a.csv": "new", name: "new"})
    assert contents(out) == OLD | {stranger: "mine"}


def test_another_commands_file_is_refused(out):
    with pytest.raises(InputError, match="bluesite plan"):
        write(out, {"a.csv": "sweep"}, "sweep")
    assert contents(out) == OLD


@pytest.mark.parametrize("name", ["a.csv", "a.csv/deeper"])
def test_a_file_is_no_folder(out, name):
    with pytest.raises(InputError, match="is a file"):
        check_writable(out / name)


def test_a_folder_that_cannot_be_written_is_refused(out, monkeypatch):
    def refuse(*_, **__):
        raise PermissionError(errno.EACCES, "Permission denied")

    monkeypatch.setattr(Path, "touch", refuse)
    with pytest.raises(InputError, match="Permission denied"):
        check_writable(out)


@pytest.mark.parametrize(
    ("fault", "seen"), [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(errno.ENOSPC, "full"), InputError)]
)
def test_a_failure_leaves_no_trace(out, tmp_path, fault, seen):
    def fail(target):
        with replacing(target, "plan") as staging:
            (staging / "a.csv").write_text("half")
            raise fault

    for target in (out, tmp_path / "not" / "there"):
        with pytest.raises(seen):
            fail(target)
    assert contents(out) == OLD
    assert not (out / ".bluesite" / "new").exists()
    assert not (tmp_path / "not").exists()


def test_a_locked_file_puts_everything_back(out, monkeypatch):
    rename = Path.replace

    def as_on_windows(source, target):
        if target == out / "b.csv":
            raise PermissionError(errno.EACCES, "in use")
        return rename(source, target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    with pytest.raises(InputError, match=r"b\.csv is locked"):
        write(out, NEW)
    assert contents(out) == OLD


KILLED = """
import os, pathlib, sys
from slp.report.folder import replace as folder
out, number, moves = pathlib.Path(sys.argv[1]), int(sys.argv[2]), [int(sys.argv[3])]
put = folder._put
def put_then_die(*paths):
    put(*paths)
    moves[0] -= 1
    if moves[0] == 0:
        os.kill(os.getpid(), number)
folder._put = put_then_die
with folder.replacing(out, "plan") as staging:
    for name in ("a.csv", "b.csv", "d.csv"):
        (staging / name).write_text("new")
    if moves[0] == 0:
        os.kill(os.getpid(), number)
"""


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
@pytest.mark.parametrize(
    ("name", "moves"), [("SIGTERM", 0), ("SIGTERM", 3), ("SIGKILL", 0), ("SIGKILL", 1), ("SIGKILL", 4)]
)
def test_a_killed_run_leaves_the_earlier_results(out, name, moves):
    arguments = [str(out), str(int(getattr(signal, name))), str(moves)]
    assert subprocess.run([sys.executable, "-c", KILLED, *arguments], timeout=60).returncode in (143, -9)
    if name == "SIGKILL" and moves:
        recover(out)
    assert contents(out) == OLD
    write(out, NEW)
    assert contents(out) == NEW


def test_two_runs_do_not_write_at_once(out, monkeypatch):
    monkeypatch.setattr(folder, "_LOCK_WAIT_S", 0.05)
    with replacing(out, "sweep") as staging:
        (staging / "sweep.csv").write_text("sweep")
        with pytest.raises(InputError, match="Another run"):
            write(out, NEW)
    assert contents(out) == OLD | {"sweep.csv": "sweep"}


def test_a_manifest_cannot_claim_files_outside_the_folder(out, tmp_path):
    (tmp_path / "outside").write_text("old")
    path = out / ".bluesite" / "manifest.json"
    manifest = json.loads(path.read_text())
    manifest["files"]["../outside"] = manifest["files"]["a.csv"]
    path.write_text(json.dumps(manifest))
    write(out, NEW)
    assert (tmp_path / "outside").exists()


@pytest.mark.parametrize(("text", "message"), [('{"format_version": 2}', "newer"), ("[", "not written by")])
def test_a_newer_or_damaged_manifest_overwrites_nothing(out, text, message):
    (out / ".bluesite" / "manifest.json").write_text(text)
    with pytest.raises(InputError, match=message):
        write(out, NEW)
    assert contents(out) == OLD


def write_database(out, value):
    with replacing(out, "plan") as staging, closing(sqlite3.connect(staging / "plan.gpkg")) as database:
        database.executescript(f"CREATE TABLE sites (name); INSERT INTO sites VALUES ('{value}')")
        (staging / "a.csv").write_text(value)


def names_in(path):
    with closing(sqlite3.connect(path)) as database:
        assert database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        return [name for (name,) in database.execute("SELECT name FROM sites")]


@pytest.fixture
def viewer(tmp_path):
    write_database(tmp_path, "old")
    with closing(sqlite3.connect(tmp_path / "plan.gpkg", isolation_level=None)) as database:
        database.executescript("PRAGMA journal_mode=WAL; SELECT * FROM sites")
        yield database


def test_an_open_geopackage_is_replaced_under_its_reader(tmp_path, viewer):
    for value in ("second", "third"):
        write_database(tmp_path, value)
        assert viewer.execute("SELECT name FROM sites").fetchall() == [(value,)]
    viewer.close()
    assert names_in(tmp_path / "plan.gpkg") == ["third"]
    write_database(tmp_path, "fourth")
    assert not list(tmp_path.glob("*edited*"))


def test_edits_still_in_the_write_ahead_log_are_kept(tmp_path, viewer):
    viewer.execute("UPDATE sites SET name = 'edited'")
    write_database(tmp_path, "new")
    assert names_in(tmp_path / "plan.gpkg") == ["new"]
    assert names_in(tmp_path / "plan.edited.gpkg") == ["edited"]


def test_a_geopackage_that_is_being_written_is_refused(tmp_path, viewer, monkeypatch):
    monkeypatch.setattr(open_geopackage, "_BUSY_WAIT_S", 0.05)
    viewer.execute("BEGIN IMMEDIATE")
    with pytest.raises(InputError, match="locked"):
        write_database(tmp_path, "new")
    assert (tmp_path / "a.csv").read_text() == "old"
    assert names_in(tmp_path / "plan.gpkg") == ["old"]


def test_a_geopackage_that_cannot_be_renamed_over_is_written_into(tmp_path, monkeypatch):
    write_database(tmp_path, "old")
    rename = Path.replace

    def as_on_windows(source, target):
        if target == tmp_path / "plan.gpkg":
            raise PermissionError(errno.EACCES, "in use")
        return rename(source, target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    write_database(tmp_path, "new")
    assert names_in(tmp_path / "plan.gpkg") == ["new"]


def test_a_crews_record_is_never_removed_and_gets_a_dated_copy(out):
    write(out, {"crew/as_built.gpkg": "filled in"})
    write(out, NEW)
    write(out, {"crew/as_built.gpkg": "carried over"})
    (copy,) = (out / "crew/as_built_copies").glob("as_built-20??-??-??-*.gpkg")
    assert (copy.read_text(), (out / "crew/as_built.gpkg").read_text()) == ("filled in", "carried over")


def test_a_record_that_changes_during_the_run_is_left_as_it_is(out, caplog):
    write(out, {"as_built.gpkg": "blank"})
    with replacing(out, "plan") as staging:
        (staging / "as_built.gpkg").write_text("carried over")
        (out / "as_built.gpkg").write_text("filled in" * 20)
    assert (out / "as_built.gpkg").read_text() == "filled in" * 20
    assert "edited during the run" in caplog.text


def test_a_killed_run_of_the_first_release_does_not_roll_a_record_back(out):
    write(out, OLD | {"crew/as_built.gpkg": "filled in"})
    (out / ".bluesite/old/crew").mkdir(parents=True)
    for name in ("a.csv", "crew/as_built.gpkg"):
        (out / ".bluesite/old" / name).write_text("before")
    (out / ".bluesite/journal.json").write_text('["crew/as_built.gpkg", "a.csv"]')
    recover(out)
    assert contents(out) == OLD | {"a.csv": "before", "crew/as_built.gpkg": "filled in"}


def test_recovery_clears_a_dead_runs_files_but_not_a_live_ones(tmp_path, monkeypatch):
    (tmp_path / ".bluesite/new").mkdir(parents=True)
    recover(tmp_path)
    assert not list(tmp_path.iterdir())
    monkeypatch.setattr(folder, "_RECOVERY_WAIT_S", 0.01)
    with replacing(tmp_path) as staging:
        (staging / "a.csv").write_text("new")
        recover(tmp_path)
    assert contents(tmp_path) == {"a.csv": "new"}
