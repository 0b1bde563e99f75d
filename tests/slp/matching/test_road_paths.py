import pytest
import shapely
from geopandas import GeoDataFrame

from slp.matching.road_paths import road_paths

CORNERS = [(0, 0), (1000, 0), (1000, 1000), (0, 1000)]
PLACES = {"A": (200, -10), "B": (700, -10), "C": (1010, 600), "far": (5000, 5000)}


@pytest.mark.parametrize(
    ("ends", "length_m", "name"),
    [
        ("AB", 500, "South"),
        ("AC", 1400, "South, East"),
        ("BA", 3500, "East, North, West"),
        (("A", "far"), None, ""),
    ],
)
def test_paths_go_one_way_round_a_block(ends, length_m, name):
    sides = [shapely.LineString([CORNERS[at], CORNERS[(at + 1) % 4]]) for at in range(4)]
    links = GeoDataFrame({"name": ["South", "East", "North", "West"], "travel_time_s": 100.0}, geometry=sides)
    sites = GeoDataFrame({"site_id": list(PLACES)}, geometry=shapely.points(list(PLACES.values())))
    (path,) = road_paths(sites, links, [tuple(ends)], 100).itertuples()
    assert path.name == name
    if length_m is None:
        assert path.geometry is None
    else:
        assert (path.length_m, path.geometry.length, 10 * path.travel_time_s) == pytest.approx([length_m] * 3)
