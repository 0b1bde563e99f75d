import json
import math
import sqlite3
from contextlib import closing
from functools import partial

import pandas as pd
import pyogrio
import pytest
import shapely

from field.core import layers
from tests.field.streets import layer, sites


@pytest.fixture(params=["fiona", "pyogrio"], autouse=True)
def writer(request, monkeypatch):
    for name in ("write_geojson", "write_geopackage_layer"):
        monkeypatch.setattr(layers, name, partial(getattr(layers, name), for_crew=request.param == "fiona"))


def mixed():
    return sites(
        (0, 0),
        (1, 1),
        name=["渋谷 & <b>", None],
        count=pd.array([7, None], dtype="Int64"),
        share=[math.inf, 0.5],
        blank=[math.nan, math.nan],
        lit=[True, False],
        fid=["x", "x"],
        Name=["007", "8"],
        tags=[["a", "b"], None],
    )


def test_types_are_the_same_with_and_without_rows(tmp_path):
    path = tmp_path / "out.gpkg"
    layers.write_geopackage_layer(path, "full", mixed(), "Point")
    layers.write_geopackage_layer(path, "empty", mixed().iloc[:0], "Point")
    for name in ("full", "empty"):
        info = pyogrio.read_info(path, layer=name)
        assert info["geometry_type"] == "Point"
        assert list(info["dtypes"]) == [
            "object",
            "object",
            "int64",
            "float64",
            "float64",
            "bool",
            *["object"] * 3,
        ]
    with closing(sqlite3.connect(path)) as database:
        assert database.execute("PRAGMA user_version").fetchone() == (10200,)


def test_values_come_back(tmp_path):
    layers.write_geojson(tmp_path / "out.geojson", mixed(), "Point")
    stored = json.loads((tmp_path / "out.geojson").read_text(encoding="utf-8"))
    one, two = (feature["properties"] for feature in stored["features"])
    assert "crs" not in stored
    assert stored["features"][1]["geometry"]["coordinates"] == [9.0000141, 50.5519414]
    assert (one["name"], one["count"], one["share"], one["lit"], one["Name_2"]) == (
        "渋谷 & <b>",
        7,
        None,
        True,
        "007",
    )
    assert (two["name"], two["count"], two["blank"]) == (None, None, None)


def test_single_parts_fit_a_multi_layer_and_missing_shapes_stay_missing(tmp_path):
    shapes = layer([shapely.box(0, 0, 1, 1), shapely.Polygon()], day=["2025-03-01", None])
    layers.write_geopackage_layer(tmp_path / "out.gpkg", "areas", shapes, "MultiPolygon", dates=["day"])
    back = pyogrio.read_dataframe(tmp_path / "out.gpkg")
    assert (back.geom_type[0], back.geometry[1], back["day"][0]) == (
        "MultiPolygon",
        None,
        pd.Timestamp("2025-03-01"),
    )
