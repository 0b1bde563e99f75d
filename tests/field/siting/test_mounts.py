import math

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from field.core.roads import half_width_m
from field.core.surroundings import Surroundings
from field.radio.link_budget import PRESETS, Radio
from field.siting.mounts import place_mounts
from tests.field.streets import (
    buildings,
    crossroads,
    layer,
    local,
    main_street,
    motorway,
    poles,
    roads,
    sites,
    street,
)


def mount_at(point, links, radio=None, **around):
    return place_mounts(sites(point).geometry, links, Surroundings(**around), radio or Radio()).iloc[0]


def test_with_no_pole_a_corner_is_proposed():
    mount = mount_at((0, 0), crossroads())
    assert (mount["mount"], mount["pole_id"], mount["height_m"]) == ("roadside", "", 1.5)
    assert math.isnan(mount["aim_deg"])
    assert all(4.7 < abs(offset) < 12 for offset in local(mount.geometry))


def test_a_signal_pole_beats_a_nearer_street_light():
    mount = mount_at((0, 0), crossroads(), poles=poles(L1=("lamp", 6, 6), P7=("signal", -9, 9)))
    assert (mount["mount"], mount["pole_id"], local(mount.geometry)) == ("signal", "P7", (-9, 9))


def test_a_signal_drawn_on_the_centre_line_is_no_pole():
    mount = mount_at((0, 0), crossroads(), poles=poles(P1=("signal", 0, 0)))
    assert (mount["mount"], mount["pole_id"]) == ("junction", "")


def test_a_pole_behind_a_building_is_passed_over():
    known = poles(hidden=("signal", 0, 24), clear=("lamp", 20, -5))
    assert (
        mount_at((0, 0), roads(main_street()), poles=known, buildings=buildings((-40, 8, 40, 20)))["pole_id"]
        == "clear"
    )


def test_a_motorway_is_served_from_its_verge_not_its_median():
    _, y = local(mount_at((0, 12), motorway(24)).geometry)
    assert -10 < y < -6.3 or 30.3 < y < 34


def test_the_lanes_go_on_where_the_map_is_cut():
    links = roads(
        *(street((-900, y), (x, y), oneway=True, lanes=2.0) for x, y in [(0, 0), (-15, 7), (-15, -7)])
    )
    assert abs(local(mount_at((0, 0), links).geometry)[1]) > 10.3


def test_a_tight_street_gets_a_wall_bracket():
    mount = mount_at(
        (500, 0), roads(main_street()), buildings=buildings((0, 3.9, 900, 60), (0, -60, 900, -3.9))
    )
    assert mount["mount"] == "wall"
    assert 3.3 < abs(local(mount.geometry)[1]) < 3.9


def test_a_long_bridge_gets_a_parapet_bracket():
    assert mount_at((500, 0), roads(main_street(bridge=True)))["mount"] == "bridge"


def test_a_tram_track_is_kept_clear():
    track = layer([shapely.LineString([(-900, -5), (900, -5)])])
    assert local(mount_at((500, -1), roads(main_street()), railways=track).geometry)[1] > 0


@pytest.mark.parametrize("point", [(500, 0), (500, 900)])
def test_where_there_is_no_free_spot_it_says_so(point):
    mount = mount_at(point, roads(main_street()), buildings=buildings((0, -99, 900, 99)))
    assert (mount["mount"], local(mount.geometry)) == ("none", point)


def test_a_directional_antenna_looks_along_the_road():
    assert (
        min(
            abs(mount_at((500, 0), roads(main_street()), PRESETS["panel"])["aim_deg"] - aim)
            for aim in (90, 270)
        )
        <= 20
    )


@given(st.integers(0, 10_000))
def test_a_mount_is_never_in_a_lane_or_a_building(seed):
    chance = np.random.default_rng(seed)
    links = roads(
        *(street(*chance.uniform(-90, 90, (3, 2)), lanes=float(chance.integers(1, 4))) for _ in range(4))
    )
    houses = buildings(*((x, y, x + 20, y + 12) for x, y in chance.uniform(-90, 90, (15, 2))))
    lamps = poles(**{f"L{n}": ("lamp", *chance.uniform(-90, 90, 2)) for n in range(15)})
    mounts = place_mounts(links.centroid, links, Surroundings(houses, lamps), Radio())
    found = mounts.geometry[mounts["mount"] != "none"].to_numpy()[:, None]
    assert len(found)
    assert (shapely.distance(found, links.geometry.to_numpy()) >= half_width_m(links) - 1e-6).all()
    assert not shapely.intersects(found, houses.geometry.to_numpy()).any()


def test_a_short_range_radio_stays_in_the_median_to_hear_both_sides():
    assert 6.3 < local(mount_at((0, 12), motorway(24), Radio(rx_gain_dbi=-7)).geometry)[1] < 17.7
