import json
import shutil

import geopandas as gpd
import pytest

from benchmarks.plan_rules import broken_rules
from slp.cli.run import run
from tests.street_maps import crossroads, osm_xml, way, write_map


def bluesite(capsys, *arguments):
    status = run([str(argument) for argument in arguments])
    return status, *capsys.readouterr()


def test_the_demo_writes_a_whole_plan_that_says_it_is_made_up(tmp_path, capsys):
    status, out, err = bluesite(capsys, "demo", "--out", tmp_path, "--json")
    summary = json.loads(out)
    assert (status, summary["status"]) == (0, "optimal")
    assert summary == json.loads((tmp_path / "summary.json").read_text())
    assert "made up" in summary["title"]
    assert "%]" in err
    assert broken_rules(tmp_path) == []


def test_the_same_input_gives_the_same_plan(town_map, town_plan, tmp_path, capsys):
    status, out, _ = bluesite(capsys, "plan", town_map, "--sensors", 10, "--out", tmp_path)
    assert status == 0
    labels = [line.split()[0] for line in out.splitlines() if not line.startswith("Advice")]
    assert labels == ["Status", "Sites", "Segments", "Pairs", "Cost", "Delivers", "Coverage", "Report"]
    for name in ("sites.geojson", "segments.csv", "zones.geojson", "inputs/network.zip"):
        assert (tmp_path / name).read_bytes() == (town_plan / name).read_bytes()


def test_a_written_network_gives_the_same_plan(town_map, town_plan, tmp_path, capsys):
    status, out, _ = bluesite(capsys, "network", town_map, "--out", tmp_path / "net", "--json")
    links = gpd.read_file(tmp_path / "net" / "network.gpkg", layer="links")
    assert (status, len(links)) == (0, json.loads(out)["links"])
    again = json.loads(
        bluesite(capsys, "plan", tmp_path / "net", "--sensors", 10, "--out", tmp_path, "--json")[1]
    )
    first = json.loads((town_plan / "summary.json").read_text())
    assert again["sites"] == first["sites"]
    assert again["coverage"] == pytest.approx(first["coverage"])


def test_flags_win_over_the_config_file(tmp_path, capsys):
    (tmp_path / "plan.toml").write_text("sensors = 2\nmin-length = 700\n")
    arguments = ["--config", tmp_path / "plan.toml", "--sensors", 3, "--out", tmp_path / "out", "--json"]
    options = json.loads(bluesite(capsys, "plan", write_map(tmp_path, crossroads()), *arguments)[1])[
        "options"
    ]
    assert (options["sensors"], options["min_length_m"]) == (3, 700)


GOOD = osm_xml(crossroads())


@pytest.mark.parametrize(
    ("content", "flags", "status", "words"),
    [
        (None, [], 2, "no file"),
        ("", [], 2, "empty"),
        (GOOD[:-40], [], 2, "cut short"),
        ("<html>Too many requests</html>", [], 2, "does not hold OpenStreetMap"),
        (osm_xml([way((0, 0), (900, 0), highway="path")]), [], 2, "no drivable roads"),
        (GOOD, ["--sensors", "-3"], 2, "--sensors"),
        (GOOD, ["--sensors", "many"], 2, "--sensors"),
        (GOOD, ["--nonsense"], 2, "--help"),
        (GOOD, ["--place", "Aachen"], 2, "more than one way"),
        (GOOD, ["--budget", "100"], 3, "budget"),
        (GOOD, ["--sensors", "1"], 3, "sensor"),
    ],
    ids=range(11),
)
def test_a_refusal_is_one_line_and_spares_the_earlier_plan(
    town_plan, tmp_path, capsys, content, flags, status, words
):
    out = shutil.copytree(town_plan, tmp_path / "plan")
    if content is not None:
        (tmp_path / "map.osm").write_text(content)
    found, printed, err = bluesite(capsys, "plan", tmp_path / "map.osm", "--out", out, *flags)
    assert (found, printed) == (status, "")
    assert err.splitlines()[-1].startswith("Error: ")
    assert words in err.splitlines()[-1]
    assert (out / "summary.json").read_bytes() == (town_plan / "summary.json").read_bytes()


def test_street_names_stay_text(tmp_path, capsys):
    name = '=cmd|<script>alert("x")</script>'
    town = write_map(tmp_path, [way((0, 0), (2000, 0), name=name, lanes=4)])
    assert bluesite(capsys, "plan", town, "--sensors", 2, "--out", tmp_path / "out")[0] == 0
    assert set(gpd.read_file(tmp_path / "out" / "sites.geojson")["name"]) == {name}
    assert "<script>alert" not in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "'=cmd" in (tmp_path / "out" / "sites.csv").read_text(encoding="utf-8")


def test_the_crew_pack_can_be_written_again_but_not_over_the_plans_own(town_plan, tmp_path, capsys):
    status, out, _ = bluesite(capsys, "crew", town_plan, "--units", "feet", "--out", tmp_path, "--json")
    assert status == 0
    assert {"sheets.pdf", "sites.gpx"} <= set(json.loads(out)["files"])
    assert bluesite(capsys, "crew", town_plan, "--out", town_plan / "crew")[0] == 2
