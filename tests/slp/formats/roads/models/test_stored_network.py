import zipfile
from dataclasses import replace

import numpy as np
import pytest
import shapely
from geopandas import GeoDataFrame
from pandas.testing import assert_frame_equal

from slp.errors import InputError
from slp.formats.roads.models import stored_network
from slp.formats.roads.models.stored_network import open_stored_network, store_network
from slp.graph import Demand, Network, Reading
from slp.planning.loading import load_network


@pytest.fixture(scope="module")
def town(town_map):
    network = load_network(town_map)
    rows = np.arange(len(network.links))
    links = network.links.assign(extra=rows.astype(np.float32) / 7, remark=np.where(rows % 2, "渋谷", None))
    return replace(
        network.noting(readings=(Reading("a", "b", "c", "d"),), cautions=("Guessed.",)),
        links=links.astype({"remark": object}),
        demand=Demand(np.array([0]), np.array([1]), np.array([1 / 3])),
        banned_turns=np.array([[0, 1], [2, 3]]),
    )


def assert_same_layer(one, other):
    assert one.crs == other.crs
    assert_frame_equal(one.to_wkb(), other.to_wkb(), check_exact=True)


def test_the_whole_network_comes_back_exactly(town, tmp_path):
    store_network(town, tmp_path / "Søren.zip")
    back = open_stored_network(tmp_path / "Søren.zip")
    for name in ("nodes", "links", "left_out"):
        assert_same_layer(getattr(back, name), getattr(town, name))
    for name, layer in vars(town.surroundings).items():
        assert_same_layer(getattr(back.surroundings, name), layer)
    for name in ("demand", "routes"):
        np.testing.assert_equal(vars(getattr(back, name)), vars(getattr(town, name)))
    assert back.banned_turns.tolist() == [[0, 1], [2, 3]]
    assert back.provenance == town.provenance
    back.links.loc[0, "volume_vph"] = 1.0


def test_absent_parts_stay_absent(tmp_path):
    nodes = GeoDataFrame(geometry=shapely.points([(0, 0), (1, 1)]))
    links = GeoDataFrame({"to_node": [1]}, geometry=[shapely.LineString([(0, 0), (1, 1)])])
    store_network(Network(nodes, links), tmp_path / "n")
    back = open_stored_network(tmp_path / "n")
    assert (back.crs, back.routes, back.demand, back.left_out, back.surroundings.poles) == (None,) * 5
    assert back.banned_turns.shape == (0, 2)


def test_each_run_writes_the_same_bytes(town, tmp_path):
    for name in "ab":
        store_network(town, tmp_path / name)
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()
    with zipfile.ZipFile(tmp_path / "a") as archive:
        assert {member.date_time[0] for member in archive.infolist()} == {1980}


def test_a_newer_format_asks_for_an_update(town, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(stored_network, "FORMAT_VERSION", 2)
        store_network(town, tmp_path / "n")
    with pytest.raises(InputError, match="format 2, which is too new"):
        open_stored_network(tmp_path / "n")


def test_a_damaged_or_missing_file_names_the_remedy(town, tmp_path):
    path = tmp_path / "n"
    with pytest.raises(InputError, match=r"Cannot read .*--network"):
        open_stored_network(path)
    store_network(town, path)
    whole = path.read_bytes()
    for spoilt in (b"", whole[:-100], whole[:5000] + bytes(50) + whole[5050:]):
        path.write_bytes(spoilt)
        with pytest.raises(InputError, match=r"damaged.*--network"):
            open_stored_network(path)
