import numpy as np
import pytest

from slp.network.defaults import is_main
from slp.segments.candidates import candidate_places
from tests.street_maps import crossroads, divided_motorway, metres, network_of, roundabout, way


def places(network, radius_m=107):
    return candidate_places(network, is_main(network.links), radius_m, 500)


def dual_crossing():
    stops = (-1000, -12, 12, 1000)
    return [
        way(*[(along * side, -12 * side) for along in stops], oneway="yes", name="A") for side in (1, -1)
    ] + [way(*[(12 * side, along * side) for along in stops], oneway="yes", name="B") for side in (1, -1)]


@pytest.mark.parametrize("ways", [crossroads(), roundabout(), dual_crossing()])
def test_a_whole_junction_gets_one_place_at_its_middle(tmp_path, ways):
    distance_m = np.sort(np.linalg.norm(metres(places(network_of(tmp_path, ways))), axis=1))
    assert distance_m[0] < 3
    assert distance_m[1] > 200


@pytest.mark.parametrize("median_m", [20, 100])
def test_a_divided_road_gets_one_row_of_places_between_its_carriageways(tmp_path, median_m):
    xy = metres(places(network_of(tmp_path, divided_motorway(median_m))))
    assert xy[:, 1] == pytest.approx(median_m / 2, abs=2)
    assert 400 < np.diff(np.sort(xy[:, 0])).min() < np.diff(np.sort(xy[:, 0])).max() < 1200


def test_no_place_is_in_a_tunnel(tmp_path):
    ways = [way((0, 0), (1000, 0)), way((1000, 0), (3000, 0), tunnel="yes"), way((3000, 0), (4000, 0))]
    x = metres(places(network_of(tmp_path, ways)))[:, 0]
    assert len(x) >= 4
    assert not ((x > 1001) & (x < 2999)).any()


def test_ids_survive_other_traffic_and_another_radio(tmp_path):
    network = network_of(tmp_path, crossroads())
    first = places(network)
    network.links["volume_vph"] = np.arange(8) * 100.0
    assert first["site_id"].is_unique
    assert first.equals(places(network, radius_m=140))
