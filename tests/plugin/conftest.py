"""One zip, one QGIS desktop and one real set-up of the engine serve all these tests."""

import json
import os
import shutil
import subprocess
import sys
import threading
import zipfile
from http.server import HTTPServer
from pathlib import Path

import pytest

from tests.plugin.desktop import Desktop
from tests.slp.formats.roads.osm.test_download import StandIn

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture(scope="session")
def archive(tmp_path_factory):
    # -S hides every installed library: the builder must need none.
    command = [sys.executable, "-S", ROOT / "plugin" / "build_zip.py", tmp_path_factory.mktemp("dist")]
    return Path(subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout.strip())


@pytest.fixture(scope="session")
def unpacked(archive, tmp_path_factory):
    folder = tmp_path_factory.mktemp("unpacked")
    with zipfile.ZipFile(archive) as opened:
        opened.extractall(folder)
    return folder / "bluesite"


@pytest.fixture(scope="session")
def recorded_options(unpacked):
    return json.loads((unpacked / "forms" / "options.json").read_bytes())


@pytest.fixture(scope="session")
def map_server():
    """Stands in for OpenStreetMap's servers on loopback."""
    server = HTTPServer(("127.0.0.1", 0), StandIn)
    server.requests, server.status, server.map, server.places = [], 200, {"elements": []}, []
    threading.Thread(target=server.serve_forever, daemon=True).start()
    yield server
    server.shutdown()
    server.server_close()


@pytest.fixture(scope="session")
def installed(missing, archive, map_server, tmp_path_factory):
    """QGIS with the zip installed in a clean profile, whose path has a space and an accent."""
    if not all(shutil.which(program, path=os.defpath) for program in ("qgis", "xvfb-run")):
        missing("needs QGIS and Xvfb")
    home = tmp_path_factory.mktemp("qgis") / "Zoë's profile"
    address = f"http://127.0.0.1:{map_server.server_port}"
    variables = {
        "BLUESITE_OVERPASS_URL": address,
        "BLUESITE_NOMINATIM_URL": address,
        "BLUESITE_CACHE_DIR": str(home / "downloads"),
        "no_proxy": ",".join(filter(None, ["127.0.0.1", os.environ.get("no_proxy")])),
    }
    desktop = Desktop(home, variables)
    try:
        desktop.install(archive)
        # As the installers for Windows and macOS leave them. Each would break a child that inherited it.
        desktop("os.environ.update(PYTHONHOME='/none', PYTHONPATH='/usr/lib/python3/dist-packages')")
        desktop("os.environ.update(PROJ_LIB='/usr/share/proj', GDAL_DATA='/usr/share/gdal')")
        yield desktop
    finally:
        desktop.close()
        shutil.rmtree(desktop.profile / "bluesite", ignore_errors=True)


@pytest.fixture(scope="session")
def first_setup(installed):
    """What the user saw in running a tool before the set-up, and agreeing to the offer of it."""
    return installed(
        """
        pole = draw("Pole", "Point?crs=EPSG:4326", [("POINT (10 56)", [])])
        dialog = form("detectionrange", SITES=pole.id())
        result = press_run(dialog, agree=True)
        dialog.close()
        caches = Path(QgsApplication.qgisSettingsDirPath(), "bluesite").rglob("*.nbi")
        result["compiled"] = [path.name.partition(".")[0] for path in caches]
        """,
        timeout_s=900,
    )


@pytest.fixture
def qgis(installed, first_setup):
    """QGIS with its engine, and an empty project."""
    assert first_setup["ok"], first_setup
    installed("start_afresh()")
    return installed


@pytest.fixture
def out(tmp_path):
    return tmp_path / "résultats 渋谷" / "my plan"


@pytest.fixture(scope="session")
def grid():
    """A source for a memory layer of streets in US feet, and its features as (WKT, attributes)."""
    source = "LineString?crs=EPSG:2926&field=fid:string&field=geom:string&field=Straße:string&field=v:integer"
    west, south, block, size = 1_270_000, 230_000, 2_400, 4
    streets = []
    for row in range(size):
        ends = {
            "Avenue": ((row, 0), (row, size - 1)),
            "Street": ((0, row), (size - 1, row)),
        }
        for kind, points in ends.items():
            line = ", ".join(f"{west + x * block} {south + y * block}" for x, y in points)
            streets.append(
                (f"LINESTRING ({line})", ["same", "text", f"{kind} {row} <é>", 30_000 + 900 * row])
            )
    return source, streets
