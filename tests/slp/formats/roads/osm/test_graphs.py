import gzip
import xml.etree.ElementTree as ET

import networkx as nx
import numpy as np
import osmnx
import pytest
import shapely

from slp.errors import InputError
from slp.formats.roads.osm import graphs
from slp.formats.roads.osm.demo_town import write_demo_town
from slp.formats.roads.osm.graphs import read_graphml, roads_from_graph
from slp.formats.roads.osm.read_osm import read_osm


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    path = write_demo_town(tmp_path_factory.mktemp("graphs") / "town.osm")
    tree = ET.parse(path)
    ways = [way for way in tree.iter("way") if way.find("tag[@k='highway']") is not None]
    used = {node.get("ref") for way in ways for node in way.iter("nd")}
    tree.getroot()[:] = [node for node in tree.iter("node") if node.get("id") in used] + ways
    tree.write(path)
    return read_osm(path), osmnx.graph_from_xml(path, simplify=False, retain_all=True)


def directed(roads):
    """Return the graph of vertices, each named by its place to a metre."""
    points, owner = shapely.get_coordinates(roads.lines.geometry, return_index=True)
    names = dict(zip(roads.vertex_ids, map(tuple, points.round()), strict=True))
    assert len(set(names.values())) == len(names)
    oneway, steps = roads.lines["oneway"].to_numpy(), []
    for row in np.flatnonzero(owner[1:] == owner[:-1]):
        step = (names[roads.vertex_ids[row]], names[roads.vertex_ids[row + 1]])
        steps += [step] if oneway[owner[row]] else [step, step[::-1]]
    return sorted(steps)


@pytest.mark.parametrize(
    "change",
    [
        lambda graph: graph,
        osmnx.simplify_graph,
        lambda graph: osmnx.project_graph(osmnx.simplify_graph(graph), to_crs="EPSG:3857"),
        lambda graph: osmnx.convert.to_undirected(osmnx.simplify_graph(graph)),
    ],
    ids=["raw", "simplified", "projected", "undirected"],
)
def test_a_graph_and_its_file_give_the_roads_of_the_map(town, tmp_path, change):
    expected, graph = town[0], change(town[1])
    osmnx.save_graphml(graph, tmp_path / "town.graphml")
    (tmp_path / "town.graphml.gz").write_bytes(gzip.compress((tmp_path / "town.graphml").read_bytes(), 1))
    for roads in (roads_from_graph(graph), read_graphml(tmp_path / "town.graphml.gz")):
        assert directed(roads) == directed(expected)
        assert set(roads.lines["road_class"]) == set(expected.lines["road_class"])
        assert set(roads.lines["name"]) <= set(expected.lines["name"])
        assert set(roads.surroundings.poles["kind"]) == {"signal"}


def street(**tags):
    graph = nx.MultiDiGraph(crs="EPSG:4326")
    graph.add_nodes_from([("a", {"x": 6.0, "y": 50.0}), ("b", {"x": 6.01, "y": 50.0})])
    tags = {"osmid": 1, "highway": "primary", "oneway": False} | tags
    graph.add_edge("a", "b", reversed=True, **tags)
    graph.add_edge("b", "a", reversed=False, **tags)
    return graph


@pytest.mark.parametrize("stored", [list, str])
def test_lists_of_tags_become_one_value(stored):
    lists = {
        "highway": ["tertiary", "primary"],
        "name": ["B", "A"],
        "maxspeed": ["30", "50"],
        "osmid": [2, 1],
    }
    (line,) = roads_from_graph(street(**{k: stored(v) for k, v in lists.items()})).lines.itertuples()
    assert (line.road_class, line.name, line.speed_kph, line.road_id) == ("primary", "A", 40, "1;2")


@pytest.mark.parametrize("tags", [{"highway": "motorway"}, {"junction": "circular"}])
def test_what_osmnx_wrongly_makes_two_way_runs_as_drawn(tags):
    (line,) = roads_from_graph(street(**tags)).lines.itertuples()
    assert line.oneway
    assert line.geometry.coords[0][0] > line.geometry.coords[-1][0]


def test_an_edge_that_is_partly_a_footway_is_left_out():
    graph = street(name="[closed]")
    graph.add_edge("a", "b", osmid=[5, 6], highway=["residential", "footway"], oneway=False)
    roads = roads_from_graph(graph)
    assert list(roads.lines["name"]) == ["[closed]"]
    assert "footway" in roads.left_out["reason"][0]


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda graph: graph.graph.clear(), "CRS"),
        (lambda graph: graph.graph.update(crs="nonsense"), "CRS"),
        (lambda graph: graph.nodes["a"].clear(), "no x and y"),
        (lambda graph: graph.nodes["a"].update(y=5e6), "do not fit"),
        (lambda graph: graph.clear_edges(), "0 edges"),
        (lambda graph: nx.set_edge_attributes(graph, "POINT (", "geometry"), "not a line"),
        (lambda graph: nx.set_edge_attributes(graph, "footway", "highway"), "no drivable"),
    ],
)
def test_a_bad_graph_is_explained(spoil, message):
    graph = street()
    spoil(graph)
    with pytest.raises(InputError, match=message):
        roads_from_graph(graph)


def test_a_cut_or_huge_file_is_refused(tmp_path, monkeypatch):
    path = tmp_path / "street.graphml"
    osmnx.save_graphml(street(), path)
    whole = path.read_bytes()
    for content in (b"", whole[:500], b"<graphml/>"):
        path.write_bytes(content)
        with pytest.raises(InputError, match="not GraphML"):
            read_graphml(path)
    path.write_bytes(whole)
    monkeypatch.setattr(graphs, "MAX_GRAPHML_BYTES", 100)
    with pytest.raises(InputError, match="limit"):
        read_graphml(path)
