import sqlite3
from contextlib import closing

import pyogrio
import pytest
import shapely

from field.core.errors import InputError
from field.core.layers import write_geopackage_layer
from field.crew.record.as_built import write_as_built
from field.crew.record.feature_table import connect
from field.crew.record.merge import AS_BUILT_COLUMNS
from field.crew.stops import stops_of
from tests.field.streets import CRS, both_ways, layer, local, sites

PLACES = {"A": (0, 0), "B": (1000, 0), "C": (2000, 0), "D": (3000, 0)}


class Crew:
    """Plans again and again, each time from the folder before."""

    def __init__(self, root):
        self.root, self.folder, self.runs = root, None, 0

    @property
    def path(self):
        return self.folder / "as_built.gpkg"

    def plan(self, ids, **moved):
        points = sites(
            *((PLACES | moved)[name] for name in ids), site_id=list(ids), verdict=f"run {self.runs}"
        )
        folder = self.root / str(self.runs)
        folder.mkdir()
        zones = points[["site_id", "geometry"]].assign(geometry=points.buffer(50))
        warnings = write_as_built(folder, stops_of(points, None, None), both_ways(), zones, self.folder)
        self.folder, self.runs = folder, self.runs + 1
        return warnings

    def edit(self, script):
        with closing(connect(self.path)) as database:
            database.executescript(script)

    def read(self, name="sites", **options):
        rows = pyogrio.read_dataframe(self.path, layer=name, fid_as_index=True, **options).to_crs(CRS)
        return rows.reset_index().set_index("site_id")


@pytest.fixture
def crew(tmp_path):
    crew = Crew(tmp_path)
    crew.plan("ABC")
    return crew


def test_the_record_starts_blank(crew):
    assert crew.read()[list(AS_BUILT_COLUMNS)].isna().all(axis=None)
    assert [path.name for path in crew.folder.iterdir()] == ["as_built.gpkg"]


def test_records_survive_also_where_the_site_is_dropped_and_comes_back(crew):
    crew.edit(
        "UPDATE sites SET serial = '007', date = '2025-03-01', height_m = 3.5 WHERE site_id IN ('A', 'B')"
    )
    before = crew.read()
    assert "(B)" in crew.plan("AD")[0]
    assert crew.read()["planned"].to_dict() == {"A": True, "B": False, "D": True}
    assert set(crew.read("zones").index) == {"A", "D"}
    assert crew.plan("ABD") == []
    after = crew.read()
    record = ["fid", "serial", "date", "height_m"]
    assert after.loc[["A", "B"], record].equals(before.loc[["A", "B"], record])
    assert after["planned"].all()
    assert set(after["verdict"]) == {"run 2"}


def test_a_crews_own_columns_features_and_layers_survive(crew):
    crew.edit("""
        ALTER TABLE sites ADD COLUMN "Photo ""1\""" BLOB;
        UPDATE sites SET "Photo ""1\""" = x'00ff' WHERE site_id = 'B';
        INSERT INTO sites (site_id, geom) SELECT 'extra', geom FROM sites WHERE site_id = 'C';
        ALTER TABLE zones ADD COLUMN seen TEXT;
        UPDATE zones SET seen = 'trees' WHERE site_id = 'A';
    """)
    write_geopackage_layer(crew.path, "cabinets", layer([shapely.Point(1, 1)], site_id=["C"]), "Point")
    crew.plan("A")
    assert crew.read()['Photo "1"']["B"] == b"\x00\xff"
    assert set(crew.read().index) == {"A", "B", "C", "extra"}
    assert crew.read("zones")["seen"]["A"] == "trees"
    assert crew.read("cabinets").index.tolist() == ["C"]


def test_a_point_that_the_crew_moved_stays_and_an_untouched_one_follows_the_plan(crew):
    crew.edit("UPDATE sites SET geom = (SELECT geom FROM sites WHERE site_id = 'C') WHERE site_id = 'A'")
    crew.plan("AB", A=(10, 0), B=(1500, 900))
    assert local(crew.read().geometry["A"]) == pytest.approx((2000, 0), abs=0.01)
    spot = tuple(sites((1500, 900)).buffer(5).to_crs(4326).total_bounds)
    assert crew.read(bbox=spot).index.tolist() == ["B"]


def test_a_record_is_not_given_to_another_place_of_the_same_id(crew):
    crew.edit("UPDATE sites SET status = 'installed' WHERE site_id = 'A'")
    for _ in range(2):
        crew.plan("A", A=(0, 5000))
    rows = crew.read()
    assert sorted(zip(rows["planned"], rows["status"].fillna(""), strict=True)) == [
        (False, "installed"),
        (True, ""),
    ]


def test_edits_still_in_an_open_programs_log_are_kept(crew):
    with closing(connect(crew.path)) as qgis:
        qgis.executescript("PRAGMA journal_mode = WAL; UPDATE sites SET notes = 'Ærø' WHERE site_id = 'A'")
        crew.plan("AB")
    assert crew.read()["notes"]["A"] == "Ærø"


def test_a_removed_column_comes_back(crew):
    crew.edit("ALTER TABLE sites DROP COLUMN verdict; UPDATE sites SET status = 'done'")
    crew.plan("ABC")
    assert crew.read()[["verdict", "status"]].to_numpy().tolist() == [["run 1", "done"]] * 3


def test_a_damaged_file_is_set_aside_under_a_free_name(crew):
    for name in ("as_built.unreadable.gpkg", "as_built.unreadable-2.gpkg"):
        crew.path.write_bytes(b"half a download")
        assert name in crew.plan("AB")[0]
        assert (crew.folder / name).read_bytes() == b"half a download"
    assert len(crew.read()) == 2


def test_a_record_in_another_crs_is_updated_with_its_open_log(crew):
    layers = {name: pyogrio.read_dataframe(crew.path, layer=name) for name in ("sites", "segments", "zones")}
    crew.path.unlink()
    for name, frame in layers.items():
        frame.to_crs(3857).to_file(crew.path, layer=name)
    with closing(connect(crew.path)) as qgis:
        qgis.executescript("PRAGMA journal_mode = WAL; UPDATE sites SET serial = 'S1' WHERE site_id = 'A'")
        assert crew.plan("AD") == []
    rows = crew.read()
    assert rows["serial"].fillna("").to_dict() == {"A": "S1", "D": ""}
    assert local(rows.geometry["D"]) == pytest.approx((3000, 0), abs=0.01)
    assert set(crew.read("zones").index) == {"A", "D"}


def test_a_record_that_cannot_be_updated_is_set_aside_with_its_open_log(crew):
    with closing(connect(crew.path)) as qgis:
        qgis.executescript(
            "PRAGMA journal_mode = WAL; UPDATE sites SET serial = 'S1';"
            "DELETE FROM gpkg_geometry_columns WHERE table_name = 'zones'"
        )
        assert "as_built.unreadable.gpkg" in crew.plan("A")[0]
    aside = pyogrio.read_dataframe(crew.folder / "as_built.unreadable.gpkg", layer="sites")
    assert aside["serial"].tolist() == ["S1"] * 3


@pytest.mark.parametrize("planned", ["0", "1", "NULL"])
@pytest.mark.parametrize("site_id", ["A", "spare"])
def test_a_point_that_the_crew_added_is_left_alone(crew, planned, site_id):
    crew.edit(
        f"INSERT INTO sites (site_id, name, planned, geom) SELECT '{site_id}', 'Depot gate', {planned}, geom "
        "FROM sites WHERE site_id = 'C'"
    )
    crew.plan("AB")
    rows = crew.read()
    assert len(rows) == 3
    assert local(rows[rows["name"] == "Depot gate"].geometry[site_id]) == pytest.approx((2000, 0), abs=0.01)


def test_a_planned_value_that_the_crew_typed_over_stays(crew):
    crew.edit("""
        UPDATE sites SET pole_id = 'P-17' WHERE site_id IN ('A', 'C');
        UPDATE zones SET geom = (SELECT geom FROM zones WHERE site_id = 'C') WHERE site_id = 'B';
    """)
    for _ in range(2):
        crew.plan("AB")
    assert crew.read()["pole_id"].to_dict() == {"A": "P-17", "B": "", "C": "P-17"}
    assert crew.read()["verdict"]["A"] == "run 2"
    assert local(crew.read("zones").centroid["B"]) == pytest.approx((2000, 0), abs=0.01)


def test_a_site_planned_again_where_the_crew_put_it_keeps_its_record(crew):
    crew.edit(
        "UPDATE sites SET serial = 'S1', geom = (SELECT geom FROM sites WHERE site_id = 'C') "
        "WHERE site_id = 'A'"
    )
    assert crew.plan("A", A=PLACES["C"]) == []
    assert crew.read()["serial"].tolist() == ["S1"]


def test_a_newer_format_is_refused(crew):
    with closing(sqlite3.connect(crew.path)) as database, database:
        database.execute("UPDATE gpkg_contents SET description = 'Bluesite crew pack, format 2'")
    with pytest.raises(InputError, match="newer"):
        crew.plan("A")
