import pytest

from slp.errors import InputError
from slp.options.reading import ReadOptions
from slp.options.traffic import TrafficOptions
from slp.traffic.modelled.od_table import with_user_demand
from tests.layers import CORNER, layer, point, small_town, written


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    return small_town(tmp_path_factory.mktemp("town"))


def demand(town, folder, text, **options):
    shapes = [point(0, 0).buffer(100), point(1000, 540), point(50_000, 0).buffer(100)]
    zones = layer(folder / "zones.gpkg", shapes, crs=4326, id=[1, 2, 3], TAZ=["007", "8", "far"])
    options = TrafficOptions(od=written(folder / "od.csv", text), **{"zones": zones} | options)
    return with_user_demand(town, options, ReadOptions())


def trips(network):
    xy, found = (network.node_xy - CORNER).round().tolist(), network.demand
    return {
        (*xy[o], *xy[d]): volume
        for o, d, volume in zip(found.origin, found.destination, found.volume_vph, strict=True)
    }


@pytest.mark.parametrize(
    "text",
    [
        "Origin,Destination,Trips\n007,8,100\n8,007,50\n8,8,9\n",
        "Trips in 2024\n;007;8\n007;;100\n8;50;9\n",
        "from/to,007,8,Total\n007,0,100,100\n8,50,9,59\nTotal,50,109,159\n",
    ],
)
def test_a_list_or_a_matrix_becomes_demand_between_nodes(town, tmp_path, text):
    network = demand(town, tmp_path, text)
    assert trips(network) == {(0, 0, 1000, 500): 100, (1000, 500, 0, 0): 50}
    assert network.routes is None
    assert network.links["volume_vph"].isna().all()


def test_daily_trips_between_node_ids(town, tmp_path):
    first, second = town.nodes["node_id"][:2]
    network = demand(town, tmp_path, f"o,d,cars\n{first},{second},1000\n", zones=None, od_unit="daily")
    assert network.demand.volume_vph.tolist() == [90]


def test_zones_that_are_unknown_or_off_the_map_are_named(town, tmp_path):
    with pytest.raises(InputError, match=r"row 3: the destination '9' is not in zones\.gpkg"):
        demand(town, tmp_path, "origin,destination,trips\n007,8,1\n007,9,1\n")
    network = demand(town, tmp_path, "origin,destination,trips\n007,8,1\nfar,8,70\n")
    assert "far lie over 3 km from the roads, so 70 trips" in network.provenance.warnings[-1]
