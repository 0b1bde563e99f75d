import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from slp.graph import Network
from slp.segments.paths import allowed_turns, paths_between

# A block (0, 1, 2, 3) of two-way streets, with dead ends from 0 to 4 and from 1 to 5.
STREETS = [(0, 1), (1, 2), (2, 3), (3, 0), (0, 4), (1, 5)]
LINKS = STREETS + [street[::-1] for street in STREETS]


def block(banned=(), closed=()):
    start, end = np.array(LINKS).T
    rows = [[LINKS.index(turn[:2]), LINKS.index(turn[1:])] for turn in banned]
    return Network(
        GeoDataFrame({"through": ~np.isin(range(6), closed)}, geometry=shapely.points(np.zeros((6, 2)))),
        GeoDataFrame({"from_node": start, "to_node": end}, geometry=[None] * len(LINKS)),
        banned_turns=np.array(rows, np.int64).reshape(-1, 2),
    )


def nodes_passed(network, first, last, along=(0.5, 0.5), shut=(), limit=np.inf):
    cost = np.array([np.inf if link in shut else 1.0 for link in LINKS])
    links = [LINKS.index(first), LINKS.index(last)]
    stops = pd.DataFrame({"site": [0, 1], "link": links, "along": along, "cost": 0.0})
    paths = paths_between(allowed_turns(network), cost, stops, np.array([0]), np.array([1]), limit)
    return [first[0], *(LINKS[row][1] for row in paths.links[0])] if paths.links else None


def test_the_cheapest_path_includes_both_end_links():
    assert nodes_passed(block(), (4, 0), (1, 5), limit=2.1) == [4, 0, 1, 5]
    assert nodes_passed(block(), (4, 0), (1, 5), limit=1.9) is None


def test_a_stop_behind_on_the_same_link_is_reached_round_the_block():
    assert nodes_passed(block(), (2, 3), (2, 3), along=(0.2, 0.8)) == [2, 3]
    assert nodes_passed(block(), (2, 3), (2, 3), along=(0.8, 0.2)) == [2, 3, 0, 1, 2, 3]


def test_a_banned_turn_or_a_shut_link_is_driven_around():
    assert nodes_passed(block(banned=[(4, 0, 1)]), (4, 0), (1, 5)) == [4, 0, 3, 2, 1, 5]
    assert nodes_passed(block(), (4, 0), (1, 5), shut=[(0, 1)]) == [4, 0, 3, 2, 1, 5]


def test_a_vehicle_turns_back_only_where_the_road_ends():
    assert nodes_passed(block(), (0, 1), (1, 0)) == [0, 1, 5, 1, 0]
    assert nodes_passed(block(), (0, 1), (1, 0), shut=[(1, 5), (0, 4)]) is None


def test_no_path_runs_through_a_closed_node():
    assert nodes_passed(block(closed=[0]), (4, 0), (1, 5)) is None
