import shutil
import zipfile

import pytest
import shapely

from slp.errors import InputError
from slp.formats.roads.lines.read_lines import read_lines
from slp.options.reading import ReadOptions
from tests.layers import layer, line, written


def streets(count):
    return [line((0, 100 * row), (1000, 100 * row)) for row in range(count)]


def read(folder, options=None, **columns):
    path = layer(folder / "roads.gpkg", streets(len(next(iter(columns.values())))), **columns)
    return read_lines(path, ReadOptions(**options or {}))


def ways(given):
    """Return > or < for each one-way line as it was drawn eastward, and = for each two-way line."""
    eastward = [shape.coords[0][0] < shape.coords[-1][0] for shape in given.lines.geometry]
    return "".join(
        "<>"[east] if one else "=" for one, east in zip(given.lines["oneway"], eastward, strict=True)
    )


@pytest.mark.parametrize(
    ("name", "crs"), [("r.shp", 2263), ("r.gpkg", 3857), ("r.geojson", 4326), ("r.gdb", 25832)]
)
def test_any_format_and_unit_gives_metres(tmp_path, name, crs):
    shapes = [shapely.force_3d(shapely.MultiLineString(streets(2)), 9)]
    crs = "+proj=utm +zone=32 +units=us-ft" if crs == 2263 else crs
    lines = read_lines(layer(tmp_path / name, shapes, crs=crs, Street=["Åvej"]), ReadOptions()).lines
    assert lines.length.tolist() == pytest.approx([1000, 1000], abs=0.1)
    assert lines["name"].tolist() == ["Åvej"] * 2
    assert not lines.has_z.any()


@pytest.mark.parametrize("name", ["r.shp", "r.gdb"])
def test_a_zip_is_searched_for_its_line_layer(tmp_path, name):
    (tmp_path / "all/inner").mkdir(parents=True)
    layer(tmp_path / "all/inner" / name, streets(2), name=["Åvej", "B"])
    layer(tmp_path / "all/stops.shp", [streets(1)[0].centroid])
    path = shutil.make_archive(tmp_path / "my roads!", "zip", tmp_path / "all")
    assert read_lines(path, ReadOptions()).lines["name"].tolist() == ["Åvej", "B"]


def test_a_shapefile_keeps_its_names_without_a_code_page_file(tmp_path):
    path = layer(tmp_path / "r.shp", streets(1), name=["Åvej"])
    path.with_suffix(".cpg").unlink()
    assert read_lines(path, ReadOptions()).lines["name"][0] == "Åvej"


def test_a_missing_or_wrong_crs_is_asked_for(tmp_path):
    path = layer(tmp_path / "r.shp", streets(2))
    path.with_suffix(".prj").unlink()
    for crs in (None, "EPSG:4326"):
        with pytest.raises(InputError, match="--crs"):
            read_lines(path, ReadOptions(crs=crs))
    assert len(read_lines(path, ReadOptions(crs="EPSG:32632")).lines) == 2
    with pytest.raises(InputError, match="does not fit"):
        read_lines(layer(tmp_path / "d.gpkg", streets(2), crs=4326), ReadOptions(crs="EPSG:32632"))
    with pytest.raises(InputError, match="--crs"):
        read_lines(written(tmp_path / "r.geojson", shapely.to_geojson(streets(1)[0])), ReadOptions())


def test_several_line_layers_need_a_choice(tmp_path):
    with zipfile.ZipFile(tmp_path / "two.zip", "w") as archive:
        for count, name in enumerate(("rivers", "streets"), 1):
            archive.write(layer(tmp_path / f"{name}.gpkg", streets(count)), f"{name}.gpkg")
    with pytest.raises(InputError, match=r"rivers, streets.*--layer"):
        read_lines(tmp_path / "two.zip", ReadOptions())
    assert len(read_lines(tmp_path / "two.zip", ReadOptions(layer="Streets")).lines) == 2


@pytest.mark.parametrize(
    ("column", "codes", "expected"),
    [
        ("Direction", ["0", "1", "-1", None], "=><="),
        ("ONEWAY", [0.0, 1.0, -1.0, None], "=><="),
        ("ONE_WAY", ["B", "FT", "tf", " "], "=><="),
        ("oneway", ["B", "F", "T"], "=><"),
        ("OneWay", ["N", "Y", "n"], "=>="),
        ("oneway", [False, True], "=>"),
        ("oneway", [2, 1, 2], "=>="),
        ("DIR", ["Two-way", "EB", "westbound"], "=><"),
        ("DIR", ["N", "E", "W", None], "===="),
    ],
)
def test_one_way_codes(tmp_path, column, codes, expected):
    assert ways(read(tmp_path, **{column: codes})) == expected


def test_unknown_one_way_codes_can_be_explained(tmp_path):
    with pytest.raises(InputError, match=r"feature 1, column code: 'x'.*--oneway-values"):
        read(tmp_path, {"oneway_field": "CODE"}, code=["x", "q"])
    assert (
        ways(read(tmp_path, {"oneway_field": "CODE", "oneway_values": "x=backward, q=both"}, code=["x", "q"]))
        == "<="
    )


def test_columns_are_recognised_and_reported(tmp_path):
    given = read(
        tmp_path,
        FULLNAME=["A", "B", "C"],
        F_SYSTEM=[1, 4, 7],
        SPEEDLIMIT=[65, None, 25],
        NUM_LANES=[3, 4, 0],
        ONEWAY=["FT", "", ""],
        AADT_2019=[1, 1, 1000],
        AADT_2023=["20,000", "10000", "0"],
    )
    lines = given.lines.fillna(-1)
    assert lines["road_class"].tolist() == ["motorway", "secondary", "local"]
    assert lines["speed_kph"].round().tolist() == [105, -1, 40]
    assert lines["lanes_forward"].tolist() == [3, 2, -1]
    assert lines["volume_forward_vph"].tolist() == [1800, 450, 45]
    assert lines["volume_backward_vph"].tolist() == [-1, 450, 45]
    assert given.provenance.readings[-2:] == (
        ("roads.gpkg", "AADT_2023", "vehicles a day, 9% in the peak hour", "2.0 km"),
        (
            "roads.gpkg",
            "AADT_2019",
            "vehicles a day, 9% in the peak hour, where there is none newer",
            "1.0 km",
        ),
    )
    assert "mph" in given.provenance.warnings[0]


def test_a_column_that_marks_major_roads_gives_classes(tmp_path):
    assert read(tmp_path, MajorRoad=[1, 2, None]).lines["road_class"].tolist() == [
        "primary",
        "secondary",
        "local",
    ]


def test_options_override_what_is_recognised(tmp_path):
    options = {
        "volume_field": "v",
        "volume_unit": "hourly",
        "class_field": "k",
        "class_values": "1=trunk,2=none",
    }
    given = read(tmp_path, options, AADT=[9, 9], v=[800, 600], k=[1, 2])
    assert given.lines[["road_class", "volume_forward_vph"]].to_numpy().tolist() == [["trunk", 400]]
    with pytest.raises(InputError, match="no column w among AADT"):
        read(tmp_path, {"volume_field": "w"}, AADT=[9])


def test_what_is_no_road_is_listed_with_its_reason(tmp_path):
    shapes = [*streets(2), streets(1)[0].reverse(), None]
    path = layer(tmp_path / "r.gpkg", shapes, highway=["primary", "footway", "primary", "primary"])
    given = read_lines(path, ReadOptions())
    assert len(given.lines) == 1
    assert sorted(reason[:12] for reason in given.left_out["reason"]) == [
        "a copy of an",
        "it has no li",
        "not a road f",
    ]
    assert "OpenStreetMap" in given.provenance.credit
