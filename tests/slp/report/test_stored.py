import json
import shutil
from dataclasses import replace

import pandas as pd
import pytest

from slp.errors import InputError
from slp.report.plan_files import write_plan
from slp.report.stored import read_plan


def test_a_plan_comes_back(folder, plan):
    stored = read_plan(folder / "summary.json")
    assert stored.summary["sites"] == list(stored.sites["site_id"]) == list(stored.zones["site_id"])
    assert stored.sites.geometry.equals(plan.sites.geometry)
    assert list(stored.segments["samples_expected"]) == list(plan.segments["samples_expected"])
    assert len(stored.links()) == 6
    assert list(stored.pairs()["segment_id"]) == [*"abcd", "through"]
    assert list(stored.journeys()["sites"]) == ["007;=1+1;S3"]
    assert stored.area().equals(plan.area)
    assert len(stored.surroundings().buildings) == 1


def test_a_plan_with_no_crs_comes_back_from_its_tables(unplaced, tmp_path):
    write_plan(unplaced, tmp_path)
    stored = read_plan(tmp_path)
    assert list(stored.sites["site_id"]) == ["007", "=1+1", "S3"]
    assert list(stored.segments["samples_expected"]) == pytest.approx(
        list(unplaced.segments["samples_expected"])
    )
    assert stored.links() is None
    assert list(stored.pairs()["phase"]) == [1, 1, 2, 2, 2]


def test_tables_from_before_pairs_and_phases_still_open(unplaced, tmp_path):
    summary = write_plan(unplaced, tmp_path)
    del summary["pairs"]
    (tmp_path / "summary.json").write_text(json.dumps(summary))
    for name in ("sites.csv", "segments.csv"):
        table = pd.read_csv(tmp_path / name, dtype=str)
        table.drop(columns=["phase", "at_signals", "match_rate", "traffic_share"], errors="ignore").to_csv(
            tmp_path / name
        )
    stored = read_plan(tmp_path)
    assert list(stored.sites["phase"]) == [1, 1, 1]
    assert stored.pairs() is stored.journeys() is None


def test_a_table_with_no_rows_opens(unplaced, tmp_path):
    write_plan(replace(unplaced, journeys=unplaced.journeys[:0]), tmp_path)
    assert read_plan(tmp_path).journeys().empty


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("summary.json", None, "holds no plan"),
        ("summary.json", b'{"format_version": 2}', "newer"),
        ("summary.json", b'{"format_version": 1}', "damaged"),
        ("summary.json", b"[1", "damaged"),
        ("summary.json", b"[]", "damaged"),
        ("plan.gpkg", None, "missing"),
        ("plan.gpkg", b"nonsense", "damaged"),
    ],
)
def test_a_spoilt_plan_is_explained(folder, tmp_path, name, content, message):
    out = shutil.copytree(folder, tmp_path / "plan")
    (out / name).unlink() if content is None else (out / name).write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_plan(out)
