import shutil
from pathlib import Path

import pandas as pd
import pytest

from tests.reader_logs import drive

pytestmark = pytest.mark.xdist_group("qgis")


@pytest.fixture
def plan(town_plan, tmp_path):
    return shutil.copytree(town_plan, tmp_path / "plan é")


def test_the_crew_pack_comes_from_a_plans_layer(qgis, plan, out):
    sites = qgis("result = add(source, 'Sites').id()", source=f"{plan}/plan.gpkg|layername=sites")
    outputs = qgis.succeed("exportcrewpack", PLAN_LAYER=sites, UNITS="feet", OUTPUT_FOLDER=out)["outputs"]
    assert len(outputs) == 5
    assert all(Path(path).exists() for path in outputs.values())
    # Feet bring letter paper.
    assert b"612 792" in Path(outputs["OUTPUT_SHEETS"]).read_bytes()
    assert "No plan is chosen" in qgis.run("exportcrewpack")["refusal"]
    drawn = qgis.draw("Drawn", "Point?crs=EPSG:4326", [])
    assert "is not from a plan" in qgis.run("exportcrewpack", PLAN_LAYER=drawn)["refusal"]


def test_logs_are_matched_and_no_address_is_shown(qgis, plan, out, tmp_path):
    segment = pd.read_csv(plan / "segments.csv").iloc[0]
    ends = [segment["from_site"], segment["to_site"]]
    table = drive([ends, ends[::-1]], segment["travel_time_s"]).table()
    logs = []
    for (site, part), rows in table.groupby(["site_id", table.index % 20]):
        logs.append(tmp_path / f"--reader {site} é {part} {'long name ' * 10}.csv")
        rows.to_csv(logs[-1], index=False)
    seen = qgis.succeed("matchlogs", LOGS=logs, PLAN_FOLDER=plan, OUTPUT_FOLDER=out)
    times = pd.read_csv(seen["outputs"]["OUTPUT_TRAVEL_TIMES"]).dropna(subset="mean_s")
    assert "logs.lst" in seen["log"], "so many paths must not be put on the command line"
    assert seen["outputs"]["SAMPLES"] >= times["samples"].sum() > 150
    assert times["mean_s"].median() == pytest.approx(segment["travel_time_s"], rel=0.1)
    assert qgis("result = tree()") == [
        {"Bluesite logs": ["Measured sites", "Measured segments", "Measured pairs"]}
    ]
    assert qgis("result = layer('Measured sites').renderer().classAttribute()") == "verdict"
    assert Path(seen["outputs"]["OUTPUT_REPORT"]).is_file()
    assert not any(device in seen["log"] for device in table["device"].unique())
