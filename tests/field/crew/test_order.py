import numpy as np

from field.core.geometry import positions_of
from field.crew.order import driving_order
from tests.field.streets import roads, sites, street


def test_sites_along_a_road_are_visited_in_turn_and_unplaced_ones_last():
    order = driving_order(np.array([300, np.nan, 0, 900, 100, 500], dtype=complex), None).tolist()
    assert order in ([2, 4, 0, 5, 3, 1], [3, 5, 0, 4, 2, 1])


def test_a_river_is_crossed_at_its_bridge():
    banks = [(0, 0), (1000, 0), (2000, 0), (2000, 400), (1000, 400), (0, 400)]
    order = driving_order(positions_of(sites(*banks).geometry), roads(street(*banks))).tolist()
    assert order in ([0, 1, 2, 3, 4, 5], [5, 4, 3, 2, 1, 0])
