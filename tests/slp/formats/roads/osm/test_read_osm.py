import bz2
import gzip

import osmium
import pytest

from slp.errors import InputError
from slp.formats.roads.osm.read_osm import read_osm
from tests.street_maps import crossroads, metres, osm_xml, way, write_map

HOUSE = way((20, 20), (40, 20), (40, 40), (20, 40), (20, 20), highway=None, building="yes")
WAYS = [*crossroads(), HOUSE, way((0, 0), (90, 90), highway="footway")]


def pbf(text, folder):
    (folder / "source.osm").write_text(text)
    with osmium.SimpleWriter(str(folder / "source.osm.pbf")) as writer:
        for item in osmium.FileProcessor(str(folder / "source.osm")):
            writer.add(item)
    return (folder / "source.osm.pbf").read_bytes()


FORMS = {
    "plain": lambda text, _: text.encode(),
    "gzip": lambda text, _: gzip.compress(text.encode()),
    "bzip2": lambda text, _: bz2.compress(text.encode()),
    "pbf": pbf,
    "marked": lambda text, _: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "utf16": lambda text, _: text.replace("UTF-8", "UTF-16").encode("utf-16"),
    "ways first": lambda *_: osm_xml(WAYS, [(0, 0)], ways_first=True).encode(),
    "not uploaded": lambda *_: osm_xml(WAYS, [(0, 0)], first_id=-100).encode(),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_roads_whatever_the_name(tmp_path, form):
    path = tmp_path / "download"
    path.write_bytes(FORMS[form](osm_xml(WAYS, [(0, 0)]), tmp_path))
    roads = read_osm(path)
    assert list(roads.lines["name"]) == ["Main St", "5th Ave"]
    assert list(roads.lines.length) == pytest.approx([3000, 3000], abs=0.1)
    assert roads.surroundings.buildings.area.item() == pytest.approx(400, abs=1)
    assert list(roads.surroundings.poles["kind"]) == ["signal"]
    assert "footway" in roads.left_out["reason"].item()


@pytest.mark.parametrize("form", ["plain", "gzip", "bzip2", "pbf"])
def test_a_truncated_file_is_refused(tmp_path, form):
    path = tmp_path / "cut.osm"
    path.write_bytes(FORMS[form](osm_xml(WAYS), tmp_path)[:-20])
    with pytest.raises(InputError, match="cut short"):
        read_osm(path)


def test_a_clipped_way_keeps_its_parts_and_gains_no_shortcut(tmp_path):
    street = way((0, 0), (100, 0), (200, 500), (300, 0), (400, 0))
    roads = read_osm(write_map(tmp_path, [street], missing=[(200, 500)]))
    assert list(roads.lines.length) == pytest.approx([100, 100], abs=0.1)


def test_a_backward_one_way_is_turned_round(tmp_path):
    roads = read_osm(write_map(tmp_path, [way((0, 0), (50, 0), (100, 0), oneway="-1")]))
    assert metres(roads.lines)[:, 0] == pytest.approx([100, 50, 0], abs=0.1)
    assert list(roads.vertex_ids) == [3, 2, 1]


def test_a_courtyard_is_no_building(tmp_path):
    outer = way((10, 10), (50, 10), (50, 50), (10, 50), (10, 10), highway=None)
    relation = (
        '<relation id="1"><member type="way" ref="3" role="outer"/><member type="way" ref="4" role="inner"/>'
        '<tag k="type" v="multipolygon"/><tag k="building" v="yes"/></relation></osm>'
    )
    path = tmp_path / "map.osm"
    path.write_text(osm_xml([*crossroads(), outer, (HOUSE[0], {})]).replace("</osm>", relation))
    assert read_osm(path).surroundings.buildings.area.item() == pytest.approx(1200, abs=2)


@pytest.mark.parametrize("ways", [[], [HOUSE], WAYS[-1:]])
def test_a_map_without_roads_is_refused(tmp_path, ways):
    with pytest.raises(InputError, match="no drivable roads"):
        read_osm(write_map(tmp_path, ways))
