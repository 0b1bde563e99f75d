import csv
import json
import math
import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace

import pyogrio
import pytest

from slp.errors import InputError
from slp.report import plan_files, second_core
from slp.report.columns import LAYERS, SITE_COLUMNS
from slp.report.plan_files import check_plan_folder, summary_of, write_plan


def files_in(folder):
    paths = (path for path in folder.rglob("*") if path.is_file() and ".bluesite" not in path.parts)
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def schema(folder, layer):
    info = pyogrio.read_info(folder / "plan.gpkg", layer=layer)
    return [info["geometry_type"], *zip(info["fields"], info["dtypes"], strict=True)]


def rows(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


def test_the_early_check_knows_every_file(folder):
    assert set(files_in(folder)) == {*plan_files._TABLES, *plan_files._MAPS}


def test_the_summary_keeps_the_contract(folder, plan):
    summary = json.loads((folder / "summary.json").read_text(encoding="ascii"))
    assert summary["sites"] == ["007", "=1+1", "S3"]
    assert (summary["format_version"], summary["status"], summary["cost"]) == (1, "optimal", 8500)
    assert summary["verdicts"]["segments"] == {"pass": 2, "warn": 1, "fail": 1}
    assert {**summary, "warnings": []} == {**summary_of(plan), "warnings": []}


def test_journeys_pairs_and_phases_are_written(folder):
    summary = json.loads((folder / "summary.json").read_bytes())
    assert summary["coverage_range"] == {"delivered": [0.6, 0.85]}
    assert [phase["sites"] for phase in summary["phases"]] == [["007", "=1+1"], ["007", "=1+1", "S3"]]
    assert summary["verdicts"]["journeys"] == {"pass": 0, "warn": 1, "fail": 0}
    assert [row["sites"] for row in rows(folder / "journeys.csv")] == ["007;=1+1;S3"]
    pairs = rows(folder / "pairs.csv")
    assert list(pairs[0]) == list(rows(folder / "segments.csv")[0])
    assert [row["phase"] for row in pairs] == ["1", "1", "2", "2", "2"]
    assert {row["match_rate"] for row in pairs} == {"0.04"}
    assert list(pyogrio.read_dataframe(folder / "zones.geojson")["phase"]) == [1, 1, 2]


def test_a_plan_gives_the_same_bytes_on_one_core_as_on_two(folder, plan, tmp_path, monkeypatch):
    monkeypatch.setattr(second_core, "_fork", lambda *_: None)
    write_plan(plan, tmp_path)
    again = files_in(tmp_path)
    assert {name for name, data in files_in(folder).items() if again[name] != data} <= {"crew/as_built.gpkg"}


def test_an_infinite_bound_is_null(plan):
    summary = summary_of(replace(plan, outcome=replace(plan.outcome, bound=math.inf, gap=math.nan)))
    assert summary["bound"] is summary["gap"] is None


def test_names_come_back_intact_and_are_never_formulas(folder, awkward):
    for name in ("sites.geojson", "plan.gpkg"):
        sites = pyogrio.read_dataframe(folder / name, layer="sites").to_crs(4326)
        assert list(sites["name"]) == [awkward, "@home", "Øster Allé"]
    table = rows(folder / "sites.csv")
    assert [row["site_id"] for row in table] == ["007", "'=1+1", "S3"]
    assert [float(row["lon"]) for row in table] == pytest.approx(list(sites.geometry.x), abs=1e-7)
    assert "crs" not in json.loads((folder / "sites.geojson").read_bytes())


def test_the_geopackage_is_version_1_2(folder):
    with closing(sqlite3.connect(folder / "plan.gpkg")) as database:
        assert database.execute("PRAGMA user_version").fetchone() == (10200,)


def test_an_empty_plan_has_the_same_columns(folder, plan, tmp_path):
    frames = {name: getattr(plan, name)[:0] for name in (*LAYERS, "approaches")}
    write_plan(replace(plan, **frames), tmp_path)
    for layer in (*LAYERS, "links"):
        assert schema(tmp_path, layer) == schema(folder, layer)
    for name in (path.name for path in folder.glob("*.csv")):
        assert (tmp_path / name).read_bytes().splitlines() == (folder / name).read_bytes().splitlines()[:1]


def test_a_check_with_no_network_keeps_the_users_columns(folder, bare_check, tmp_path):
    summary = write_plan(bare_check, tmp_path)
    assert summary["coverage"] == dict.fromkeys(("volume", "delivered", "pairs", "od", "links"))
    assert schema(tmp_path, "sites")[: 1 + len(SITE_COLUMNS)] == schema(folder, "sites")
    assert schema(tmp_path, "segments") == schema(folder, "segments")
    assert [(row["Name"], row["fid"], row["lon"] == "") for row in rows(tmp_path / "sites.csv")] == [
        ("a", "7", False),
        ("", "7", True),
    ]
    assert rows(tmp_path / "sites.csv")[0]["coverage_lost"] == ""
    assert "coverage is unknown" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_plan_with_no_crs_leaves_tables_and_the_crews_records(folder, unplaced, tmp_path):
    out = shutil.copytree(folder, tmp_path / "plan")
    assert "--crs" in write_plan(unplaced, out)["warnings"][-1]
    assert set(files_in(out)) == {*plan_files._TABLES, "crew/as_built.gpkg"}
    assert rows(out / "sites.csv")[0].keys() == rows(folder / "sites.csv")[0].keys()


def test_planning_again_keeps_what_the_crew_filled_in(folder, plan, tmp_path):
    out = shutil.copytree(folder, tmp_path / "plan")
    records = pyogrio.read_dataframe(out / "crew/as_built.gpkg", layer="sites")
    pyogrio.write_dataframe(records.assign(serial="SN-1"), out / "crew/as_built.gpkg", layer="sites")
    write_plan(plan, out)
    assert set(pyogrio.read_dataframe(out / "crew/as_built.gpkg", layer="sites")["serial"]) == {"SN-1"}
    assert {name for name in files_in(out) if "as_built_copies" not in name} == files_in(folder).keys()


def test_an_interrupted_run_changes_nothing(folder, bare_check, tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    out = shutil.copytree(folder, tmp_path / "plan")
    monkeypatch.setattr(plan_files, "write_plan_page", interrupt)
    with pytest.raises(KeyboardInterrupt):
        write_plan(bare_check, out)
    assert files_in(out) == files_in(folder)


def test_a_strangers_report_is_noticed_before_planning(tmp_path):
    (tmp_path / "report.html").write_text("mine")
    with pytest.raises(InputError, match=r"report\.html was not written by Bluesite"):
        check_plan_folder(tmp_path)
