import numpy as np
import pytest
import shapely
from geopandas import GeoDataFrame

from slp.errors import InputError
from slp.matching.reading.readers import known_readers
from slp.options.reading import ReadOptions

SITES = GeoDataFrame({"site_id": ["A", "B", "b"]}, geometry=[shapely.Point(0, 0)] * 3, crs=4326)


def readers_from(folder, table=None):
    if table is not None:
        (folder / "readers.csv").write_text(table)
    path = None if table is None else folder / "readers.csv"
    return known_readers(SITES, folder / "as_built.gpkg", path, ReadOptions())


def test_case_counts_only_where_it_tells_two_sites_apart(tmp_path):
    assert readers_from(tmp_path).rows(["a", "B", "b", "C"]).tolist() == [0, 1, 2, -1]


def test_the_serials_that_a_crew_filled_in_name_their_sites(tmp_path):
    columns = {"site_id": ["A", "B", "b"], "serial": [" SN-1", "twice", "twice"]}
    sites = GeoDataFrame(columns, geometry=[shapely.Point(0, 0)] * 3, crs=4326)
    sites.to_file(tmp_path / "as_built.gpkg", layer="sites")
    assert readers_from(tmp_path).rows(["SN-1", "twice"]).tolist() == [0, -1]


@pytest.mark.parametrize(("planned", "lon", "row"), [(True, 0.0, 0), (False, 0.0, -1), (True, 0.01, -1)])
def test_a_serial_at_a_site_that_has_since_moved_names_no_site(tmp_path, planned, lon, row):
    columns = {"site_id": ["A"], "serial": "SN-1", "planned": planned, "planned_lon": lon, "planned_lat": 0.0}
    GeoDataFrame(columns, geometry=[shapely.Point(lon, 0)], crs=4326).to_file(
        tmp_path / "as_built.gpkg", layer="sites"
    )
    assert readers_from(tmp_path).rows(["SN-1"]).tolist() == [row]


def test_a_table_gives_ids_and_clock_offsets(tmp_path):
    readers = readers_from(tmp_path, "Reader ID;Site ID;clock_offset_s\nlamar_5th;B;-12,5\nlamar_6th;A;\n")
    assert readers.rows(["lamar_5th", "lamar_6th"]).tolist() == [1, 0]
    np.testing.assert_array_equal(readers.fast_s, [np.nan, -12.5, np.nan])


def test_a_site_that_is_not_in_the_plan_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"row 2.*'Q' is no site of the plan"):
        readers_from(tmp_path, "reader_id,site_id\nx,Q\n")
