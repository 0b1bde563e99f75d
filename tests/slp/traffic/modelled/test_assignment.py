import shutil

import numpy as np
import pandas as pd
import pytest
import shapely
from geopandas import GeoDataFrame

from slp.graph import Network
from slp.network.paths import Router
from slp.planning.loading import load_network
from slp.traffic.modelled.assignment import Delay, assign


def test_used_routes_end_with_equal_times():
    # Times are 10 + v/10, 20 + v/10 and 100 + v/10: 300 trips split 200, 100 and 0, at 30 s.
    links = {
        "to_node": 1,
        "free_time_s": [10, 20, 100],
        "capacity_vph": [100, 200, 1000],
        "bpr_factor": 1,
        "bpr_power": 1,
    }
    network = Network(
        GeoDataFrame(geometry=shapely.points([[0, 0], [1, 0]])), GeoDataFrame(links, geometry=[None] * 3)
    )
    router = Router(network, np.array([0]), np.array([1]))
    found = assign(router, Delay.of(network.links), np.array([300.0]), 1e-8, 50)
    assert found.flow_vph == pytest.approx([200, 100, 0], abs=0.01)
    assert found.gap <= 1e-8


@pytest.mark.parametrize("name", ["SiouxFalls", "Anaheim", "Chicago-Sketch"])
def test_published_flows_are_reproduced(shared, tmp_path, name):
    source = shared / "data" / "tntp" / name
    for path in source.iterdir():
        if "flow" not in path.name:
            shutil.copyfile(path, tmp_path / path.name)
    published = pd.read_csv(next(source.glob("*flow*")), sep=r"\s+")["Volume"]
    error = (load_network(tmp_path).links["volume_vph"] - published).abs().sum() / published.sum()
    assert 0 < error < 0.01
