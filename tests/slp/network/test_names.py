import shapely

from slp.network.names import site_names
from tests.street_maps import ORIGIN, crossroads, network_of


def test_sites_are_named_after_their_streets(tmp_path):
    points = shapely.points(ORIGIN + [(9, 5), (300, 5), (1400, 5), (1400, 200), (9000, 9000)])  # noqa: RUF005
    names = site_names(points, network_of(tmp_path, crossroads()).links)
    assert names == ["Main St & 5th Ave", "Main St near 5th Ave", "Main St", "Near Main St", ""]
