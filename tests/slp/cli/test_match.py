import base64
import hashlib
import json
import re

import pandas as pd
import pytest

from slp.cli.run import run
from tests.reader_logs import address, drive, write_road_plan

HOSTILE = "=1+1<script>"


@pytest.fixture
def plan(tmp_path):
    return write_road_plan(tmp_path / "plan", site_count=3)


def test_results_share_the_plan_folder_and_hold_no_address(plan, tmp_path, capsys):
    table = drive(["ABC"], 80.0, trips=30).table()
    log, now, mac = tmp_path / "log.csv", "2025-03-04 07:00:00", address(0)
    odd = [
        f"{mac},{now},A",
        f"A,{mac},{now}",
        f"{mac},{now},{mac}",
        f"A,{now},{mac},1",
        f"{HOSTILE},{now},{mac}",
    ]
    log.write_text(table.to_csv(index=False) + "\n".join(odd))
    before = {path: path.read_bytes() for path in plan.iterdir()}
    assert run(["match", str(log), "--plan", str(plan), "--out", str(plan), "--json"]) == 0
    said = capsys.readouterr()

    summary = json.loads(said.out)
    assert summary == json.loads((plan / "commissioning.json").read_text())
    assert (summary["rows"], summary["bad_rows"], summary["unknown_readers"]) == (
        len(table) + 5,
        3,
        {HOSTILE: 1},
    )
    assert all(path.read_bytes() == content for path, content in before.items())
    columns = ["from_site", "to_site", "interval_start", "samples", "mean_s", "median_s", "cov"]
    assert list(pd.read_csv(plan / "travel_times.csv"))[:7] == columns
    page = (plan / "commissioning.html").read_text()
    assert "<script>" not in page

    charts = [base64.b64decode(chart) for chart in re.findall(r'svg\+xml;base64,([^"]+)', page)]
    assert len(charts) == 5
    files = [path.read_bytes() for path in plan.rglob("*") if path.is_file()]
    everything = b"".join([*files, *charts, said.out.encode(), said.err.encode()]).lower()
    for device in set(table["device"]):
        for spelling in (device, device.lower(), device.replace(":", "")):
            digests = [
                hashlib.new(name, spelling.encode()).hexdigest()[:12] for name in ("md5", "sha1", "sha256")
            ]
            assert not any(text.lower().encode() in everything for text in (spelling, *digests))


def test_logs_with_no_match_still_give_a_report(plan, tmp_path, capsys):
    (tmp_path / "log.csv").write_text("site_id,time,device\nA,2025-03-04 07:00:00,x\n")
    assert run(["match", str(tmp_path / "log.csv"), "--plan", str(plan), "--out", str(tmp_path / "out")]) == 0
    assert "No device was matched" in capsys.readouterr().err
    assert pd.read_csv(tmp_path / "out/travel_times.csv").empty


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (None, "does not exist"),
        ("", "no rows"),
        ("site_id,time\nA,2025-03-04 07:00\n", "no column device"),
        ("site_id,time,device\nQ7,2025-03-04 07:00,x\n", "(Q7)"),
        ("a,b\n1,2\n", "not a reader log"),
    ],
)
def test_bad_logs_are_refused_and_nothing_is_written(plan, tmp_path, capsys, text, cause):
    if text is not None:
        (tmp_path / "log.csv").write_text(text)
    assert run(["match", str(tmp_path / "log.csv"), "--plan", str(plan), "--out", str(tmp_path / "out")]) == 2
    assert cause in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
