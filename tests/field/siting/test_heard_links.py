import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from field.radio.link_budget import Radio
from field.siting.heard_links import roads_in_zones
from field.siting.zones import detection_zones
from tests.field.streets import buildings, layer, roads, sites, street


def heard(points, links, around=None):
    return roads_in_zones(points, detection_zones(points, Radio(), around), links)


def test_time_in_the_zone_is_the_chord_at_the_roads_speed():
    rows = heard(sites((100, 60)), roads(street((-500, 0), (500, 0))))
    chord_m = 2 * (Radio().radius_m ** 2 - 60**2) ** 0.5
    assert rows["length_m"].tolist() == pytest.approx([chord_m] * 2, rel=0.002)
    assert rows["time_s"].tolist() == pytest.approx([chord_m / 10] * 2, rel=0.002)
    assert rows["offset_m"].tolist() == pytest.approx([600, 400])
    assert rows["distance_m"].tolist() == pytest.approx([60, 60])


def test_the_nearest_point_is_one_that_is_heard():
    rows = heard(sites((0, 40)), roads(street((-500, 0), (500, 0), oneway=True)), buildings((-5, 20, 10, 30)))
    assert rows["offset_m"].tolist() == pytest.approx([480], abs=0.1)


def test_tunnels_and_far_roads_are_not_heard():
    rows = heard(sites((0, 10)), roads(street((-500, 0), (500, 0), tunnel=True), street((0, 200), (9, 200))))
    assert rows.empty
    assert list(rows) == ["site", "link", "length_m", "time_s", "offset_m", "distance_m"]


@given(st.integers(0, 10_000))
def test_lengths_equal_those_of_an_exact_intersection(seed):
    chance = np.random.default_rng(seed)
    links = layer(shapely.linestrings(chance.uniform(-200, 200, (6, 4, 2))))
    points = sites(*chance.uniform(-80, 80, (3, 2)))
    zones = detection_zones(
        points, Radio(), buildings(*((x, y, x + 15, y + 9) for x, y in chance.uniform(-99, 99, (9, 2))))
    )
    found = np.zeros((3, 6))
    rows = roads_in_zones(points, zones, links)
    found[rows["site"], rows["link"]] = rows["length_m"]
    exact = shapely.length(shapely.intersection(zones.to_numpy()[:, None], links.geometry.to_numpy()))
    assert found == pytest.approx(exact, abs=1e-4)
