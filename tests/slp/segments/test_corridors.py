import numpy as np
import pytest

from slp.graph import Routes
from slp.network.defaults import is_main
from slp.segments.corridors import find_corridors
from tests.street_maps import crossroads, network_of, roundabout, way


def corridors_of(network, routes=None):
    return find_corridors(network, is_main(network.links), np.full(len(network.links), 500.0), routes)


def streets(network, corridors):
    names = network.links["name"].iloc[corridors.link][~corridors.shared]
    return sorted(names.groupby(corridors.corridor[~corridors.shared]).agg(tuple))


def test_corridors_go_straight_over_a_crossroads(tmp_path):
    network = network_of(tmp_path, crossroads())
    assert streets(network, corridors_of(network)) == [("5th Ave",) * 2] * 2 + [("Main St",) * 2] * 2


def test_crossing_corridors_both_pass_a_roundabout_unbroken(tmp_path):
    network = network_of(tmp_path, roundabout())
    corridors = corridors_of(network)
    assert streets(network, corridors) == [("East Rd",) * 2] * 2 + [("North Rd",) * 2] * 2
    links, inner = network.links.iloc[corridors.link], np.diff(corridors.corridor) == 0
    assert (links["to_node"].to_numpy()[:-1] == links["from_node"].to_numpy()[1:])[inner].all()


def test_heavy_turning_traffic_outweighs_name_and_angle(tmp_path):
    ways = [
        way((-900, 0), (0, 0), (900, 0), name="Old Rd", oneway="yes"),
        way((0, 0), (0, 900), name="Bypass", oneway="yes"),
    ]
    network = network_of(tmp_path, ways)
    turning = Routes(np.array([0]), np.array([3]), np.array([2000.0]), np.array([0, 2]), np.array([0, 2]))
    assert ("Old Rd", "Old Rd") in streets(network, corridors_of(network))
    assert ("Old Rd", "Bypass") in streets(network, corridors_of(network, turning))


def test_a_stretch_is_drawn_and_summed_along_the_road(tmp_path):
    network = network_of(
        tmp_path, [way((0, 0), (600, 0), oneway="yes"), way((600, 0), (1000, 300), oneway="yes")]
    )
    corridors = corridors_of(network)
    assert corridors.line(network.links, 100, 850).length == pytest.approx(750)
    total = corridors.integral(np.array([2.0, 10.0]), np.array([100.0]), np.array([850.0]))
    assert total == pytest.approx(500 * 2 + 250 * 10, abs=0.5)
