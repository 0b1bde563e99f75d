"""Small array tools for graphs."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from slp.graph import Floats, Ints


def neighbour_counts(start: Ints, end: Ints, node_count: int) -> Ints:
    """Return how many other nodes each node is joined to, in either direction."""
    proper = start != end
    pairs = np.unique(np.minimum(start, end)[proper] * node_count + np.maximum(start, end)[proper])
    return np.bincount(np.r_[pairs // node_count, pairs % node_count], minlength=node_count)


def components(start: Ints, end: Ints, node_count: int) -> Ints:
    """Return the connected component of each node, ignoring directions."""
    graph = coo_array((np.ones(len(start)), (start, end)), shape=(node_count, node_count))
    return np.asarray(connected_components(graph, directed=False)[1], np.int64)


def sums_by(index: Ints, values: Floats, size: int = 0) -> Floats:
    """Return the sum of the values at each index."""
    return np.bincount(index, values, size).astype(np.float64)


def ranges(first: Ints, count: Ints) -> tuple[Ints, Ints]:
    """Return the integers of every range `first[i]` to `first[i] + count[i] - 1`, and each one's i."""
    owner = np.repeat(np.arange(len(first)), count)
    return first[owner] + np.arange(len(owner)) - (np.cumsum(count) - count)[owner], owner


def starts_of(owner: Ints, row_count: int) -> Ints:
    """Return the row boundaries of items that are sorted by their row."""
    return np.searchsorted(owner, np.arange(row_count + 1))


def turns(start: Ints, end: Ints) -> tuple[Ints, Ints]:
    """Return every pair of links in which the second starts where the first ends."""
    order = np.argsort(start, kind="stable")
    first, last = (np.searchsorted(start[order], end, side) for side in ("left", "right"))
    position, before = ranges(first, last - first)
    return before, order[position]


def chains(successor: Ints, strength: Floats | None = None) -> tuple[Ints, Ints]:
    """Follow each item's successor (-1 for none); return the chains' boundaries and their items in order.

    A closed loop is opened after the item with the least strength.
    """
    following = successor.tolist()
    is_head = np.ones(len(following), dtype=bool)
    is_head[successor[successor >= 0]] = False
    weakest_first = np.arange(len(following)) if strength is None else np.argsort(strength, kind="stable")
    seen = [False] * len(following)
    starts, items = [0], []
    for item in [*np.flatnonzero(is_head).tolist(), *successor[weakest_first].tolist()]:
        while item >= 0 and not seen[item]:
            seen[item] = True
            items.append(item)
            item = following[item]
        if len(items) > starts[-1]:
            starts.append(len(items))
    return np.array(starts, dtype=np.int64), np.array(items, dtype=np.int64)
