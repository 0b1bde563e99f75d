import math

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from slp.formats.roads.osm.tags import ROAD_TAGS, road_attributes, speed_kph


def road(**tags):
    return road_attributes(pd.DataFrame([{"highway": "primary", **tags}])).iloc[0]


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        ("50", 50),
        ("30 mph", 48.28),
        ("none", 130),
        ("walk", 7),
        ("DE:urban", 50),
        ("50;30", 40),
        ("DE:zone30", 30),
    ],
)
def test_speeds(value, expected):
    assert speed_kph(value) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("value", ["", "signals", "0", "9999"])
def test_a_speed_that_says_nothing_is_unknown(value):
    assert math.isnan(speed_kph(value))


@pytest.mark.parametrize(
    ("tags", "oneway"),
    [
        ({}, False),
        ({"highway": "motorway"}, True),
        ({"highway": "motorway", "oneway": "no"}, False),
        ({"junction": "circular"}, True),
        ({"oneway": "Yes"}, True),
        ({"oneway": "-1"}, True),
    ],
)
def test_one_way(tags, oneway):
    assert road(**tags).oneway == oneway


@pytest.mark.parametrize(
    ("tags", "lanes"),
    [({"lanes": "4"}, (2, 2)), ({"lanes": "3", "lanes:forward": "2"}, (2, 1)), ({"lanes": "1"}, (1, 1))],
)
def test_lanes_are_shared_between_directions(tags, lanes):
    found = road(**tags)
    assert (found.lanes_forward, found.lanes_backward) == lanes


def test_the_narrowest_access_tag_decides():
    assert "closed" in road(access="private").reason
    assert road(access="no", motor_vehicle="yes").reason == ""
    assert "footway" in road(highway="footway").reason


@given(
    st.dictionaries(
        st.sampled_from(ROAD_TAGS), st.text(max_size=12) | st.sampled_from(["inf", "nan", "1e999"])
    )
)
def test_any_tags_give_sane_values(tags):
    found = road(**tags)
    assert math.isnan(found.speed_kph) or 3 <= found.speed_kph <= 200
    assert math.isnan(found.lanes_forward) or 1 <= found.lanes_forward <= 20
    assert -9 <= found.level <= 9
