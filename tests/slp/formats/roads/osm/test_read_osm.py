import bz2
import gzip
import json

import osmium
import pytest

from slp.errors import InputError
from slp.formats.roads.osm.extract import WAY_TAGS, read_extract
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


def with_text(folder, old, new, ways=None):
    path = folder / "map.osm"
    path.write_text(osm_xml(ways or crossroads()).replace(old, new))
    return path


@pytest.mark.parametrize("mark", ['action="delete"', "visible='false'"])
def test_a_deleted_way_is_no_road(tmp_path, mark):
    roads = read_osm(with_text(tmp_path, '<way id="1"', f'<way id="1" {mark}'))
    assert list(roads.lines["name"]) == ["5th Ave"]


def test_the_last_copy_of_a_repeated_way_counts(tmp_path):
    assert list(read_osm(with_text(tmp_path, '<way id="2"', '<way id="1"')).lines["name"]) == ["5th Ave"]


def test_an_incomplete_download_is_never_taken_for_whole(tmp_path):
    with pytest.raises(InputError, match="incomplete download"):
        read_osm(with_text(tmp_path, "</osm>", "<remark> runtime error: out of memory </remark></osm>"))
    (tmp_path / "map.json").write_text('{"elements": [], "remark": "runtime error: Query timed out"}')
    with pytest.raises(InputError, match="incomplete download"):
        read_osm(tmp_path / "map.json")
    roads = read_osm(write_map(tmp_path, crossroads(), missing=[(1500, 0), (0, 1500)]))
    assert "incomplete" in roads.provenance.cautions[0]


def test_overpass_replies_with_positions_in_their_ways_are_read(tmp_path):
    points = [{"lat": 50, "lon": 9}, {"lat": 50.01, "lon": 9}]
    street = {"type": "way", "id": 1, "geometry": points, "tags": {"highway": "primary"}}
    (tmp_path / "map.json").write_text(json.dumps({"elements": [street]}))
    (tmp_path / "map.osm").write_text(
        '<osm version="0.6"><way id="1"><nd ref="1" lat="50" lon="9"/><nd ref="2" lat="50.01" lon="9"/>'
        '<tag k="highway" v="primary"/></way></osm>'
    )
    for name in ("map.json", "map.osm"):
        assert read_osm(tmp_path / name).lines.length.item() == pytest.approx(1112, abs=2)


@pytest.mark.parametrize("text", ['{"elements": [{"type": "node"}]}', '{"elements": [7]}', '{"elements": ['])
def test_damaged_json_is_refused(tmp_path, text):
    (tmp_path / "map.json").write_text(text)
    with pytest.raises(InputError, match="cut short or damaged"):
        read_osm(tmp_path / "map.json")


@pytest.mark.parametrize(
    "layout", ["pbf_dense_nodes=false", "pbf_compression=none", "locations_on_ways=true", "add_metadata=true"]
)
def test_each_layout_of_pbf_gives_what_osmium_reads(town_map, tmp_path, layout):
    path, expected = tmp_path / "town.pbf", {}
    with osmium.SimpleWriter(osmium.io.File(str(path), f"pbf,{layout}")) as writer:
        for item in osmium.FileProcessor(str(town_map)).with_locations():
            writer.add(item)
            if item.is_way():
                expected[item.id] = (
                    item.tags.get("name", ""),
                    [(node.ref, node.x, node.y) for node in item.nodes],
                )
    ways = read_extract(path).ways
    parts = ways.parts.to_pandas().groupby("owner")[["ref", "x", "y"]]
    names = ways.tag_table(WAY_TAGS)["name"]
    assert {ways.ids[row]: (names[row], list(map(tuple, part.to_numpy()))) for row, part in parts} == expected


def test_a_spoilt_pbf_is_read_or_refused_but_never_crashes(tmp_path):
    (tmp_path / "map.osm").write_text(osm_xml(WAYS, [(0, 0)]))
    path = tmp_path / "map.pbf"
    with osmium.SimpleWriter(osmium.io.File(str(path), "pbf,pbf_compression=none")) as writer:
        for item in osmium.FileProcessor(str(tmp_path / "map.osm")):
            writer.add(item)
    whole, refused = path.read_bytes(), 0
    for at in range(20, len(whole), 19):
        path.write_bytes(whole[:at] + bytes([whole[at] ^ 0x85]) + whole[at + 1 :])
        try:
            read_osm(path)
        except InputError:
            refused += 1
    assert refused > 5


@pytest.mark.parametrize(
    ("tags", "xs"),
    [
        ({"motor_vehicle:backward": "no"}, [0, 100]),
        ({"oneway:motor_vehicle": "yes"}, [0, 100]),
        ({"vehicle:forward": "no"}, [100, 0]),
        ({"access": "no", "motorcar:backward": "yes"}, [100, 0]),
    ],
)
def test_access_in_one_direction_makes_a_one_way(tmp_path, tags, xs):
    lines = read_osm(write_map(tmp_path, [way((0, 0), (100, 0), **tags)])).lines
    assert lines["oneway"].item()
    assert metres(lines)[:, 0] == pytest.approx(xs, abs=0.1)


def test_a_list_of_access_values_closes_a_road_only_if_each_does(tmp_path):
    values = ["agricultural;forestry", "delivery; destination", "psv,taxi"]
    ways = [
        way((0, 9 * row), (99, 9 * row), name=value, motor_vehicle=value) for row, value in enumerate(values)
    ]
    assert list(read_osm(write_map(tmp_path, ways)).lines["name"]) == ["delivery; destination"]


@pytest.mark.parametrize(
    ("limit", "kph"), [("RU:urban", 60), ("DE:rural", 100), ("500", None), ("9 parsec", None)]
)
def test_a_speed_limit_is_understood_or_warned_of(tmp_path, limit, kph):
    roads = read_osm(write_map(tmp_path, [way((0, 0), (100, 0), maxspeed=limit)]))
    assert roads.lines["speed_kph"].fillna(0).item() == (kph or 0)
    assert [limit in warning for warning in roads.provenance.warnings] == ([] if kph else [True])
    assert "maxspeed" in [reading.column for reading in roads.provenance.readings]
