import zipfile

import pytest
from geopandas import GeoSeries

from slp.errors import InputError
from slp.formats.sites.points import read_features, read_points
from slp.options.reading import ReadOptions
from tests.layers import CRS, layer, lon_lat, point, written

PLACES = [point(0, 0), point(900, 40)]
ROADS = GeoSeries([point(-500, -500), point(2000, 2000)], crs=CRS)
(LON, LAT), (LON2, LAT2) = lon_lat(0, 0), lon_lat(900, 40)


def assert_sites(sites, ids=("007", "Ø2")):
    assert sites["site_id"].tolist() == list(ids)
    assert sites.to_crs(CRS).distance(GeoSeries(PLACES, crs=CRS)).max() < 0.05


@pytest.mark.parametrize("name", ["s.geojson", "s.gpkg", "s.shp", "s.fgb"])
def test_a_layer_keeps_its_ids_and_attributes(tmp_path, name):
    sites = read_points(
        layer(tmp_path / name, PLACES, crs=3857, ID=["007", "Ø2"], height=[3, 4]), ReadOptions()
    )
    sites = sites.sort_values("site_id", ignore_index=True)
    assert_sites(sites)
    assert sites["height"].tolist() == [3, 4]


def test_gpx_and_kml_take_ids_from_names(tmp_path):
    gpx = f"""<?xml version="1.0"?><gpx version="1.1" creator="t" xmlns="http://www.topografix.com/GPX/1/1">
    <wpt lat="{LAT}" lon="{LON}"><name>007</name></wpt>
    <wpt lat="{LAT2}" lon="{LON2}"><name>Ø2</name></wpt></gpx>"""
    folders = "".join(
        f"<Folder><name>F{name}</name><Placemark><name>{name}</name><Point><coordinates>{lon},{lat},0"
        "</coordinates></Point></Placemark></Folder>"
        for name, lon, lat in (("007", LON, LAT), ("Ø2", LON2, LAT2))
    )
    kml = f'<?xml version="1.0"?><kml xmlns="http://www.opengis.net/kml/2.2"><Document>{folders}</Document></kml>'
    with zipfile.ZipFile(tmp_path / "s.kmz", "w") as archive:
        archive.writestr("doc.kml", kml)
    for path in (written(tmp_path / "s.gpx", gpx), written(tmp_path / "s.kml", kml), tmp_path / "s.kmz"):
        assert_sites(read_points(path, ReadOptions()))


@pytest.mark.parametrize(
    "text",
    [
        f"Sensor,Latitude (WGS84),Longitude (WGS84)\n007,{LAT},{LON}\nØ2,{LAT2},{LON2}\n",
        f"id;lon;lat\n007;{LON};{LAT}\nØ2;{LON2};{LAT2}\n".replace(".", ","),
        f"id,x,y\n007,{LON},{LAT}\nØ2,{LON2},{LAT2}\n",
        f"id,WKT\n007,POINT ({LON} {LAT})\nØ2,POINT ({LON2} {LAT2})\n",
        "id,easting,northing\n007,570000,6220000\nØ2,570900,6220040\n",
        'id,x,y\n007,"570,000","6,220,000"\nØ2,"570,900","6,220,040"\n',
    ],
)
def test_a_table_is_placed_by_its_columns_and_the_roads(tmp_path, text):
    assert_sites(read_points(written(tmp_path / "s.csv", text), ReadOptions(), ROADS))


def test_coordinates_with_no_crs_ask_for_one(tmp_path):
    path = written(tmp_path / "s.csv", "x,y\n570000,6220000\n570900,6220040\n")
    with pytest.raises(InputError, match="--table-crs"):
        read_points(path, ReadOptions())
    assert_sites(read_points(path, ReadOptions(crs="32632")), ["P001", "P002"])


@pytest.mark.parametrize("read", [read_points, read_features])
def test_rows_with_no_position_are_skipped_and_all_named(tmp_path, read):
    rows = [f"D{at},56.{at},10\nX{at},{',' if at else '0,0'}\n" for at in range(7)]
    sites = read(written(tmp_path / "s.csv", "detector,lat,lon\n" + "".join(rows)), ReadOptions())
    assert sites["detector"].tolist() == [f"D{at}" for at in range(7)]
    assert sites.geometry.y.tolist() == pytest.approx([56 + at / 10 for at in range(7)])
    assert all(f"{3 + 2 * at} (X{at})" in sites.attrs["warnings"][0] for at in range(7))


def test_swapped_coordinates_are_flagged_and_put_right(tmp_path):
    path = written(tmp_path / "s.csv", f"id,lat,lon\n007,{LAT},{LON}\nØ2,{LON2},{LAT2}\n")
    sites = read_points(path, ReadOptions(), ROADS)
    assert sites["swapped"].tolist() == [False, True]
    assert_sites(sites)
    alone = read_points(written(path, "id,lat,lon\na,-122.3,47.6\nb,47.6,-122.4\n"), ReadOptions())
    assert (alone["swapped"].tolist(), alone.geometry.y.tolist()) == ([True, False], [47.6, 47.6])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,lat,lon\na,56,10\na,56,11\n", "row 3, column id: 'a' is also the id"),
        ("id,lat,lon\na,56,10\nb,,11\nc,,\n", r"no usable position \(rows 3 \(b\), 4 \(c\)"),
        ("id,lat,lon\na,56,10\nb,256,11\n", "row 3, column lat"),
        ("id,street\na,Elm\n", "no coordinates"),
        ("id,lat,lon\n", "no rows"),
        ('{"type": "FeatureCollection", "features": [{"ty', "damaged"),
        ('{"type": "FeatureCollection", "features": []}', "holds no points"),
    ],
)
def test_a_bad_list_says_where(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_points(written(tmp_path / "s.txt", text), ReadOptions())


@pytest.mark.parametrize("text", ["node_id,cost\n12,5\n007,6\n", "12\n007\n", "12,007\n", "Node\n12\n007"])
def test_node_ids_have_no_geometry(tmp_path, text):
    nodes = read_features(written(tmp_path / "n.csv", text), ReadOptions())
    assert nodes["site_id"].tolist() == ["12", "007"]
    assert nodes.geometry.isna().all()


def test_areas_come_with_a_table_of_their_numbers(tmp_path):
    path = layer(tmp_path / "d.gpkg", [place.buffer(50) for place in PLACES], Minimum=[2, 3])
    areas = read_features(path, ReadOptions(), ROADS)
    table = areas.attrs["table"]
    assert areas.geom_type.tolist() == ["Polygon"] * 2
    assert table.numbers(table.need("minimum")).tolist() == [2, 3]
