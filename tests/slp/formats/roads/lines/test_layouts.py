import numpy as np
import pytest
import shapely
from geopandas import GeoDataFrame

from slp.errors import InputError
from slp.formats.roads.class_codes import class_of
from slp.formats.roads.lines.line_classes import NO_CLASSES_OR_COUNTS
from slp.formats.roads.lines.read_lines import read_lines
from slp.options.reading import ReadOptions
from tests.layers import CRS, layer, line, lon_lat, written
from tests.slp.formats.roads.lines.test_read_lines import read, streets, ways


def classes(given):
    return given.lines["road_class"].tolist()


def flagged(given, column):
    return np.flatnonzero(given.lines[column]).tolist()


@pytest.fixture(params=["gpkg", "shp"])
def saved(request, tmp_path):
    """Read a layer with whole column names, and with a shapefile's ten letters."""

    def saved(**columns):
        if request.param == "shp":
            columns = {name[:10]: values for name, values in columns.items()}
        shapes = streets(len(next(iter(columns.values()))))
        return read_lines(layer(tmp_path / f"r.{request.param}", shapes, **columns), ReadOptions())

    return saved


def test_tiger_edges_keep_only_roads_whatever_words_say(saved):
    given = saved(MTFCC=["S1100", "S1400", "H3010", "R1011", "P0001"], TYPE=["Trail", *["Highway"] * 4])
    assert classes(given) == ["motorway", "local"]
    assert ("MTFCC", "not for cars, left out", "3.0 km") in [one[1:] for one in given.provenance.readings]


def test_functional_classes_refine_tiger_s(saved):
    given = saved(MTFCC=["S1400", "S1400", "S1710"], FUNC_CLASS=[4, 7, 7])
    assert classes(given) == ["secondary", "local"]


def test_hpms(saved):
    given = saved(
        Highway=["State Highway"] * 6,
        F_SYSTEM=[1, 3, 5, 1, 3, 3],
        FACILITY_TYPE=[2, 1, 2, 4, 6, 7],
        STRUCTURE_TYPE=[1, None, 2, 3, None, None],
    )
    assert (classes(given), ways(given)) == (["motorway", "primary", "tertiary", "motorway"], "=>=>")
    assert [flagged(given, name) for name in ("bridge", "tunnel", "ramp")] == [[0], [2], [3]]
    assert not given.provenance.warnings
    assert classes(saved(F_SYSTEM=[2, 6, 14])) == ["primary", "secondary", "primary"]


def test_os_open_roads(saved):
    given = saved(
        road_function=[
            "Motorway",
            "A Road",
            "A Road",
            "Secondary Access Road",
            "Restricted Local Access Road",
        ],
        form_of_way=["Slip Road", "Roundabout", *["Single Carriageway"] * 3],
        primary_route=[False, True, False, False, False],
    )
    assert classes(given) == ["motorway", "trunk", "primary", "local"]
    assert (flagged(given, "ramp"), flagged(given, "roundabout")) == ([0], [1])


def test_bd_topo(saved):
    given = saved(
        nature=[
            "Type autoroutier",
            "Route à 2 chaussées",
            "Route a 1 chaussee",
            "Escalier",
            "Route à 1 chaussée",
        ],
        importance=["1", "3", "5", "6", "5"],
        sens_de_circulation=["Sens direct", "Sens inverse", "Double sens", "Sans objet", "Double sens"],
        acces_vehicule_leger=["A péage", "Libre", "Libre", "Libre", "Physiquement impossible"],
        position_par_rapport_au_sol=["2", "0", "-1", "0", "0"],
    )
    assert (classes(given), ways(given)) == (["motorway", "secondary", "local"], "><=")
    assert given.lines["level"].tolist() == [2, 0, -1]
    assert not given.provenance.warnings


def test_nwb_owns_up_to_unknown_directions(saved):
    given = saved(
        STT_NAAM=list("ABCD"), RIJRICHTNG=list("HTOO"), BST_CODE=["HR", "AFR", "RB", "FP"], FRC=list("0267")
    )
    assert (classes(given), ways(given)) == (["motorway", "primary", "local"], "><=")
    assert given.lines["name"].tolist() == list("ABC")
    assert "1 lines with O in RIJRICHTNG were read as two-way" in given.provenance.cautions[0]


def test_aequilibrae_keeps_each_direction_s_lanes(saved):
    given = saved(
        direction=[0, -1, 0, 0],
        link_type=["primary", "motorway_link", "local", "centroid_connector"],
        modes=["ct", "c", "wb", "c"],
        lanes_ab=[2, None, 1, 9],
        lanes_ba=[1, 3, 1, 9],
        speed_ab=[60, None, 5, 30],
        speed_ba=[60, 90, 5, 30],
    )
    assert (classes(given), ways(given), flagged(given, "ramp")) == (["primary", "motorway"], "=<", [1])
    found = given.lines[["lanes_forward", "lanes_backward", "speed_kph"]].fillna(0).to_numpy().tolist()
    assert found == [[2, 1, 60], [3, 0, 90]]


def test_osmnx_lists_and_nan(saved):
    given = saved(
        osmid=["[1, 2]", "3"],
        highway=["['residential', 'secondary']", "primary"],
        name=["[\"St Ann's, East\", 'B']", "nan"],
        maxspeed=["['30', '50']", "nan"],
        bridge=["nan", "['yes', 'viaduct']"],
        tunnel=["nan", "None"],
        oneway=["False", "True"],
    )
    assert (classes(given), ways(given)) == (["secondary", "primary"], "=>")
    assert given.lines[["road_id", "name"]].to_numpy().tolist() == [["1", "St Ann's, East"], ["3", ""]]
    assert (flagged(given, "bridge"), flagged(given, "tunnel"), given.lines["speed_kph"][0]) == ([1], [], 40)
    assert not given.provenance.warnings


def overture():
    def denied(**when):
        return {"access_type": "denied", "when": when}

    columns = {
        "id": list("abcdef"),
        "subtype": [*["road"] * 5, "rail"],
        "class": [*["primary"] * 4, "footway", "unknown"],
        "names": [{"primary": name} for name in "ABCDEF"],
        "access_restrictions": [
            [denied(mode=["hgv"]), denied(during="Mo 07:00-09:00")],
            [denied(heading="forward"), {"access_type": "allowed", "when": {"mode": ["motor_vehicle"]}}],
            [{"access_type": "allowed", "when": {"recognized": ["as_private"]}}],
            *[None] * 3,
        ],
        "speed_limits": [[{"max_speed": {"value": 25, "unit": "mph"}}], *[None] * 5],
        "road_flags": [*[None] * 3, [{"values": ["is_bridge"], "between": [0.2, 0.3]}], None, None],
    }
    return GeoDataFrame(columns, geometry=streets(6), crs=CRS).to_crs(4326)


@pytest.mark.parametrize("name", ["o.parquet", "o.geojson"])
def test_overture_s_rules_hold_where_and_for_whom_they_say(tmp_path, name):
    if name.endswith("parquet"):
        overture().to_parquet(tmp_path / name)
    else:
        written(tmp_path / name, overture().to_json(drop_id=True))
    given = read_lines(tmp_path / name, ReadOptions())
    assert ("".join(given.lines["name"]), ways(given)) == ("ABDDD", "=<===")
    assert given.lines.length.round().tolist() == [1000, 1000, 200, 100, 700]
    assert (flagged(given, "bridge"), round(given.lines["speed_kph"][0])) == ([3], 40)
    assert "Overture" in given.provenance.credit
    assert not given.provenance.warnings


@pytest.mark.parametrize("name", ["r.gpkg", "r.shp", "r.geojson", "r.parquet"])
def test_only_lines_that_touch_the_area_are_read(tmp_path, name):
    path, columns = tmp_path / name, {"name": list("ABCDE")}
    if name.endswith("parquet"):
        GeoDataFrame(columns, geometry=streets(5), crs=CRS).to_parquet(path, write_covering_bbox=True)
    else:
        layer(path, streets(5), **columns)
    lines = read_lines(path, ReadOptions(), shapely.box(*lon_lat(400, 50), *lon_lat(500, 250))).lines
    assert (lines["name"].tolist(), lines.length.round().tolist()) == (["B", "C"], [1000, 1000])
    with pytest.raises(InputError, match="no roads in the area"):
        read_lines(path, ReadOptions(), shapely.box(10, 50, 10.1, 50.1))


def test_a_user_s_layout_comes_first(tmp_path):
    text = '[Ours]\ncolumns = { name = "gade" }\n[Ours.codes.k]\ntrunk = [1]\nnone = ["x*"]\nbackward = [1]\n'
    options = {"layouts": written(tmp_path / "l.toml", text, "utf-16")}
    given = read(tmp_path, options, k=["1", "X9"], gade=["A", "B"], f_system=[7, 7])
    assert (classes(given), ways(given), given.lines["name"][0]) == (["trunk"], "<", "A")
    written(options["layouts"], text.replace("trunk", "main"))
    with pytest.raises(InputError, match=r"layout Ours: codes\.k cannot have 'main'; use motorway"):
        read(tmp_path, options, k=["1"])


def test_class_values_amend_a_layout(tmp_path):
    given = read(tmp_path, {"class_values": "S1740=local"}, MTFCC=["S1200", "S1740", "S1710"])
    assert classes(given) == ["primary", "local"]


@pytest.mark.parametrize(
    ("label", "meaning"),
    [
        ("Principal Arterial (Non-Freeway)", "primary"),
        ("Non-Interstate Freeway", "motorway"),
        ("Principal Arterial, other than freeways or expressways", "primary"),
        ("Interstate Frontage Road", "local"),
        ("Secondary Access Road", "local"),
        ("Major Local", "local"),
        ("Local Collector", "tertiary"),
        ("Non-Arterial", "local"),
        ("Under Construction", "none"),
    ],
)
def test_class_words(label, meaning):
    assert class_of(label) == meaning


def test_guesses_are_cautions_that_name_likely_columns(tmp_path):
    said = read(tmp_path, name=list("ABC"), VEJKLASSE=list("pqp"), ENSRICHT=list("uvv")).provenance
    assert [text.split(": ")[-1] for text in said.cautions[::2]] == [
        "VEJKLASSE, ENSRICHT.",
        "ENSRICHT, VEJKLASSE.",
    ]
    assert said.cautions[1] == NO_CLASSES_OR_COUNTS
    assert said.warnings == said.cautions
    assert NO_CLASSES_OR_COUNTS not in read(tmp_path, aadt=[9000]).provenance.cautions
    assert "No one-way column" in read(tmp_path, highway=["motorway", "primary"]).provenance.cautions[0]
    assert "guessed to be the US" in read(tmp_path, FUNC_CLASS=[2, 5]).provenance.cautions[0]


def test_cells_that_cannot_be_read_are_named(tmp_path):
    given = read(tmp_path, speed_kph=["50", "fast", "9 knots", "900", "0"], lanes=["2", "two", "-1", "2", ""])
    assert given.lines["speed_kph"].count() == 1
    assert "3 lines with fast, 9 knots, 900 in speed_kph" in given.provenance.warnings[0]
    assert "1 lines with two in lanes" in given.provenance.warnings[1]


def test_two_digit_years_and_forecasts(tmp_path):
    given = read(tmp_path, AADT98=[1000, 1000], AADT07=[2000, None], AADT_2060=[9000, 9000])
    assert given.lines["volume_forward_vph"].tolist() == [90, 45]


def test_an_absurd_volume_draws_a_warning(tmp_path):
    given = read(tmp_path, f_system=[1, 1], aadt=[900, 90_000])
    assert "not credible for their class of road (1)" in given.provenance.warnings[0]


@pytest.mark.parametrize(
    "options",
    [
        {"speed_unit": "mph"},
        {"volume_unit": "daily"},
        {"class_values": "1=local"},
        {"oneway_values": "1=both"},
    ],
)
def test_an_option_with_no_column_draws_a_warning(tmp_path, options):
    flag = next(iter(options)).replace("_", "-")
    assert f"--{flag} has no effect" in read(tmp_path, options, name=["A"]).provenance.warnings[0]


def test_a_layer_of_empty_lines_holds_no_roads(tmp_path):
    with pytest.raises(InputError, match="holds no roads"):
        read_lines(layer(tmp_path / "r.gpkg", [shapely.LineString()], name=["A"]), ReadOptions())
    assert (
        len(
            read_lines(
                layer(tmp_path / "r.gpkg", [shapely.LineString(), line((0, 0), (9, 0))]), ReadOptions()
            ).lines
        )
        == 1
    )
