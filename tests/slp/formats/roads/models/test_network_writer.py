import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pyogrio
import pytest
from geopandas import GeoDataFrame

from field.core.surroundings import Surroundings
from slp.errors import InputError
from slp.formats.roads.models.gmns import is_gmns, read_gmns
from slp.formats.roads.models.network_writer import write_network
from slp.graph import LINK_COLUMNS
from slp.options.reading import ReadOptions
from tests.layers import CRS, point, small_town


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("network")
    town = small_town(folder)
    poles = GeoDataFrame({"pole_id": ["007"], "kind": ["lamp"]}, geometry=[point(5, 5)], crs=CRS)
    links = town.links.assign(name=town.links["name"].replace("Mid Ln", '=Ø, "x"'))
    town = replace(town, links=links, surroundings=Surroundings(poles=poles))
    write_network(town, folder / "out")
    return town, folder / "out"


@pytest.fixture
def folder(original, tmp_path):
    return shutil.copytree(original[1], tmp_path / "out")


@pytest.mark.parametrize("name", ["", "network.gpkg"])
def test_nothing_is_lost(original, folder, name):
    town = original[0]
    assert is_gmns(folder / name)
    again = read_gmns(folder / name, ReadOptions())
    columns = [*LINK_COLUMNS, "geometry"]
    pd.testing.assert_frame_equal(again.links[columns], town.links[columns], rtol=1e-15)
    pd.testing.assert_frame_equal(again.nodes, town.nodes, check_exact=True)
    assert all(
        np.array_equal(values, getattr(again.routes, part)) for part, values in vars(town.routes).items()
    )
    assert (again.provenance, again.crs) == (town.provenance, town.crs)
    assert again.surroundings.poles["pole_id"].tolist() == ["007"]
    assert again.surroundings.buildings is None


def test_edits_are_honoured_and_carried_through(original, folder):
    before = original[0].links
    links = pd.read_csv(folder / "link.csv", dtype=str)
    links.loc[0, "volume"] = "1234"
    links.loc[1, "free_speed"] = str(before["speed_kph"][1] / 2)
    links.to_csv(folder / "link.csv", index=False, sep=";", encoding="utf-16")
    after = read_gmns(folder, ReadOptions()).links
    assert after.loc[0, ["volume_vph", "volume_source"]].tolist() == [1234, "measured"]
    assert after["volume_source"][1] == before["volume_source"][1] != "measured"
    assert after["travel_time_s"][1] == pytest.approx(2 * before["travel_time_s"][1])


def test_a_moved_node_takes_its_links_with_it(original, folder):
    nodes = pd.read_csv(folder / "node.csv", dtype={"node_id": str})
    nodes.assign(x_coord=nodes["x_coord"] + 50 * (nodes.index == 0)).to_csv(folder / "node.csv", index=False)
    links = read_gmns(folder, ReadOptions()).links
    assert links["length_m"].tolist() == pytest.approx(links.length.tolist())
    assert links["length_m"].sum() != original[0].links["length_m"].sum()


def test_a_removed_link_takes_the_routes_with_it(original, folder):
    pd.read_csv(folder / "link.csv", dtype=str).drop(original[0].routes.links[0]).to_csv(
        folder / "link.csv", index=False
    )
    after = read_gmns(folder, ReadOptions())
    assert (len(after.links), after.routes) == (len(original[0].links) - 1, None)


def test_an_edit_in_the_package_is_read_from_it_and_not_overlooked(folder):
    links = pyogrio.read_dataframe(folder / "network.gpkg", layer="links")
    links.loc[0, "volume_vph"] = 1234
    pyogrio.write_dataframe(links, folder / "network.gpkg", layer="links")
    assert read_gmns(folder / "network.gpkg", ReadOptions()).links["volume_vph"][0] == 1234
    assert "network.gpkg was edited" in read_gmns(folder, ReadOptions()).provenance.warnings[-1]


def test_a_newer_format_is_refused(folder):
    pd.read_csv(folder / "config.csv").assign(bluesite_format_version=2).to_csv(
        folder / "config.csv", index=False
    )
    with pytest.raises(InputError, match="too new"):
        read_gmns(folder, ReadOptions())
