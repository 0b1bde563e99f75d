import numpy as np
import pytest

from slp.graph import SOURCES
from slp.options.groups import Options
from slp.planning.loading import load_network
from tests.street_maps import crossroads, network_of


@pytest.fixture(scope="module")
def town(town_map):
    return load_network(town_map)


def test_a_map_gets_labelled_estimates_and_no_prediction_error(town):
    links = town.links
    assert set(links["volume_source"]) == {"modelled", "default"} < set(SOURCES)
    assert set(links["cov_source"]) == {"modelled"}
    assert links["cov"].between(0.05, 0.25).all()
    assert (links["travel_time_s"] >= links["free_time_s"]).all()
    assert links["prediction_error"].isna().all()


def test_larger_roads_carry_more(town):
    median = town.links[~town.links["ramp"]].groupby("road_class")["volume_vph"].median()
    assert median["motorway"] > median["primary"] > median["local"] > 0


def test_routes_are_unbroken(town):
    routes, start, end = town.routes, town.links["from_node"].to_numpy(), town.links["to_node"].to_numpy()
    assert len(routes) > 100
    for origin, destination, path in zip(
        routes.origin, routes.destination, np.split(routes.links, routes.starts[1:-1]), strict=True
    ):
        assert [origin, *end[path]] == [*start[path], destination]


def test_nothing_is_random(town, town_map):
    assert load_network(town_map).links.equals(town.links)


def test_signals_raise_cov_and_travel_time(tmp_path):
    plain, signalled = (network_of(tmp_path, crossroads(), signals).links for signals in ([], [(0, 0)]))
    assert (signalled["cov"] > plain["cov"]).all()
    assert signalled["free_time_s"].sum() == pytest.approx(plain["free_time_s"].sum() + 40)


def test_link_mode_adds_nothing_to_bare_tables(tmp_path):
    (tmp_path / "node.csv").write_text("node_id,x_coord,y_coord\na,6.0,50.0\nb,6.01,50.0\nc,6.02,50.0\n")
    (tmp_path / "link.csv").write_text(
        "link_id,from_node_id,to_node_id,directed,volume\n1,a,b,true,900\n2,b,c,true,0\n"
    )
    network = load_network(tmp_path, options=Options.of(segments="links", crs="EPSG:4326"))
    assert network.routes is None
    assert network.links["cov"].isna().all()
    assert list(network.links["volume_vph"]) == [900, 0]
    assert set(network.links["volume_source"]) == {"measured"}
