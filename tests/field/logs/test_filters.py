import numpy as np
import pytest

from field.logs.filters import Fate, SpeedLimits, fates_by_time


def steady(count=60, headway_s=60.0):
    return np.arange(count) * headway_s, 80 * np.random.default_rng(1).lognormal(0, 0.08, count)


@pytest.mark.parametrize("stopped", [[0], [59], [0, 1, 2], [20, 21, 22, 23]])
def test_stops_are_dropped_even_in_a_row_or_at_an_end(stopped):
    start_s, time_s = steady()
    time_s[stopped] += 600
    assert np.flatnonzero(fates_by_time(start_s, time_s, 80, 1000)).tolist() == stopped


@pytest.mark.parametrize(("first", "last", "headway_s"), [(20, 35, 60), (20, 24, 400), (56, 60, 60)])
def test_a_sudden_jam_is_kept_even_with_few_samples(first, last, headway_s):
    start_s, time_s = steady(headway_s=headway_s)
    time_s[first:last] *= 4
    assert not fates_by_time(start_s, time_s, 80, 1000).any()


def test_a_stop_inside_a_jam_is_dropped():
    start_s, time_s = steady()
    time_s[20:45] *= 3
    time_s[30] += 500
    assert np.flatnonzero(fates_by_time(start_s, time_s, 80, 1000)).tolist() == [30]


def test_the_few_who_meet_a_red_light_are_kept():
    start_s, time_s = steady()
    time_s[::6] += 55
    assert not fates_by_time(start_s, time_s, 80, 1000).any()


def test_on_a_motorway_the_same_delay_is_a_detour():
    start_s, time_s = steady()
    time_s[::6] += 55
    assert np.flatnonzero(fates_by_time(start_s, time_s, 80, 2400)).tolist() == list(range(0, 60, 6))


def test_a_lone_slow_match_is_not_believed():
    assert fates_by_time(np.zeros(1), np.array([900.0]), 80, 1000).tolist() == [Fate.STOPPED]
    assert fates_by_time(np.zeros(1), np.array([150.0]), 80, 1000).tolist() == [Fate.KEPT]


def test_speed_limits_allow_for_the_zones():
    fates = SpeedLimits(2, 200).fates(np.array([0, 14, 15, 2000, 2200.0]), length_m=1000, radius_m=100)
    assert fates.tolist() == [Fate.TOO_FAST, Fate.TOO_FAST, Fate.KEPT, Fate.KEPT, Fate.SEPARATE_TRIPS]
