import numpy as np

from slp.network.topology import chains, neighbour_counts, ranges


def test_a_loop_opens_after_its_weakest_item():
    starts, items = chains(np.array([1, 2, 0, 4, -1]), np.array([5.0, 1.0, 5.0, 5.0, 5.0]))
    assert (list(starts), list(items)) == ([0, 2, 5], [3, 4, 2, 0, 1])


def test_neighbours_ignore_direction_repeats_and_loops():
    assert list(neighbour_counts(np.array([0, 1, 1, 2]), np.array([1, 0, 2, 2]), 4)) == [1, 2, 1, 0]


def test_ranges_skip_empty_ones():
    values, owner = ranges(np.array([5, 9, 2]), np.array([2, 0, 1]))
    assert (list(values), list(owner)) == ([5, 6, 2], [0, 0, 2])
