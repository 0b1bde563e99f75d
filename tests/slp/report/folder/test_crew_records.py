"""Nothing that a crew enters is lost, under any order of edits, plans, kills and open files."""

import shutil
import tempfile
from contextlib import closing, suppress
from pathlib import Path
from unittest.mock import patch

from hypothesis import given, settings
from hypothesis import strategies as st

from field.crew.record.as_built import write_as_built
from field.crew.record.feature_table import connect
from field.crew.stops import stops_of
from slp.report.folder import replace
from tests.field.streets import both_ways, sites

ENTRIES = {
    "serial": "UPDATE sites SET serial = :text WHERE fid = :fid AND serial IS NULL",
    "planned cell": "UPDATE sites SET pole_id = :text WHERE fid = :fid AND coalesce(pole_id, '') = ''",
    "own column": "UPDATE sites SET own = :text WHERE fid = :fid AND own IS NULL",
    "point": "INSERT INTO sites (site_id, name, planned, geom) SELECT site_id, :text, fid % 2, geom "
    "FROM sites WHERE fid = :fid",
}
PLANS = st.tuples(
    st.just("plan"),
    st.dictionaries(st.sampled_from("ABCD"), st.sampled_from([0, 50, 900]), min_size=1),
    st.sampled_from([None, None, 1, 2, 3, 4, "edit"]),
)
EDITS = st.tuples(st.just("edit"), st.sampled_from(list(ENTRIES)), st.integers(0, 5))
OTHERS = st.tuples(st.sampled_from(["open", "close", "recover"]))


class Killed(BaseException):
    pass


class Job:
    def __init__(self, out):
        self.out, self.record = out, out / "crew/as_built.gpkg"
        self.entered, self.qgis, self.plans = {}, None, 0

    def plan(self, places, interruption=None):
        """An interruption is the number of the move after which the run dies, or an edit while it runs."""
        points = sites(*((1000 * ord(name), y) for name, y in places.items()), site_id=list(places))
        zones = points[["site_id", "geometry"]].assign(geometry=points.buffer(50))
        self.plans += 1
        put, undo, moves = replace._put, replace._undo, []

        def put_then_die(source, target):
            put(source, target)
            if source.name != "restoring":
                moves.append(target)
            if len(moves) == interruption:
                raise Killed

        def undo_unless_dead(out):
            if len(moves) != interruption:
                undo(out)

        with (
            patch.multiple(replace, _put=put_then_die, _undo=undo_unless_dead),
            suppress(Killed),
            replace.replacing(self.out, "plan") as staging,
        ):
            (staging / "crew").mkdir()
            for name in ("first.txt", "second.txt"):
                (staging / name).write_text(str(self.plans))
            write_as_built(
                staging / "crew", stops_of(points, None, None), both_ways(), zones, self.out / "crew"
            )
            if interruption == "edit":
                self.edit("point", 0)

    def edit(self, kind, at):
        with closing(connect(self.record)) as own, self.qgis or own as database:
            columns = [name for (name,) in database.execute("SELECT name FROM pragma_table_info('sites')")]
            if kind == "own column" and "own" not in columns:
                database.execute("ALTER TABLE sites ADD COLUMN own TEXT")
            fids = [fid for (fid,) in database.execute("SELECT fid FROM sites")]
            values = {"text": f"entry {len(self.entered)}", "fid": fids[at % len(fids)]}
            if database.execute(ENTRIES[kind], values).rowcount:
                self.entered = self.entries(database)

    def open(self):
        self.qgis = self.qgis or connect(self.record)
        self.qgis.executescript("PRAGMA journal_mode = WAL; SELECT * FROM sites")

    def close(self):
        self.qgis = self.qgis and self.qgis.close()

    def recover(self):
        replace.recover(self.out)
        assert (self.out / "first.txt").read_text() == (self.out / "second.txt").read_text()

    @staticmethod
    def entries(database):
        rows = database.execute("SELECT * FROM sites").fetchall()
        cells = ((cell, row) for row in rows for cell in row if str(cell).startswith("entry "))
        return {cell: (row["fid"], row["site_id"], row["geom"]) for cell, row in cells}


@settings(max_examples=12)
@given(st.lists(st.tuples(EDITS, OTHERS, PLANS), min_size=2, max_size=3))
def test_every_entry_stays_in_its_row_and_was_copied_first(rounds):
    job = Job(Path(tempfile.mkdtemp()))
    try:
        job.plan({"A": 0, "B": 0})
        for action, *arguments in [
            *(step for steps in rounds for step in steps),
            ("edit", "point", 0),
            ("recover",),
        ]:
            getattr(job, action)(*arguments)
            with closing(connect(job.record)) as database:
                assert job.entries(database) == job.entered
        job.plan({"D": 0})
        copies = []
        for path in (job.out / "crew/as_built_copies").glob("*.gpkg"):
            with closing(connect(path)) as database:
                copies.append(job.entries(database))
        assert job.entered in copies
    finally:
        job.close()
        shutil.rmtree(job.out)
