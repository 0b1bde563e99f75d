import math

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from field.core.errors import InputError
from field.radio.link_budget import PRESETS, Radio
from field.siting.zones import detection_zones
from tests.field.streets import buildings, layer, placed, sites

RADIUS_M = Radio().radius_m
houses = st.lists(
    st.tuples(st.integers(-120, 120), st.integers(-120, 120), st.integers(3, 60), st.integers(3, 60)),
    max_size=12,
).map(lambda sizes: buildings(*((x, y, x + width, y + depth) for x, y, width, depth in sizes)))


def hears(zone, x, y):
    return zone.contains(placed(shapely.Point(x, y)))


def zone_among(around, radio=None, **columns):
    return detection_zones(sites((0, 0), **columns), radio or Radio(), around).iloc[0]


def test_open_air_is_a_disc():
    assert zone_among(None).area == pytest.approx(math.pi * RADIUS_M**2, rel=0.002)


@pytest.mark.parametrize("box", [(20, -20, 30, 20), (-30, -20, -20, 20), (-20, 20, 20, 30)])
def test_a_wall_casts_its_exact_shadow(box):
    assert zone_among(buildings(box)).area == pytest.approx(0.75 * math.pi * RADIUS_M**2 + 400, rel=0.002)


def test_the_zone_follows_a_street_between_terraces():
    terraces = [(x, y, x + 10, y + 12) for x in range(-150, 150, 10) for y in (8, -20)]
    assert zone_among(buildings(*terraces)).area == pytest.approx(16 * 2 * RADIUS_M, rel=0.01)


def test_a_courtyard_encloses_the_zone():
    block = shapely.box(-30, -30, 30, 30).difference(shapely.box(-10, -10, 10, 10))
    assert zone_among(layer([block])).area == pytest.approx(400, rel=0.001)


def test_the_building_that_carries_the_antenna_casts_no_shadow():
    bent = shapely.box(-5, -5, 40, 40).difference(shapely.box(5, -5, 30, 30))
    assert zone_among(layer([bent])).equals(zone_among(None))


def test_a_directional_antenna_points_clockwise_from_north():
    zone = zone_among(None, PRESETS["panel"], aim_deg=[90])
    assert hears(zone, 200, 0)
    assert not any(hears(zone, *point) for point in [(-40, 0), (0, 60), (0, -60)])


@given(houses, st.sampled_from(list(PRESETS.values())), st.integers(0, 359))
def test_a_zone_is_valid_and_never_exceeds_its_radius(around, radio, aim):
    zone = zone_among(around, radio, aim_deg=[aim])
    offsets = shapely.get_coordinates(zone) - shapely.get_coordinates(placed(shapely.Point(0, 0)))
    assert zone.is_valid
    assert np.hypot(*offsets.T).max() <= radio.radius_m + 1e-6


@given(houses)
def test_a_zone_is_what_is_in_sight(around):
    site = placed(shapely.Point(0, 0))
    around = around[around.distance(site) > 0]
    zone = zone_among(around)
    points = placed(shapely.points(np.random.default_rng(0).uniform(-74, 74, (300, 2))))
    points = points[shapely.distance(points, zone.boundary) > 1]
    in_sight = ~shapely.intersects(shapely.shortest_line(site, points), around.union_all())
    assert (shapely.contains(zone, points) == in_sight).all()


def test_a_site_has_one_zone_whatever_is_checked_with_it():
    around = buildings(*((x, y, x + 7, y + 7) for x in range(-140, 140, 14) for y in range(-137, 140, 14)))
    many = detection_zones(sites(*((x, 0) for x in range(-20, 20))), Radio(), around)
    assert many.iloc[20].symmetric_difference(zone_among(around)).area < 0.01


def test_an_absurd_radius_is_refused():
    with pytest.raises(InputError, match="bluesite range"):
        zone_among(None, Radio(tx_power_dbm=60))
