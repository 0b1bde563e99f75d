"""Compiled shortest-path trees. Unlike SciPy's, they release the GIL and load flows as they go.

Edges are sorted by tail: those of node v are `starts[v]:starts[v + 1]`. Pairs are sorted by source.
"""

import numba
import numpy as np

from slp.graph import Floats, Ints


@numba.njit(cache=True, nogil=True)
def _tree(starts: Ints, head: Ints, weight: Floats, source: int) -> tuple[Floats, Ints, Ints]:
    """Dijkstra's method: return each node's distance and last edge (or -1), and the nodes nearest first."""
    size = len(starts) - 1
    distance, via, settled = np.empty(size), np.empty(size, np.int64), np.empty(size, np.int64)
    for node in range(size):
        distance[node], via[node] = np.inf, -1
    keys, waiting = np.empty(len(head) + 2), np.empty(len(head) + 2, np.int64)
    distance[source], keys[1], waiting[1] = 0.0, 0.0, source
    count, last = 0, 1
    while last:
        key, node = keys[1], waiting[1]
        moved_key, moved = keys[last], waiting[last]
        last -= 1
        at, child = 1, 2
        while child <= last:
            child += child < last and keys[child + 1] < keys[child]
            if keys[child] >= moved_key:
                break
            keys[at], waiting[at] = keys[child], waiting[child]
            at, child = child, 2 * child
        keys[at], waiting[at] = moved_key, moved
        if key > distance[node]:
            continue
        settled[count] = node
        count += 1
        for edge in range(starts[node], starts[node + 1]):
            # A negative cost would settle a node twice and overrun the arrays.
            onward, farther = head[edge], key + (0.0 if weight[edge] < 0 else weight[edge])
            if farther < distance[onward]:
                distance[onward], via[onward] = farther, edge
                last += 1
                at = last
                while at > 1 and keys[at // 2] > farther:
                    keys[at], waiting[at] = keys[at // 2], waiting[at // 2]
                    at //= 2
                keys[at], waiting[at] = farther, onward
    return distance, via, settled[:count]


@numba.njit(cache=True, nogil=True)
def load_trees(
    starts: Ints, tail: Ints, head: Ints, weight: Floats, source: Ints, target: Ints, volume: Floats
) -> tuple[Floats, Floats]:
    """Return each edge's flow with every pair on its cheapest path, and each pair's cost."""
    flow, cost = np.zeros(len(head)), np.empty(len(source))
    pair = 0
    while pair < len(source):
        root = source[pair]
        distance, via, settled = _tree(starts, head, weight, root)
        arriving = np.zeros(len(via))
        while pair < len(source) and source[pair] == root:
            cost[pair] = distance[target[pair]]
            arriving[target[pair]] += volume[pair]
            pair += 1
        for rank in range(len(settled) - 1, 0, -1):
            node = settled[rank]
            flow[via[node]] += arriving[node]
            arriving[tail[via[node]]] += arriving[node]
    return flow, cost


@numba.njit(cache=True, nogil=True)
def trace_trees(
    starts: Ints, tail: Ints, head: Ints, weight: Floats, source: Ints, target: Ints
) -> tuple[Ints, Ints]:
    """Return the edges of each pair's cheapest path from its end backwards, and how many each pair has."""
    found, counts = np.empty(1024, np.int64), np.zeros(len(source), np.int64)
    pair = total = 0
    while pair < len(source):
        root = source[pair]
        via = _tree(starts, head, weight, root)[1]
        while pair < len(source) and source[pair] == root:
            if total + len(via) > len(found):
                larger = np.empty(2 * (total + len(via)), np.int64)
                for place in range(total):
                    larger[place] = found[place]
                found = larger
            edge = via[target[pair]]
            while edge >= 0:
                found[total] = edge
                total += 1
                counts[pair] += 1
                edge = via[tail[edge]]
            pair += 1
    return found[:total], counts
