from pathlib import Path

import pytest
import shapely
from geopandas import GeoSeries

from field.core.options import options_of
from slp.errors import InputError
from slp.formats.roads.osm import convert, extract
from slp.network.load import WIDE_BELT_M, read_network
from slp.options.reading import ReadOptions
from tests.layers import layer, line, written
from tests.street_maps import CRS, ORIGIN, crossroads, divided_motorway, way, write_features, write_map

AREA = GeoSeries([shapely.box(-200, -200, 200, 200)], crs=CRS).translate(*ORIGIN).to_crs(4326)[0]
EDGE = 200 + WIDE_BELT_M
STREETS = {
    "Inside": [(0, 0), (1000, 0)],
    "Belt": [(1000, 0), (4000, 0), (EDGE - 200, 0)],
    "Crossing": [(EDGE - 200, 0), (EDGE + 200, 0)],
    "Beyond": [(EDGE + 200, 0), (EDGE + 900, 0)],
}


def read(source, area=None, **options):
    return read_network(source, None, None, ReadOptions(**options), area)


def as_map(folder):
    return write_map(folder, [way(*points, name=name) for name, points in STREETS.items()])


def as_layer(folder):
    return write_features(
        folder / "roads.gpkg", list(map(shapely.LineString, STREETS.values())), name=list(STREETS)
    )


@pytest.mark.parametrize("write", [as_map, as_layer])
def test_an_area_keeps_the_roads_around_it(tmp_path, write):
    path = write(tmp_path)
    assert set(read(path, AREA).links["name"]) == {"Inside", "Belt", "Crossing"}
    with pytest.raises(InputError, match=r"no roads in.* the area"):
        read(path, shapely.box(20, 20, 21, 21))


def test_the_size_limit_applies_to_what_is_kept(tmp_path, monkeypatch):
    monkeypatch.setattr(extract, "MAX_WAYS", 3)
    path = as_map(tmp_path)
    with pytest.raises(InputError, match=r"over the limit.*--area"):
        read(path)
    assert len(read(path, AREA).links) == 6
    monkeypatch.setattr(extract, "MAX_WAYS", 2)
    narrow = read(path, AREA)
    assert set(narrow.links["name"]) == {"Inside", "Belt"}
    assert any("roads within 2 km" in note for note in narrow.provenance.notes)
    monkeypatch.setattr(extract, "MAX_WAYS", 1)
    with pytest.raises(InputError, match="give a smaller --area"):
        read(path, AREA)


def test_buildings_are_kept_only_near_the_area(tmp_path):
    houses = [way((x, 9), (x + 9, 9), (x, 20), (x, 9), highway=None, building="yes") for x in (50, 3000)]
    assert len(read(write_map(tmp_path, [*crossroads(4000), *houses]), AREA).surroundings.buildings) == 1


def test_a_pbf_past_the_limit_is_refused_before_its_nodes_are_read(tmp_path, monkeypatch):
    convert.xml_to_pbf(as_map(tmp_path), tmp_path / "map.pbf", "map", whole=True)
    monkeypatch.setattr(extract, "MAX_WAYS", 4)
    assert len(read(tmp_path / "map.pbf").links) == 8
    monkeypatch.setattr(extract, "MAX_WAYS", 3)
    monkeypatch.delattr(extract.Block, "nodes")
    with pytest.raises(InputError, match=r"over the limit.*--area"):
        read(tmp_path / "map.pbf")


@pytest.mark.parametrize("on_windows", sorted({convert._OPENS_ONLY_ASCII, True}))
def test_a_map_is_read_under_any_name(tmp_path, monkeypatch, on_windows):
    folder = tmp_path / "Søren" / "渋谷"
    folder.mkdir(parents=True)
    monkeypatch.setattr(convert, "_OPENS_ONLY_ASCII", on_windows)
    monkeypatch.setattr("tempfile.tempdir", str(folder))
    start = Path.cwd()
    assert len(read(write_map(folder, crossroads()).rename(folder / "渋谷.osm")).links) == 8
    assert Path.cwd() == start


def test_an_option_that_the_format_ignores_draws_a_warning(tmp_path):
    path = write_map(tmp_path, crossroads())
    assert read(path, peak_share=0.1).provenance.warnings == ()
    assert read(path, name_field="x", close_gaps_m=9).provenance.warnings == (
        "--name-field, --close-gaps have no effect on the roads of an OpenStreetMap map.",
    )
    assert not read_network(
        path, None, None, ReadOptions(speed_unit="mph"), None, ["speed_unit"]
    ).provenance.warnings
    assert "--time-unit has no effect" in read(as_layer(tmp_path), time_unit="hours").provenance.warnings[-1]


def test_every_column_option_warns_beside_a_map(tmp_path):
    fields = {item.name: item.flag for item in options_of(ReadOptions) if item.name.endswith("_field")}
    (warning,) = read(write_map(tmp_path, crossroads()), **dict.fromkeys(fields, "x")).provenance.warnings
    assert all(f"--{flag}" in warning for flag in fields.values())


def pieces_caution(path, **options):
    provenance = read(path, **options).provenance
    assert set(provenance.cautions) <= set(provenance.warnings)
    return next((caution for caution in provenance.cautions if "separate pieces" in caution), None)


def test_a_layer_in_pieces_names_the_option_that_joins_it(tmp_path):
    def roads(name, *shapes):
        return layer(tmp_path / f"{name}.gpkg", shapes, road_class=["primary"] * len(shapes))

    gaps = roads("gaps", line((0, 0), (900, 0)), line((912, 0), (1800, 0)), line((1807, 0), (2700, 0)))
    assert "--close-gaps 15 " in pieces_caution(gaps)
    assert pieces_caution(gaps, close_gaps_m=15) is None
    crossing = roads("crossing", line((-900, 0), (900, 0)), line((0, -900), (0, 900)))
    assert "--crossings join" in pieces_caution(crossing, crossings="separate")
    assert "add the missing roads" in pieces_caution(
        roads("far", line((0, 0), (900, 0)), line((0, 300), (900, 300)))
    )


def test_a_map_or_model_in_pieces_warns_but_two_carriageways_do_not(tmp_path):
    assert pieces_caution(write_map(tmp_path, [way((0, 0), (900, 0)), way((0, 500), (900, 500))]))
    assert pieces_caution(write_map(tmp_path, divided_motorway())) is None
    written(tmp_path / "node.csv", "node_id,x_coord,y_coord\n1,0,0\n2,9,0\n3,9,0\n4,20,0\n")
    written(tmp_path / "link.csv", "link_id,from_node_id,to_node_id,directed\na,1,2,false\nb,3,4,false\n")
    assert "same node" in pieces_caution(tmp_path)
