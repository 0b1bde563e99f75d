"""Every input and output under names outside ASCII, which many C libraries cannot open on Windows.

Søren is in the Western code page, and 渋谷 is not. The temporary folder has the name too, as a user's does.
"""

import gzip
import json
import shutil
import tempfile
import threading
from http.server import HTTPServer
from pathlib import Path

import matplotlib
import osmium
import osmnx
import pandas as pd
import pytest

from field.core.options import options_of
from slp.formats.roads.osm.demo_town import write_demo_town
from slp.options.groups import CHECK_GROUPS
from slp.options.match import MatchOptions
from tests.layers import layer, line, lon_lat, point, written
from tests.reader_logs import drive
from tests.released.surface import bluesite
from tests.slp.formats.roads.osm.test_download import StandIn, as_overpass
from tests.street_maps import crossroads, write_map

STREETS = [
    line(*ends) for at in (0, 800, 1600) for ends in (((at, 0), (at, 1600)), ((0, at), (1600, at)))
]  # fmt: skip


@pytest.fixture(params=["Søren", "渋谷"])
def named(request, tmp_path, monkeypatch):
    """Return the path for a file name, with the name outside ASCII in both its folder and its stem."""
    folder = tmp_path / request.param
    (folder / "temp").mkdir(parents=True)
    monkeypatch.setattr(tempfile, "tempdir", str(folder / "temp"))
    monkeypatch.setenv("BLUESITE_CACHE_DIR", str(folder / "cache"))
    return lambda name: folder / f"{request.param} {name}"


def run(*arguments):
    return json.loads(bluesite(*arguments, "--json"))


def streets(path):
    return layer(path, STREETS, name=[f"Street {n}" for n in range(6)], road_class="primary")


def side_files(named):
    """Return a file for each option of `plan` that takes one."""
    whole, corner = point(800, 800).buffer(2000), point(0, 0).buffer(50)
    ends = ",".join(map(str, (*lon_lat(0, 800), *lon_lat(800, 800))))
    times = pd.date_range("2025-03-04 07:00", periods=48, freq="5min")
    history = "".join(f"a,{time},{60 + number % 7}\n" for number, time in enumerate(times))
    signal = "".join(f"{10 * 2**step},{-55 - 7 * step}\n" for step in range(5))
    font = Path(matplotlib.get_data_path(), "fonts/ttf/DejaVuSans.ttf")
    return {
        "area": layer(named("area.geojson"), [whole], 4326),
        "journeys": layer(named("journeys.shp"), [line((0, 800), (1600, 800))], name=["Across"]),
        "road_weights": layer(named("weights.gpkg"), [whole], weight=[2]),
        "site_costs": layer(named("costs.gpkg"), [whole], cost=[4000]),
        "existing": layer(named("existing.kml"), [point(800, 800)], 4326, name=["Ours"]),
        "required": layer(named("required.fgb"), [point(800, 0)]),
        "forbidden": layer(named("forbidden.gpkg"), [corner]),
        "districts": layer(named("districts.gpkg"), [whole]),
        "poles": layer(named("poles.gpkg"), [point(810, 10)]),
        "signals": layer(named("signals.gpkg"), [point(0, 800)]),
        "buildings": layer(named("buildings.gpkg"), [point(860, 860).buffer(20)]),
        "counts": layer(named("counts.gpkg"), [point(400, 800)], aadt=[21_000]),
        "zones": layer(named("zones.gpkg"), [point(0, 800), point(1600, 800)], zone_id=[1, 2]),
        "od": written(named("od.csv"), "origin,destination,trips\n1,2,900\n2,1,900\n"),
        "history": written(named("history.csv"), f"segment_id,time,travel_time_s\n{history}"),
        "history_segments": written(
            named("ends.csv"), f"segment_id,start_lon,start_lat,end_lon,end_lat\na,{ends}\n"
        ),
        "layouts": written(named("layouts.toml"), "format_version = 1"),
        "hardware": written(named("hardware.toml"), "rx-gain = 5"),
        "calibration": written(named("signal.csv"), f"distance_m,rssi_dbm\n{signal}"),
        "font": shutil.copy(font, named("font.ttf")),
        "export_model": named("model.lp"),
    }


def test_plan_check_crew_and_match(named):
    files = side_files(named)
    declared = {
        x.name for group in (*CHECK_GROUPS, MatchOptions) for x in options_of(group) if x.kind is Path
    }
    assert declared == {*files, "pairs", "readers"}, "give each new option that takes a path a file here"
    flags = [f"--{name.replace('_', '-')}={path}" for name, path in files.items()]
    config = written(named("options.toml"), "sensors = 4")
    plan = run("plan", streets(named("roads.gpkg")), *flags, "--config", config, "--out", named("plan"))
    assert (plan["existing_sites"], len(plan["journeys"]), plan["options"]["rx_gain_dbi"]) == (1, 2, 5)
    assert files["export_model"].stat().st_size

    segment = pd.read_csv(named("plan") / "segments.csv", dtype=str).iloc[0]
    ends = [segment["from_site"], segment["to_site"]]
    pairs = written(named("pairs.csv"), f"from_site,to_site\n{','.join(ends)}\n")
    sites = named("sites.xlsx")
    pd.read_csv(named("plan") / "sites.csv").to_excel(sites, index=False)
    check = run("check", sites, "--plan", named("plan"), "--pairs", pairs, "--out", named("checked"))
    assert (check["sites"], check["options"]["pairs"]) == (plan["sites"], pairs.name)

    pack = run("crew", named("checked"), "--font", files["font"], "--out", named("pack"))
    assert pack["sites"] == len(plan["sites"])
    assert all((named("pack") / name).stat().st_size for name in pack["files"])

    drive([["x", "y"]], float(segment["travel_time_s"])).table().to_csv(named("log.csv.gz"), index=False)
    logs = written(named("logs.lst"), named("log.csv.gz").name)
    readers = written(named("readers.csv"), f"reader_id,site_id\nx,{ends[0]}\ny,{ends[1]}\n")
    lists = ("--readers", readers, "--pairs", pairs)
    assert run("match", logs, *lists, "--plan", named("checked"), "--out", named("measured"))["samples"] > 50
    assert (named("measured") / "measured.gpkg").stat().st_size


def test_road_layers_and_networks(named):
    def links(source):
        return run("network", source, "--out", named("again"))["links"]

    named("layer").mkdir()
    shapefile = streets(named("layer") / named("roads.shp").name)
    expected = run("network", shapefile, "--out", named("network"))["links"]
    zipped = shutil.make_archive(named("zipped"), "zip", named("layer"))
    sources = [streets(named("roads.gdb")), named("network"), named("network") / "network.gpkg", zipped]
    assert [links(source) for source in sources] == [expected] * len(sources)
    study = run("sweep", named("network"), "--vary", "sensors=3:4:1", "--out", named("sweep"))
    assert len(study["rows"]) == 2
    assert (named("sweep") / "sweep.html").stat().st_size


def test_openstreetmap_files_and_downloads(named, tmp_path, monkeypatch):
    town_map = write_map(tmp_path, crossroads())
    with osmium.SimpleWriter(str(tmp_path / "town.osm.pbf")) as writer:
        for item in osmium.FileProcessor(str(town_map)):
            writer.add(item)
    named("town.osm.gz").write_bytes(gzip.compress(town_map.read_bytes()))
    osmnx.save_graphml(osmnx.graph_from_xml(town_map), named("town.graphml"))
    shutil.copy(town_map, named("town.osm"))
    shutil.copy(tmp_path / "town.osm.pbf", named("town.osm.pbf"))
    for ending in ("osm", "osm.pbf", "osm.gz", "graphml"):
        assert run("network", named(f"town.{ending}"), "--out", named("network"))["links"] == 8
    # The demo, and so the plugin's set-up, writes this town to the temporary folder.
    assert write_demo_town(named("demo.osm")).stat().st_size

    with HTTPServer(("127.0.0.1", 0), StandIn) as server:
        server.requests, server.status, server.map = [], 200, {"elements": list(as_overpass(town_map))}
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        monkeypatch.setenv("BLUESITE_OVERPASS_URL", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        try:
            box = "8.95,49.62,9.05,49.68"
            assert run("network", f"--bbox={box}", "--out", named("network"))["links"] == 8
        finally:
            server.shutdown()
