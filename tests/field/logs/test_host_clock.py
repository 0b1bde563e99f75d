import numpy as np

from field.logs.host_clock import errors_against_host_s

RANDOM = np.random.default_rng(0)
SITE, TIME_S = RANDOM.integers(0, 4, 4000), RANDOM.uniform(0, 4 * 3600, 4000)
DELAY_S = RANDOM.uniform(0, 3, 4000)


def errors(fast_s, delay_s):
    return errors_against_host_s(SITE, ((TIME_S + fast_s) * 1000).astype(np.int64), fast_s - delay_s)


def test_a_drifting_clock_is_followed_and_the_others_are_left_alone():
    fast_s = (SITE == 2) * (30 + TIME_S / 400)
    found = errors(fast_s, DELAY_S)
    assert np.abs(found - fast_s).max() < 2.5
    assert not found[SITE != 2].any()


def test_a_host_in_another_time_zone_is_no_error():
    assert not errors(np.zeros(4000), DELAY_S + 6 * 3600).any()


def test_uploads_in_batches_say_nothing_of_the_clock():
    found = errors(np.zeros(4000), np.where(SITE == 1, 300 - TIME_S % 300, DELAY_S))
    assert np.isnan(found[SITE == 1]).all()
    assert not found[SITE != 1].any()
