"""The manual's commands run, its links lead somewhere, and its reference of options is current."""

import json
import re
import runpy
import shlex
import shutil
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest
from shapely import box

from slp.cli.run import run

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def commands(page):
    lines = "".join(blocks(page, "sh")).splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("bluesite ")]


GUIDES = [page for page in PAGES if page.parent.name == "how-to" or page.name in ("README.md", "tutorial.md")]


@pytest.fixture(scope="module")
def desk(town_map, town_plan, tmp_path_factory):
    """The files that the guides name, for the demo town."""
    folder = tmp_path_factory.mktemp("desk")
    shutil.copy(town_map, folder / "city.osm.pbf")
    links = gpd.read_file(town_plan / "plan.gpkg", layer="links")
    lines = links[~links.normalize().duplicated()]
    kind = lines["road_class"].map({"local": "C", "tertiary": "B", "secondary": "B"}).fillna("A")
    lines[["name", "geometry"]].assign(kind=kind).to_file(folder / "centrelines.gpkg")
    centre = gpd.GeoDataFrame(
        {"weight": [3]}, geometry=[box(*links.total_bounds).buffer(-500)], crs=links.crs
    )
    for name in ("boundary", "weights"):
        centre.to_crs(4326).to_file(folder / f"{name}.geojson")
    pairs = gpd.read_file(town_plan / "segments.geojson")
    pairs[["name", "geometry"]][:1].to_file(folder / "routes.geojson")
    pairs[["from_site", "to_site"]].to_csv(folder / "pairs.csv", index=False)
    lon, lat = pairs.geometry[0].interpolate(0.5, normalized=True).coords[0]
    (folder / "counts.csv").write_text(f"lat,lon,aadt\n{lat},{lon},41600\n")
    (folder / "readings.csv").write_text(blocks(ROOT / "docs/how-to/install.md", "csv")[0])
    pd.read_csv(town_plan / "sites.csv")[["site_id", "lat", "lon"]].to_csv(
        folder / "sensors.csv", index=False
    )
    start = pd.Timestamp("2025-03-04 07:00")
    detections = [
        (site, start + pd.Timedelta(seconds=round(60 * trip + after_s)), f"{pair.segment_id}-{trip}")
        for pair in pairs.itertuples()
        for trip in range(120)
        for site, after_s in ((pair.from_site, 0), (pair.to_site, pair.travel_time_s * (1 + trip % 7 / 20)))
    ]
    (folder / "logs").mkdir()
    pd.DataFrame(detections, columns=["site_id", "time", "device"]).to_csv(folder / "logs/a.csv", index=False)
    return folder


@pytest.mark.parametrize("page", [page for page in GUIDES if commands(page)], ids=lambda page: page.name)
def test_a_guides_commands_run_in_order(page, desk, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(shutil.copytree(desk, tmp_path / "desk"))
    for arguments in commands(page):
        assert run(arguments) == 0, (arguments, capsys.readouterr().err)
        assert "no effect" not in capsys.readouterr().err


def test_the_python_example_runs(desk, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(desk, tmp_path / "desk"))
    (tmp_path / "example.py").write_text(blocks(ROOT / "docs/reference/commands.md", "python")[0])
    moved = runpy.run_path(str(tmp_path / "example.py"))["moved"]
    assert moved.summary["journeys"] == json.loads(Path("plan/summary.json").read_text())["journeys"]


def test_the_reference_of_options_is_current():
    writer = runpy.run_path(str(ROOT / "docs/write_options.py"))
    assert writer["PAGE"].read_text(encoding="utf-8") == writer["page"](), "run python docs/write_options.py"


def test_every_link_leads_to_a_file_and_heading():
    broken = []
    for page in PAGES:
        links = re.findall(r'(?:\]\(|src=")(?!http)([^)"#]*)#?([^)"]*)', page.read_text(encoding="utf-8"))
        for name, anchor in links:
            target = page.parent / name if name else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {name}#{anchor}")
    assert broken == []


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}
