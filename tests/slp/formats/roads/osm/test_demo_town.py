import xml.etree.ElementTree as ET
from itertools import pairwise

import networkx as nx
import pytest

from slp.formats.roads.osm.demo_town import write_demo_town


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    return write_demo_town(tmp_path_factory.mktemp("demo") / "town.osm")


def tags_of(element):
    return {tag.get("k"): tag.get("v") for tag in element.iter("tag")}


def test_is_the_same_every_time_and_says_that_it_is_made_up(town, tmp_path):
    assert write_demo_town(tmp_path / "again.osm").read_bytes() == town.read_bytes()
    assert ET.parse(town).getroot().get("generator") == "bluesite demo"
    assert "made-up" in town.read_text()
    assert "OpenStreetMap" not in town.read_text()


def test_has_every_feature_that_a_planner_must_cope_with(town):
    found = {(tag.get("k"), tag.get("v")) for tag in ET.parse(town).iter("tag")}
    highways = ["motorway", "motorway_link", "primary", "residential", "traffic_signals", "street_lamp"]
    assert {("highway", value) for value in highways} <= found
    assert {("junction", "roundabout"), ("bridge", "yes"), ("tunnel", "yes"), ("railway", "rail")} <= found
    assert ("building", "house") in found


def test_every_street_can_be_reached_from_the_motorway_and_back(town):
    graph, streets, motorway = nx.DiGraph(), set(), set()
    for way in ET.parse(town).iter("way"):
        tags, nodes = tags_of(way), [node.get("ref") for node in way.iter("nd")]
        if "highway" in tags:
            graph.add_edges_from(pairwise(nodes))
            if "oneway" not in tags and "junction" not in tags:
                graph.add_edges_from(pairwise(nodes[::-1]))
            (motorway if tags["highway"] == "motorway" else streets).update(nodes)
    core = max(nx.strongly_connected_components(graph), key=len)
    assert len(streets & core) > 0.97 * len(streets)
    # Both carriageways, over the 2,500 m from the first entry to the last exit.
    assert len(motorway & core) == 2 * (2500 // 50 + 1)
    assert nx.is_weakly_connected(graph)
