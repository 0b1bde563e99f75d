import bz2
import datetime
import gzip
import zipfile

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from slp.errors import InputError
from slp.formats.tables import decoding
from slp.formats.tables import read_table as tables
from slp.formats.tables.read_table import read_chunks, read_table
from slp.options.reading import ReadOptions
from tests.layers import written

CLEAN = 'id,name,volume,share\n007,Café Ø,12500,0.25\n8,"Elm, north",900,1.5\n'
EXPECT = ("id", "volume")


def content(path, **options):
    table = read_table(path, ReadOptions(**options), expect=EXPECT)
    return (
        table.ids(table.need("id")).tolist(),
        table.text(table.need("name")).tolist(),
        table.numbers(table.need("volume")).tolist(),
        table.numbers(table.need("share")).tolist(),
    )


RIGHT = (["007", "8"], ["Café Ø", "Elm, north"], [12500, 900], [0.25, 1.5])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"])
def test_any_encoding_gives_the_same_table(tmp_path, encoding):
    assert content(written(tmp_path / "t.csv", CLEAN, encoding)) == RIGHT


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.rstrip(),
        CLEAN.replace("\n", ",\n"),
        CLEAN.replace("é", "e\u0301"),
        CLEAN.replace("id,name,volume", " ID , Name,VOLUME "),
        CLEAN.replace("\n8", "\n\n  \n,,,\n8") + ",,,\n\n",
        CLEAN.replace("\n8,", "\nid,name,volume,share\n8.0, "),
        "Counts of 2024\nExported by,the city\n\n" + CLEAN,
        "Place,Place,Traffic,Traffic\n" + CLEAN,
        "sep=,\n" + CLEAN,
        CLEAN + "Total,,13400,1.75\n",
        CLEAN.replace("12500", '"12,500"'),
        CLEAN.replace("12500", "１２５００").replace("900", "9e2"),
        "id;name;volume;share\n007;Café Ø;12.500;0,25\n8;Elm, north;900;1,5\n",
        "id\tname\tvolume\tshare\n007\tCafé Ø\t12\u00a0500\t0,25\n8\tElm, north\t900\t1,5\n",
        "id|name|volume|share\n007|Café Ø|12'500|.25\n8|Elm, north|900|1.5\n",
    ],
)
def test_any_way_of_saving_gives_the_same_table(tmp_path, text):
    assert content(written(tmp_path / "t.CSV", text)) == RIGHT


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("cp1251", "улица Ленина"),
        ("cp1250", "Marszałkowska"),
        ("cp932", "明治通り"),
        ("gbk", "中山北路"),
        ("cp949", "세종대로"),
        ("cp1252", "Große Äußere Straße"),
    ],
)
def test_a_code_page_is_recognised_and_owned_up_to(tmp_path, encoding, name):
    table = read_table(written(tmp_path / "t.csv", f"id,name\n1,{name}\n", encoding))
    assert table.text("name")[0] == name
    assert encoding in table.warnings[0]


def test_the_encoding_option_settles_a_code_page(tmp_path):
    table = read_table(
        written(tmp_path / "t.csv", "id,name\n1,Οδός\n", "cp1253"), ReadOptions(encoding="cp1253")
    )
    assert (table.text("name")[0], table.warnings) == ("Οδός", ())


def test_packed_files_are_read_by_content(tmp_path):
    (tmp_path / "a.csv").write_bytes(gzip.compress(CLEAN.encode()))
    (tmp_path / "b").write_bytes(bz2.compress(CLEAN.encode()))
    with zipfile.ZipFile(tmp_path / "c.zip", "w") as archive:
        archive.writestr("export/t.csv", CLEAN)
    assert [content(tmp_path / name) for name in ("a.csv", "b", "c.zip")] == [RIGHT] * 3


def test_a_workbook_gives_the_sheet_with_the_expected_columns(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes", "on this file"])
    sheet = book.create_sheet("Counts")
    sheet.append(["Counts of 2024"])
    sheet.append(["id", "name", "volume", "share", "when"])
    sheet.append([7, "Café Ø", 12500, 0.25, datetime.datetime(2024, 3, 4, 7, 15)])
    sheet.append([8, "Elm, north", 900.0, 1.5, datetime.date(2024, 3, 5)])
    sheet["A3"].number_format = "000"
    book.save(tmp_path / "t.xlsx")
    assert content(tmp_path / "t.xlsx") == RIGHT
    times = read_table(tmp_path / "t.xlsx", expect=EXPECT).times("when").clock
    assert times.tolist() == [datetime.datetime(2024, 3, 4, 7, 15), datetime.datetime(2024, 3, 5)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "Title\n\n" + CLEAN.replace("900", "about 900"),
            r"t.csv, row 5, column volume: 'about 900' is not a",
        ),
        (CLEAN.replace("900", "inf"), "row 3, column volume"),
        (CLEAN.replace('"Elm, north"', "Elm, north"), "row 3: it has 5 values"),
        (CLEAN.replace("Café", '"Café'), "row 2: a quotation mark is not closed"),
        (CLEAN.replace("share", "volume"), "two columns named volume"),
        (CLEAN.replace("volume", "cars"), "no column volume among id, name, cars, share"),
        ("id;name;volume;share\n1;A;12.500;2\n", "row 2, column volume: '12.500' could have a decimal mark"),
        ("", "is empty"),
        ("\n\n", "no column names"),
    ],
)
def test_an_error_names_the_place_and_the_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        content(written(tmp_path / "t.csv", text))


def test_the_decimal_option_settles_a_doubtful_number(tmp_path):
    path = written(tmp_path / "t.csv", "id;name;volume;share\n1;A;12.500;2\n")
    assert [content(path, decimal=mark)[2] for mark in ("point", "comma")] == [[12.5], [12500]]


def test_a_quoted_line_break_stays_in_its_cell(tmp_path):
    table = read_table(written(tmp_path / "t.csv", 'id,name\n1,"two\nlines"\n2,12" pole\n3\n'))
    assert table.text("name").tolist() == ["two\nlines", '12" pole', ""]
    assert table.rows.tolist() == [2, 3, 4]


def test_a_cut_or_endless_file_is_refused(tmp_path, monkeypatch):
    packed = gzip.compress(CLEAN.encode() * 1000)
    (tmp_path / "cut.gz").write_bytes(packed[:-20])
    with pytest.raises(InputError, match="cut short"):
        read_table(tmp_path / "cut.gz")
    (tmp_path / "big.gz").write_bytes(packed)
    (tmp_path / "blank.gz").write_bytes(gzip.compress(b"id\n" + b" \n" * 100_000))
    monkeypatch.setattr(decoding, "BLOCK_CHARACTERS", 10_000)
    with pytest.raises(InputError, match="times its size"):
        read_table(tmp_path / "blank.gz")
    monkeypatch.setattr(tables, "MAX_TABLE_BYTES", 1000)
    with pytest.raises(InputError, match="cut it down"):
        read_table(tmp_path / "big.gz")


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(decoding, "BLOCK_CHARACTERS", 300)


def test_chunks_count_bad_rows_and_need_no_header(tmp_path, small_blocks):
    rows = [f"R{number},aa:bb:{number}" for number in range(1, 101)]
    rows[39], rows[69] = "R40,aa:bb:40,extra", 'R70,"aa:bb:70'
    path = written(tmp_path / "log.txt", "\n".join(rows))
    chunks = list(read_chunks(path, expect=["reader"], names=["reader", "device"], strict=False))
    assert len(chunks) > 1
    assert [row for chunk in chunks for row in chunk.bad_rows] == [40, 70]
    assert all(chunk.text("reader").tolist() == [f"R{row}" for row in chunk.rows] for chunk in chunks)
    assert sum(map(len, chunks)) == 98


def test_a_private_file_is_never_quoted(tmp_path):
    (chunk,) = read_chunks(written(tmp_path / "log.csv", "aa:bb:01,x\naa:bb:02,y\n"), private=True)
    with pytest.raises(InputError) as missing:
        chunk.need("time")
    assert "aa:bb" not in str(missing.value)
    with pytest.raises(InputError) as wrong:
        chunk.times(chunk.columns[0])
    assert "aa:bb" not in str(wrong.value)


def test_a_later_chunk_tells_the_day_from_the_month(tmp_path, small_blocks):
    path = written(tmp_path / "t.csv", "id,time\n" + "1,03/04/2024 07:00\n" * 100 + "1,13/04/2024 07:00\n")
    assert next(read_chunks(path)).times("time").clock[0] == np.datetime64("2024-04-03T07:00")


PIECES = st.sampled_from(
    [*',;\t"\n\r .-:/0123456789', "id", "é", "\0", "1.234", "12/03/2010", "PM", "e999", "sep="]
)


@given(
    st.one_of(
        st.binary(max_size=200), st.lists(PIECES, max_size=60).map(lambda parts: "".join(parts).encode())
    )
)
def test_any_bytes_give_a_table_or_our_error(tmp_path, data):
    (tmp_path / "t.csv").write_bytes(data)
    try:
        table = read_table(tmp_path / "t.csv", expect=EXPECT)
        for column in table.columns:
            assert len(table.numbers(column, strict=False)) == len(table.text(column)) == len(table)
            assert len(table.times(column, strict=False).clock) == len(table)
    except InputError as error:
        assert "t.csv" in str(error)  # noqa: PT017
