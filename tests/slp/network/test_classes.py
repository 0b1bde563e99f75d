from dataclasses import replace

import numpy as np

from slp.network.classes import with_classes
from tests.street_maps import crossroads, network_of, way


def unclassed(network, **columns):
    blank = {
        "road_class": "",
        "volume_vph": np.nan,
        "speed_kph": np.nan,
        "lanes": np.nan,
        "free_time_s": np.nan,
    }
    return replace(network, links=network.links.assign(**blank | columns))


def test_volume_gives_the_class(tmp_path):
    network = unclassed(network_of(tmp_path, crossroads()), volume_vph=[4000, 1600, 900, 500, 200, 20, 0, 0])
    classes = list(with_classes(network).links["road_class"])
    assert classes == ["motorway", "trunk", "primary", "secondary", "tertiary", "local", "local", "local"]


def test_the_street_that_others_hang_from_is_a_main_road(tmp_path):
    spine = way(*[(x, 0) for x in range(0, 1100, 100)], name="Spine")
    closes = [way((x, 0), (x, 500), name=f"Close {x}") for x in range(0, 1100, 100)]
    links = with_classes(unclassed(network_of(tmp_path, [spine, *closes]))).links
    assert set(links.loc[links["name"] == "Spine", "road_class"]) == {"primary"}
    assert "primary" not in set(links.loc[links["name"] != "Spine", "road_class"])
