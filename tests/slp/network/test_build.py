import pytest
import shapely

from tests.street_maps import crossroads, divided_motorway, network_of, way


def test_links_run_from_node_to_node_in_the_direction_of_travel(tmp_path):
    network = network_of(tmp_path, crossroads())
    links, points = network.links, network.nodes.geometry.to_numpy()
    assert (len(points), len(links), links["link_id"].nunique()) == (5, 8, 8)
    assert shapely.equals(shapely.get_point(links.geometry.to_numpy(), 0), points[links["from_node"]]).all()
    assert shapely.equals(shapely.get_point(links.geometry.to_numpy(), -1), points[links["to_node"]]).all()
    assert list(links["length_m"]) == pytest.approx([1500] * 8, abs=0.1)


def test_a_bridge_does_not_join_the_road_below(tmp_path):
    ways = [way((-900, 0), (0, 0), (900, 0)), way((0, -900), (0, 0, 1), (0, 900), bridge="yes")]
    assert len(network_of(tmp_path, ways).links) == 4


def test_a_small_island_is_left_out_but_a_lone_carriageway_stays(tmp_path):
    island = way((0, 900), (80, 900), highway="residential", name="Lost Lane")
    network = network_of(tmp_path, [*divided_motorway(), island])
    assert len(network.links) == 2
    assert list(network.left_out["name"]) == ["Lost Lane"]


def test_many_islands_bring_a_warning(tmp_path):
    islands = [way((99, y), (399, y), highway="residential") for y in (100, 200, 300)]
    (warning,) = network_of(tmp_path, [*crossroads(), *islands]).provenance.warnings
    assert warning.startswith("13% of the road length")


def test_a_signal_at_the_stop_line_marks_its_junction(tmp_path):
    network = network_of(tmp_path, crossroads(), signals=[(15, 0)])
    assert list(network.nodes.loc[network.nodes["signal"], "node_id"]) == ["2"]
