from contextlib import closing
from pathlib import Path

import matplotlib
import pyogrio
import pytest
from pypdf import PdfReader

from field import CrewOptions, InputError, Surroundings, check_sites, write_crew_pack
from field.core.options import options_of
from field.crew.pack import around
from field.crew.record.feature_table import connect
from field.crew.stops import Units
from tests.field.streets import both_ways, buildings, crossroads, poles, sites

NAMES = ["六本木通り & Тверская улица", '<b>"Bold"</b> ]]> =1+1 (x\\']
AROUND = Surroundings(buildings((20, 10, 60, 40), (5000, 0, 5010, 9)), poles(P7=("signal", 8, 6)))


def pack(folder, names=NAMES, **options):
    checks = check_sites(sites((8, 6), (1000, 6), name=names), crossroads(), AROUND, segments=both_ways())
    layers = checks.sites, both_ways(), checks.zones, crossroads(), AROUND
    return write_crew_pack(folder, *layers, CrewOptions(**options), title="Town", credit="© Mappers")


def pages(folder):
    return [" ".join(page.extract_text().split()) for page in PdfReader(folder / "sheets.pdf").pages]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("crew")
    assert pack(folder) == []
    return folder


@pytest.mark.parametrize(
    ("name", "layer"),
    [("sites.geojson", 0), ("sites.gpx", "waypoints"), ("sites.kml", 0), ("as_built.gpkg", "sites")],
)
def test_gdal_reads_each_file_with_its_names_and_places(folder, name, layer):
    rows = pyogrio.read_dataframe(folder / name, layer=layer).rename(columns=str.lower)
    assert name == "sites.kml" or rows["site_id"].tolist() == ["A", "B"]
    prefixes = ["A ", "B "] if name.endswith((".gpx", ".kml")) else ["", ""]
    assert rows["name"].tolist() == [prefix + name for prefix, name in zip(prefixes, NAMES, strict=True)]
    assert rows.to_crs(crossroads().crs).distance(sites((8, 6), (1000, 6))).max() < 0.02


def test_the_sheets_have_an_overview_materials_and_a_page_for_each_site(folder):
    overview, lists, one, two = pages(folder)
    assert "2 pass, 0 warn, 0 fail" in overview
    assert "1 Pole bracket" in lists
    assert "1 New post" in lists
    assert all(
        words in one
        for words in ("六本木通り", "Тверская улица", "signal pole P7", "To and from stop 2, 1.0 km")
    )
    assert NAMES[1] in two
    assert all("© Mappers" in page for page in (overview, lists, one, two))


def test_the_directions_lead_to_the_site(folder):
    link = PdfReader(folder / "sheets.pdf").pages[2]["/Annots"][0].get_object()["/A"]["/URI"]
    assert link.endswith("destination=50.551986%2C9.000113")


def test_feet_go_on_letter_paper(tmp_path):
    pack(tmp_path, units="feet")
    assert "4.9 ft above the road, reaching 350 ft" in pages(tmp_path)[2]
    assert PdfReader(tmp_path / "sheets.pdf").pages[0].mediabox.width == 612


def test_notes_are_converted_but_minutes_are_not():
    text = "It is 1,000 m off, 30 m from A1 m: 15 min."
    assert Units(feet=True).in_text(text) == "It is 0.6 mi off, 98 ft from A1 m: 15 min."


def test_a_script_with_no_font_falls_back_with_a_warning(tmp_path):
    (warning,) = pack(tmp_path, names=["\U00012000 Road", "Bell\x07 " + "long " * 300])
    assert "--font" in warning
    assert "□ Road" in pages(tmp_path)[2]
    assert len(pyogrio.read_dataframe(tmp_path / "sites.gpx", layer="waypoints")) == 2


def test_a_bad_font_leaves_the_earlier_pack_whole(tmp_path):
    pack(tmp_path)
    before = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(InputError, match="TrueType"):
        pack(tmp_path, names=["x", "y"], font=tmp_path / "sites.gpx")
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize("count", [0, 1])
def test_bare_or_unplaced_sites_still_make_a_pack(tmp_path, count):
    points = sites((0, 0), (5, 5)).iloc[: 2 * count]
    points.loc[points.index[1:], "geometry"] = None
    write_crew_pack(tmp_path, points)
    assert len(pages(tmp_path)) == 2 + 2 * count


def test_writing_into_the_same_folder_keeps_the_records(tmp_path):
    pack(tmp_path)
    with closing(connect(tmp_path / "as_built.gpkg")) as database, database:
        database.execute("UPDATE sites SET serial = 'S1'")
    pack(tmp_path)
    assert pyogrio.read_dataframe(tmp_path / "as_built.gpkg", layer="sites")["serial"].tolist() == [
        "S1",
        "S1",
    ]


def test_only_what_the_maps_show_is_kept_of_the_surroundings():
    near = around(sites((8, 6), radius_m=[107.0]), AROUND)
    assert (len(near.buildings), len(near.poles), near.railways) == (1, 1, None)


@pytest.mark.parametrize(("ids", "column"), [(["007", "8"], "name"), (["007", "B"], "site_id")])
def test_ids_that_look_like_numbers_come_back_from_gpx(tmp_path, ids, column):
    write_crew_pack(tmp_path, sites((0, 0), (900, 0), site_id=ids, name=NAMES))
    rows = pyogrio.read_dataframe(tmp_path / "sites.gpx", layer="waypoints")
    assert (rows[column].tolist(), rows["cmt"].tolist()) == (ids, NAMES)


def test_a_site_that_is_priced_at_signals_gets_their_power_lead(tmp_path):
    columns = {"mount": ["signal", "lamp", "lamp", "roadside"], "at_signals": [True, True, False, True]}
    write_crew_pack(tmp_path, sites(*((900 * at, 0) for at in range(4)), **columns))
    materials = " ".join(pages(tmp_path)[1].split())
    assert "3 Power lead from the signal cabinet 1 Street-light tap" in materials


def test_a_site_with_no_segment_has_the_partners_of_its_pairs(tmp_path):
    turn = both_ways()[:1].assign(from_site="A", to_site="B", length_m=1400.0)
    write_crew_pack(tmp_path, sites((0, 0), (900, 500), site_id=["A", "B"]), pairs=turn)
    assert "To stop 2, 1.4 km: B" in pages(tmp_path)[2]


def test_every_option_changes_the_sheets(tmp_path):
    font = Path(matplotlib.get_data_path(), "fonts/ttf/STIXGeneral.ttf")
    values, sheets = {"units": "feet", "paper": "letter", "font": font}, set()
    for options in [{}, *({x.name: values[x.name]} for x in options_of(CrewOptions))]:
        write_crew_pack(
            tmp_path, sites((0, 0), height_m=[3.0], name=["\u2a03"]), options=CrewOptions(**options)
        )
        sheets.add((tmp_path / "sheets.pdf").read_bytes())
    assert len(sheets) == 1 + len(values)
