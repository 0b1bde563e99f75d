import numpy as np
import pandas as pd
import pytest

from slp.graph import Routes
from slp.segments.corridors import find_corridors
from slp.segments.route_bias import route_bias
from tests.street_maps import network_of, way


def bias_with(tmp_path, bypass_s, bypass_vph):
    """Two sites at the ends of a road that takes 100 s, and of a bypass. 1,000 vehicles take the road."""
    ways = [way((0, 0), (1000, 0), oneway="yes"), way((0, 0), (500, 400), (1000, 0), oneway="yes")]
    network = network_of(tmp_path, ways)
    road, bypass = np.argsort(network.links["length_m"].to_numpy())
    links = network.links.assign(free_time_s=np.where(network.links.index == road, 100.0, bypass_s))
    volume_vph = np.array([1000.0, bypass_vph])
    routes = Routes(np.zeros(2, int), np.ones(2, int), volume_vph, np.arange(3), np.array([road, bypass]))
    corridors = find_corridors(network, links.index == road, np.ones(2), None)
    segment = {"from_site": 0, "to_site": 1, "start_m": corridors.start_m, "end_m": corridors.end_m}
    heard = {"site": [0, 0, 1, 1], "link": [0, 1, 0, 1], "offset_m": [0, 0, *links.length], "distance_m": 5.0}
    return route_bias(pd.DataFrame(segment), corridors, pd.DataFrame(heard), links, routes)[0]


@pytest.mark.parametrize(
    ("bypass_s", "bypass_vph", "bias"), [(60, 1000, -0.2), (150, 250, 0.1), (100, 5000, 0), (300, 1000, 0)]
)
def test_a_second_road_pulls_the_mean_unless_its_trips_would_be_filtered(
    tmp_path, bypass_s, bypass_vph, bias
):
    assert bias_with(tmp_path, bypass_s, bypass_vph) == pytest.approx(bias, abs=1e-6)
