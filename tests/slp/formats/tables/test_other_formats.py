import zipfile

import pandas as pd
import pytest

from slp.errors import InputError
from slp.formats.roads.lines.read_lines import read_lines
from slp.formats.sites.points import read_points
from slp.formats.tables.read_table import read_table
from slp.options.reading import ReadOptions
from tests.layers import layer, line, written

READERS = (read_table, read_points, read_lines)


@pytest.mark.parametrize(
    ("name", "content", "named"),
    [
        ("a.xls", b"\xd0\xcf\x11\xe0\xa1\xb1" + bytes(600), "Excel file.*save it as .xlsx"),
        ("a.mdb", b"\0\1\0\0Standard Jet DB\0", "Access database.*ogr2ogr"),
        ("a.7z", b"7z\xbc\xaf\x27\x1c\0\4", "7-Zip archive.*unpack"),
        ("a.dwg", b"AC1032\0\0\0", "AutoCAD.*DXF"),
        ("a.csv", b"<!DOCTYPE html>\n<html><body>Sign in</body></html>", "web page"),
        ("a.csv", b"version https://git-lfs.github.com/spec/v1\noid sha256:0\n", "git lfs pull"),
        ("a.xml", b'<?xml version="1.0"?>\n<!-- by netconvert -->\n<net version="1.9"/>', "SUMO network"),
        ("a.json", b'[{"lat": 1, "lon": 2}]', "JSON records"),
        ("a.json", b'{"stations": []}', "JSON.*not supported.*CSV"),
        ("a.lyrx", b'{"type": "CIMLayerDocument"}', "ArcGIS.*GeoPackage"),
    ],
)
def test_a_sound_file_is_named_with_a_way_to_convert_it(tmp_path, name, content, named):
    (tmp_path / name).write_bytes(content)
    for read in READERS:
        with pytest.raises(InputError, match=named) as raised:
            read(tmp_path / name, ReadOptions())
        assert "damaged" not in str(raised.value)


def test_zipped_and_columnar_tables_are_named(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.ods", "w") as archive:
        archive.writestr("content.xml", "<office/>")
    pd.DataFrame({"lat": [1.0]}).to_parquet(tmp_path / "a.parquet")
    pd.DataFrame({"lat": [1.0]}).to_feather(tmp_path / "a.arrow")
    for name, named in (("a.ods", "OpenDocument"), ("a.parquet", "Parquet"), ("a.arrow", "Feather")):
        for read in READERS:
            with pytest.raises(InputError, match=f"{named}.*not supported"):
                read(tmp_path / name, ReadOptions())


def test_a_layer_is_named_where_a_table_is_needed(tmp_path):
    with pytest.raises(InputError, match=r"is a GeoPackage.*as CSV"):
        read_table(layer(tmp_path / "a.gpkg", [line((0, 0), (9, 9))]))


def test_text_is_read_whatever_it_is_called(tmp_path):
    assert read_table(written(tmp_path / "a.xls", "PAR1,AC1032\n1,2\n")).columns == ["PAR1", "AC1032"]
