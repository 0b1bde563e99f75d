import pandas as pd
import pytest

from slp.formats.roads.models.network_writer import write_network
from slp.network.load import read_network
from slp.options.reading import ReadOptions
from tests.street_maps import osm_xml, way

# Ways 1 to 4 run from node 2 to the west, east, north and south. Way 5 goes on north from way 2's end.
WAYS = [
    way((-500, 0), (0, 0)),
    way((0, 0), (500, 0)),
    way((0, 0), (0, 500)),
    way((0, 0), (0, -500)),
    way((500, 0), (500, 500)),
]


def relation(before, via, after, **tags):
    members = [("way", before, "from"), (*via, "via"), ("way", after, "to")]
    return (
        '<relation id="1">'
        + "".join(f'<member type="{kind}" ref="{ref}" role="{role}"/>' for kind, ref, role in members)
        + "".join(f'<tag k="{key}" v="{value}"/>' for key, value in {"type": "restriction", **tags}.items())
        + "</relation></osm>"
    )


def read(source):
    return read_network(source, None, None, ReadOptions())


def network_with(folder, end="</osm>", ways=WAYS, **node_tags):
    """The tags go on node 2."""
    lines = osm_xml(ways).replace("</osm>", end).split("\n")
    tags = "".join(f'<tag k="{key}" v="{value}"/>' for key, value in node_tags.items())
    lines[3] = lines[3].replace("</node>", f"{tags}</node>")
    (folder / "map.osm").write_text("\n".join(lines))
    return read(folder / "map.osm")


def banned(network):
    return sorted(map(">".join, network.links["link_id"].to_numpy()[network.banned_turns]))


@pytest.mark.parametrize(
    ("tags", "expected"),
    [
        ({"restriction": "no_left_turn"}, ["1_1f>3_1f"]),
        ({"restriction": "only_left_turn"}, ["1_1f>1_1b", "1_1f>2_1f", "1_1f>4_1f"]),
        ({"restriction:motorcar": "no_left_turn"}, ["1_1f>3_1f"]),
        ({"restriction": "no_left_turn", "except": "bicycle;psv"}, ["1_1f>3_1f"]),
        ({"restriction": "no_left_turn", "except": "psv; motorcar"}, []),
        ({"restriction:hgv": "no_left_turn"}, []),
        ({"restriction": "no_right_turn_on_red"}, []),
        ({"restriction:conditional": "no_left_turn @ (07:00-09:00)"}, []),
    ],
)
def test_a_restriction_at_a_node_binds_cars(tmp_path, tags, expected):
    network = network_with(tmp_path, relation(1, ("node", 2), 3, **tags))
    assert banned(network) == expected
    assert any("traffic assignment" in note for note in network.provenance.notes) == bool(expected)


def test_a_restriction_over_a_way_bans_nobody_elses_turn(tmp_path):
    over_way = relation(1, ("way", 2), 5, restriction="no_left_turn")
    assert banned(network_with(tmp_path, over_way)) == ["1_1f>2_1f"]
    shared = network_with(tmp_path, over_way, [*WAYS, way((500, 0), (900, 0))])
    assert banned(shared) == []
    assert any("not applied in full" in note for note in shared.provenance.notes)


@pytest.mark.parametrize(
    ("tags", "passes"),
    [
        ({"barrier": "bollard"}, False),
        ({"barrier": "bollard", "motorcar": "yes"}, True),
        ({"barrier": "gate"}, True),
        ({"barrier": "gate", "access": "private"}, False),
        ({"barrier": "toll_booth"}, True),
    ],
)
def test_a_barrier_cuts_its_road(tmp_path, tags, passes):
    network = network_with(tmp_path, ways=[way((0, 0), (400, 0), (900, 0))], **tags)
    assert network.nodes["through"].all() == passes


def test_a_barrier_on_a_junction_closes_only_the_side_street(tmp_path):
    ways = [*WAYS[:2], way((0, 0), (0, 500), highway="residential")]
    network = network_with(tmp_path, ways=ways, barrier="bollard")
    assert network.nodes["through"].all()
    assert {"1_1f>3_1f", "3_1b>2_1f"} <= set(banned(network))
    assert "1_1f>2_1f" not in banned(network)


@pytest.mark.parametrize("name", ["", "network.gpkg"])
def test_banned_turns_survive_a_written_network(tmp_path, name):
    # Way 2 has no way on at all.
    ways = [WAYS[0], way((0, 0), (500, 0), oneway="yes"), *WAYS[2:]]
    both = relation(1, ("node", 2), 3, restriction="no_left_turn").removesuffix("</osm>")
    both += relation(2, ("node", 3), 5, restriction="no_left_turn").replace('id="1"', 'id="2"')
    network = network_with(tmp_path, both, ways)
    write_network(network, tmp_path / "out")
    again = read(tmp_path / "out" / name)
    assert banned(again) == banned(network) == ["1_1f>3_1f", "2_1f>5_1f"]
    assert again.provenance == network.provenance


def test_a_turn_is_banned_by_deleting_its_movement(tmp_path):
    write_network(network_with(tmp_path, relation(1, ("node", 2), 3, restriction="no_left_turn")), tmp_path)
    movements = pd.read_csv(tmp_path / "movement.csv")
    movements[movements["ob_link_id"] != "4_1f"].to_csv(tmp_path / "movement.csv", index=False)
    assert banned(read(tmp_path)) == ["1_1f>3_1f", "1_1f>4_1f"]
