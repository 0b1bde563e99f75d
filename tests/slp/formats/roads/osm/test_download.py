import json
import os
import socket
import threading
import time
import xml.etree.ElementTree as ET
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import unquote_plus

import osmnx
import pytest
import shapely
from geopandas.testing import assert_geodataframe_equal

from slp.errors import InputError
from slp.formats.roads.osm.demo_town import write_demo_town
from slp.formats.roads.osm.download import download_roads
from slp.formats.roads.osm.read_osm import read_osm

BOX = "-33.04,44.97,-32.96,45.03"
STREET = [
    {"type": "node", "id": 1, "lon": -33.0, "lat": 45.0},
    {"type": "node", "id": 2, "lon": -33.0, "lat": 45.01},
    {"type": "way", "id": 1, "nodes": [1, 2], "tags": {"highway": "primary", "name": "渋谷 <&>"}},
]


def place(shape):
    geojson = shapely.geometry.mapping(shape)
    facts = {"lat": "45", "lon": "-33", "boundingbox": ["44", "46", "-34", "-32"], "importance": 1}
    return [{"display_name": "Tówn, Ocean", "geojson": geojson, **facts}]


class StandIn(BaseHTTPRequestHandler):
    def answer(self, request, content):
        self.server.requests.append(unquote_plus(request))
        self.send_response(self.server.status)
        self.end_headers()
        self.wfile.write(content if isinstance(content, bytes) else json.dumps(content).encode())

    def do_GET(self):
        self.answer(self.path, self.server.places)

    def do_POST(self):
        self.answer(self.rfile.read(int(self.headers["Content-Length"])).decode(), self.server.map)

    def log_message(self, *_):
        pass


@pytest.fixture(autouse=True)
def server(monkeypatch, tmp_path):
    """Every test talks to this server on loopback, and to nothing else."""
    server = HTTPServer(("127.0.0.1", 0), StandIn)
    server.requests, server.status, server.map = [], 200, {"elements": STREET}
    server.places = place(shapely.box(-33.04, 44.97, -32.96, 45.03))
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    for name in ("BLUESITE_OVERPASS_URL", "BLUESITE_NOMINATIM_URL"):
        monkeypatch.setenv(name, f"http://127.0.0.1:{server.server_port}")
    monkeypatch.setenv("BLUESITE_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    server.sleeps = []
    monkeypatch.setattr(time, "sleep", server.sleeps.append)
    yield server
    go_offline(server)


def go_offline(server):
    server.shutdown()
    server.server_close()


def as_overpass(path):
    for item in ET.parse(path).getroot():
        tags = {tag.get("k"): tag.get("v") for tag in item.iter("tag")}
        element = {"type": item.tag, "id": int(item.get("id")), "tags": tags}
        if item.tag == "node":
            yield element | {"lon": float(item.get("lon")), "lat": float(item.get("lat"))}
        else:
            yield element | {"nodes": [int(node.get("ref")) for node in item.iter("nd")]}


def test_a_download_gives_what_the_file_gives(server, tmp_path):
    town = write_demo_town(tmp_path / "town.osm")
    server.map = {"elements": list(as_overpass(town))[::-1]}
    downloaded, read = download_roads(None, BOX), read_osm(town)
    assert_geodataframe_equal(downloaded.lines, read.lines)
    assert (downloaded.vertex_ids == read.vertex_ids).all()
    for layer in ("buildings", "poles", "railways"):
        assert_geodataframe_equal(getattr(downloaded.surroundings, layer), getattr(read.surroundings, layer))
    assert "OpenStreetMap" in downloaded.provenance.credit
    for wanted in ('way["building"]', "traffic_signals", "street_lamp", "railway", "44.970000 -33.040000"):
        assert wanted in server.requests[0]


def test_a_place_is_looked_up_once_and_then_works_offline(server):
    first = download_roads('Town"); out; & more', None)
    assert 'Town"); out; & more' in server.requests[0]
    assert "Town" not in server.requests[1]
    go_offline(server)
    again = download_roads(' town");  out; & more', None)
    assert list(again.lines["name"]) == ["渋谷 <&>"]
    assert again.provenance.notes == first.provenance.notes
    assert "Tówn, Ocean" in again.provenance.notes[0]


def test_an_old_copy_is_renewed_or_used_with_a_warning(server, tmp_path):
    download_roads(None, BOX)
    (copy,) = (tmp_path / "cache").iterdir()
    os.utime(copy, (1e9, 1e9))
    assert not download_roads(None, BOX).provenance.warnings
    assert len(server.requests) == 2
    os.utime(copy, (1e9, 1e9))
    go_offline(server)
    assert "days old" in download_roads(None, BOX).provenance.warnings[0]


@pytest.mark.parametrize("where", [("Town", None), (None, BOX)])
def test_offline_is_said_at_once_and_osmnx_is_left_as_it_was(server, where):
    go_offline(server)
    settings, resolver = dict(vars(osmnx.settings)), socket.getaddrinfo
    with pytest.raises(InputError, match="offline"):
        download_roads(*where)
    assert sum(server.sleeps) <= 1
    assert vars(osmnx.settings) == settings
    assert socket.getaddrinfo is resolver


@pytest.mark.parametrize(
    ("status", "reply", "message"),
    [
        (429, b"", "answered 429"),
        (500, b"", "answered 500"),
        (200, b"<html>Sign in to the hotel's network</html>", "did not answer with map data"),
        (200, {"elements": [{"type": "node"}]}, "did not answer with map data"),
        (200, {"elements": STREET, "remark": "runtime error: Query timed out"}, "gave up"),
        (200, {"elements": []}, "^Map of -33.04.* no drivable roads"),
    ],
)
def test_a_bad_answer_is_explained_and_not_kept(server, tmp_path, status, reply, message):
    server.status, server.map = status, reply
    with pytest.raises(InputError, match=message):
        download_roads(None, BOX)
    assert len(server.requests) <= 3
    assert not list(tmp_path.rglob("*.pbf"))


@pytest.mark.parametrize(
    ("places", "message"),
    [
        ([], "no boundary"),
        (place(shapely.Point(0, 0)), "no boundary"),
        (place(shapely.box(0, 0, 2, 2)), "limit"),
    ],
)
def test_an_unknown_or_huge_place_is_refused(server, places, message):
    server.places = places
    with pytest.raises(InputError, match=message):
        download_roads("Town", None)
    assert len(server.requests) == 1


def test_a_large_place_comes_without_buildings_or_far_islands(server):
    server.places = place(shapely.box(-33.2, 44.8, -32.8, 45.2) | shapely.box(-20, 30, -19.9, 30.1))
    (note,) = download_roads("Town", None).provenance.notes
    assert "without buildings" in note
    assert "outlying" in note
    assert "building" not in server.requests[1]
    assert " -20." not in server.requests[1]


@pytest.mark.parametrize(
    "bbox", ["", "1,2,3", "a,b,c,d", "3,2,1,4", "0,0,1,91", "nan,0,1,1", "0,0,1,1", "-180,-90,180,90"]
)
def test_a_bad_box_is_refused_before_any_request(server, bbox):
    with pytest.raises(InputError, match=r"west,south|limit"):
        download_roads(None, bbox)
    assert not server.requests


@pytest.mark.parametrize("where", [("Town", BOX), (None, None), (" ", None)])
def test_needs_a_place_or_a_box(where):
    with pytest.raises(InputError, match="either"):
        download_roads(*where)
