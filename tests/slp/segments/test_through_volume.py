from dataclasses import replace

import numpy as np
import pytest
import shapely
from geopandas import GeoDataFrame

from slp.graph import Routes
from slp.options.groups import Options
from slp.planning.measuring.possible_segments import corridor_segments
from slp.traffic.path_volume import passing_along
from tests.street_maps import CRS, ORIGIN, network_of, way


@pytest.fixture
def road(tmp_path):
    """Three links of 800 m: 1,000 drive all three, 600 the first two, and 300 the last two."""
    network = network_of(tmp_path, [way((x, 0), (x + 800, 0), oneway="yes") for x in (0, 800, 1600)])
    routes = Routes(
        np.array([0, 0, 1]), np.array([3, 2, 3]), np.array([1000.0, 600, 300]),
        np.array([0, 3, 5, 7]), np.array([0, 1, 2, 0, 1, 1, 2]),
    )  # fmt: skip
    return replace(network, routes=routes, links=network.links.assign(volume_vph=[1600.0, 1900, 1300]))


def segments_of(network):
    points = shapely.points([ORIGIN + np.array([x, 10]) for x in (20, 780, 1620, 2380)])
    return corridor_segments(
        network, GeoDataFrame(geometry=points, crs=CRS), np.ones(len(network.links)), Options.of()
    )


def volumes(network):
    return segments_of(network).table.set_index(["from_site", "to_site"])["volume_vph"].to_dict()


def test_only_traffic_that_passes_both_ends_counts(road):
    expected = {(0, 1): 1600, (0, 2): 1600, (0, 3): 1000, (1, 2): 1900, (1, 3): 1300, (2, 3): 1300}
    assert volumes(road) == pytest.approx(expected)
    assert list(passing_along(road, [np.array([0, 1, 2]), np.array([1])])) == pytest.approx([1000, 1900])


def test_a_route_covers_only_segments_that_it_drives_whole(road):
    possible = segments_of(road)
    driven = possible.table.iloc[possible.trips.segments.row(1)]
    assert sorted(zip(driven["from_site"], driven["to_site"], strict=True)) == [(0, 1), (0, 2), (1, 2)]


def test_counts_scale_what_the_routes_say(road):
    halved = replace(road, links=road.links.assign(volume_vph=[800.0, 950, 650]))
    assert volumes(halved)[0, 3] == pytest.approx(500)


def test_without_routes_traffic_thins_out_with_distance(road):
    assert volumes(replace(road, routes=None))[0, 3] == pytest.approx(1300 * np.exp(-2360 / 3000), rel=1e-3)
