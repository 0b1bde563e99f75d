import numpy as np
from geopandas import GeoSeries
from shapely import Point

from slp.traffic.measured.conflation import Conflator
from tests.street_maps import CRS, ORIGIN, divided_motorway, network_of, way


def found_at(network, xy, name, volume_vph, **how):
    stretches = Conflator(network, 50).at_point(
        GeoSeries([Point(ORIGIN + xy)], crs=CRS).to_crs(network.crs)[0], name, np.nan, volume_vph, **how
    )
    return network.links.iloc[[stretch.links[0] for stretch in stretches]]


def test_a_count_is_shared_by_both_carriageways_where_the_map_lacks_one_way_rules(tmp_path):
    twins = [way((0, 0), (50, y), (2000, y), (2050, 0), highway="trunk", ref="A1") for y in (-10, 10)]
    assert len(found_at(network_of(tmp_path, twins), (1000, -8), "A1", 4000)) == 4
    assert len(found_at(network_of(tmp_path, twins[:1]), (1000, -8), "A1", 4000)) == 2


def test_a_ramps_count_that_is_named_for_its_motorway_stays_on_the_ramp(tmp_path):
    main, back = divided_motorway()
    roads = [
        way((0, 0), (3000, 0), (6000, 0), **main[1]),
        back,
        way((3000, 0), (3100, -20), (3500, -20), highway="motorway_link"),
        way((3500, -20), (3500, -900)),
    ]
    network = network_of(tmp_path, roads)
    assert found_at(network, (3300, -18), "M1", 600, one_way=True)["ramp"].tolist() == [True]
    assert found_at(network, (3300, -5), "M1", 5000)["ramp"].tolist() == [False, False]
