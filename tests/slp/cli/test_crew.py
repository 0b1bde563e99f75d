import json
import shutil
from contextlib import closing

import pyogrio
import pytest
from pypdf import PdfReader

from field.crew.record.feature_table import connect
from slp.cli.run import run


def edit(path, statement):
    with closing(connect(path)) as database, database:
        database.execute(statement)


@pytest.fixture
def plan(town_plan, tmp_path):
    """The town's plan, with its first four sites in phase 1 and the other six in phase 2."""
    folder = shutil.copytree(town_plan, tmp_path / "plan")
    edit(folder / "plan.gpkg", "UPDATE sites SET phase = 1 + (fid > 4)")
    return folder


def test_a_phase_has_its_own_stops_and_materials_and_loses_no_record(plan, tmp_path, capsys):
    pack, ids = (
        tmp_path / "pack",
        pyogrio.read_dataframe(plan / "plan.gpkg", layer="sites")["site_id"].tolist(),
    )
    assert run(["crew", str(plan), "--phase", "1", "--out", str(pack)]) == 0
    edit(pack / "as_built.gpkg", "UPDATE sites SET serial = 'SN-' || stop WHERE stop < 4")
    capsys.readouterr()
    assert run(["crew", str(plan), "--phase", "2", "--out", str(pack), "--json"]) == 0
    said = json.loads(capsys.readouterr().out)
    assert (said["sites"], said["warnings"]) == (6, [])

    stops = pyogrio.read_dataframe(pack / "sites.geojson")
    assert (set(stops["site_id"]), stops["stop"].tolist()) == (set(ids[4:]), [1, 2, 3, 4, 5, 6])
    pages = [page.extract_text() for page in PdfReader(pack / "sheets.pdf").pages]
    assert len(pages) == 2 + 6
    assert "6 Bluetooth reader" in " ".join(pages[1].split())
    assert any("a site of phase 1" in page for page in pages)
    record = pyogrio.read_dataframe(pack / "as_built.gpkg", layer="sites")
    assert record.loc[record["phase"] == 1, "serial"].tolist() == ["SN-1", "SN-2", "SN-3"]
    assert (len(record), record["planned"].all()) == (3 + 6, True)


def test_a_phase_that_the_plan_lacks_is_refused(plan, tmp_path, capsys):
    assert run(["crew", str(plan), "--phase", "3", "--out", str(tmp_path / "pack")]) == 2
    assert "one of 1, 2" in capsys.readouterr().err
    assert not (tmp_path / "pack").exists()
