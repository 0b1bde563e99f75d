import numpy as np
import pytest
import shapely
from geopandas import GeoDataFrame
from hypothesis import given, settings
from hypothesis import strategies as st

from slp.graph import Network
from slp.network.paths import Router

NODES = 7
node = st.integers(0, NODES - 1)


def all_pairs(edges, through):
    best = np.where(np.eye(NODES), 0, np.inf)
    for start, end, cost in edges:
        best[start, end] = min(best[start, end], cost)
    for middle in np.flatnonzero(through):
        best = np.minimum(best, best[:, [middle]] + best[[middle]])
    return best


@settings(max_examples=120)
@given(
    st.lists(st.tuples(node, node, st.integers(0, 5), st.booleans()), min_size=1, max_size=12),
    st.lists(st.tuples(node, node), min_size=1, max_size=6),
    st.sets(node, max_size=2),
)
def test_paths_costs_and_flows_agree_with_floyd_warshall(streets, pairs, closed):
    edges = [street[:3] for street in streets] + [(b, a, cost) for a, b, cost, both in streets if both]
    start, end, cost = np.array(edges).T
    through = ~np.isin(np.arange(NODES), list(closed))
    network = Network(
        GeoDataFrame({"through": through}, geometry=shapely.points(np.zeros((NODES, 2)))),
        GeoDataFrame({"from_node": start, "to_node": end}, geometry=[None] * len(edges)),
    )
    origin, destination = np.array(pairs).T
    router, volume = Router(network, origin, destination), np.arange(1.0, len(pairs) + 1)
    flow, pair_cost = router.load(cost.astype(float), volume)
    assert list(pair_cost) == list(all_pairs(edges, through)[origin, destination])
    starts, links = router.paths(cost.astype(float), np.ones(len(pairs), bool))
    assert flow == pytest.approx(np.bincount(links, np.repeat(volume, np.diff(starts)), len(edges)))
    for pair, path in enumerate(np.split(links, starts[1:-1])):
        if np.isfinite(pair_cost[pair]):
            assert [origin[pair], *end[path]] == [*start[path], destination[pair]]
            assert cost[path].sum() == pair_cost[pair]
