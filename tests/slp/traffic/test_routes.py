import numpy as np
import pytest

from slp.graph import Demand, Routes
from slp.network.paths import Router
from slp.traffic.routes import routes_of, trip_sample
from tests.street_maps import crossroads, network_of


def test_a_sample_of_trips_follows_volume():
    volume = np.r_[1000.0, np.ones(1000)]
    routes = Routes(np.arange(1001), np.arange(1001), volume, np.arange(1002), np.arange(1001))
    sample = trip_sample(routes, 100)
    assert (len(sample), np.count_nonzero(sample.links == 0)) == (100, 50)
    assert sample.volume_vph.sum() == pytest.approx(2000)


def test_thinned_routes_carry_the_same_total(tmp_path):
    network = network_of(tmp_path, crossroads())
    origin, destination = np.nonzero(1 - np.eye(5))
    demand = Demand(origin, destination, np.full(20, 10.0))
    routes = routes_of(Router(network, origin, destination), demand, np.ones(8), limit=5)
    assert (len(routes), routes.volume_vph.sum()) == (5, 200)
