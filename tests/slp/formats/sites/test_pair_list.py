import pandas as pd
import pytest

from slp.errors import InputError
from slp.formats.sites.pair_list import read_pair_list
from slp.options.reading import ReadOptions

SITES = pd.DataFrame(
    {"site_id": ["007", "B", "C", "D"], "name": ["Lamar & 5th", "lamar_6th", "Same", "Same"]}
)


def read(tmp_path, text, sites=SITES):
    (tmp_path / "pairs.csv").write_text(text, encoding="utf-8")
    return read_pair_list(tmp_path / "pairs.csv", ReadOptions(), sites)


def ends(pairs):
    return list(zip(pairs.table["from_site"], pairs.table["to_site"], strict=True))


@pytest.mark.parametrize(
    "header",
    [
        "from_site,to_site",
        "POINT_1_NAME,POINT_2_NAME",
        "origin_reader_identifier,destination_reader_identifier",
        "From,To",
    ],
)
def test_origins_and_destinations_are_read_once_each(tmp_path, header):
    assert ends(read(tmp_path, f"{header}\n007,B\nB,X\n007,B\n", None)) == [("007", "B"), ("B", "X")]


def test_a_reader_is_found_by_name_unless_two_have_that_name(tmp_path):
    pairs = read(tmp_path, "from,to\nlamar & 5TH,Lamar 6th\n7,Same\n")
    assert ends(pairs) == [("007", "B"), ("007", "Same")]


def test_a_number_that_a_spreadsheet_grouped_is_still_its_site(tmp_path):
    sites = pd.DataFrame({"site_id": ["3192", "3193"]})
    assert ends(read(tmp_path, 'from,to\n"3,192",3 193\n', sites)) == [("3192", "3193")]


def test_of_two_sets_of_columns_the_one_that_names_the_sites_is_used(tmp_path):
    pairs = read(tmp_path, "from_id,to_id,from_name,to_name,length_km\n81,82,B,C,1.250\n")
    assert ends(pairs) == [("B", "C")]
    assert pairs.table["listed_m"].tolist() == [1250]


def test_routes_give_each_hop_in_the_order_of_their_numbers(tmp_path):
    rows = "North,C,10\nSouth,C,1\nNorth,007,1\nNorth,lamar_6th,2\nSouth,B,2\nStub,D,1\n"
    pairs = read(tmp_path, f"route_name,reader_name,sequence\n{rows}")
    assert ends(pairs) == [("007", "B"), ("B", "C"), ("C", "B")]
    assert "Stub has only one reader" in pairs.warnings[0]


def test_a_route_with_no_numbers_is_in_the_order_of_its_rows(tmp_path):
    assert ends(read(tmp_path, "route,reader\nA,C\n,B\nZ,D\n,C\n")) == [("C", "B"), ("D", "C")]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("a,b\n1,2\n", "give from_site and to_site"),
        ("site_id,lat,lon\nB,1,2\nC,1,2\n", "no column route_name"),
        ("from_site,to_site\n", "holds no pair"),
        ("from_site,to_site\nB,C\nB,\n", "row 3 lacks a reader"),
        ("route,reader,sequence\nA,B,1\nA,C,1\n", "row 3, column sequence: '1' is used twice"),
    ],
)
def test_a_list_that_cannot_be_read_says_why(tmp_path, text, said):
    with pytest.raises(InputError, match=said):
        read(tmp_path, text)
