import shapely

from slp.network.names import site_names, street_labels
from tests.street_maps import ORIGIN, crossroads, network_of, way


def test_a_motorway_goes_by_its_number_unless_that_is_bare(tmp_path):
    ways = [
        way((0, y), (900, y), highway="motorway", name="Ring", ref=ref) for y, ref in ((0, "A 4"), (50, "3"))
    ]
    assert list(street_labels(network_of(tmp_path, ways).links)) == ["A 4", "Ring"]


def test_sites_are_named_after_their_streets(tmp_path):
    points = shapely.points(ORIGIN + [(9, 5), (300, 5), (1400, 5), (1400, 200), (9000, 9000)])  # noqa: RUF005
    names = site_names(points, network_of(tmp_path, crossroads()).links)
    assert names == ["Main St & 5th Ave", "Main St near 5th Ave", "Main St", "Near Main St", ""]
