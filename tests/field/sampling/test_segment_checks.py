import math

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from field.radio.link_budget import Radio
from field.sampling.sample_size import Sampling
from field.sampling.segment_checks import check_segments, usable

TYPICAL = {"length_m": 1000.0, "volume_vph": 2000.0, "cov": 0.15, "from_time_s": 30.0, "to_time_s": 30.0}


def checked(sampling=None, **changes):
    return check_segments(pd.DataFrame([TYPICAL | changes]), sampling or Sampling(), Radio()).iloc[0]


def test_the_figures_of_a_typical_segment():
    row = checked()
    assert (row["samples_required"], row["verdict"]) == (12, "pass")
    assert (row["samples_expected"], row["interval_needed_min"]) == pytest.approx((20, 9))
    assert row["samples_chance"] == pytest.approx(0.9786, abs=1e-4)
    assert row["timing_error"] == pytest.approx(0.816 * Radio().radius_m / 1000, rel=1e-3)
    assert row["timing_error_worst"] == pytest.approx(2 * Radio().radius_m / 1000)


@pytest.mark.parametrize(
    ("changes", "verdict", "advice"),
    [
        ({"volume_vph": 610}, "warn", "report every 30 min"),
        ({"volume_vph": 200}, "fail", "busier road"),
        ({"volume_vph": 0}, "fail", "one flow of traffic"),
        ({"volume_vph": math.nan}, "warn", "supply a count"),
        ({"length_m": 400}, "warn", "427 m apart"),
        ({"length_m": 200}, "fail", "zones can meet"),
        ({"route_bias": -0.08}, "fail", "takes another road"),
        ({"route_bias": 0.04}, "pass", "12 are needed"),
        ({"from_time_s": 0.5}, "warn", "more antenna gain"),
        ({"length_m": math.nan, "from_time_s": math.nan, "to_time_s": math.nan}, "pass", "About 20 samples"),
    ],
)
def test_verdicts_say_what_to_do(changes, verdict, advice):
    row = checked(**changes)
    assert row["verdict"] == verdict
    assert advice in row["notes"]


def test_a_long_reporting_interval_is_honoured():
    assert checked(Sampling(interval_min=120), volume_vph=200)["verdict"] == "pass"


def test_a_known_spread_between_vehicles_replaces_the_segments():
    assert checked(Sampling(vehicle_cov=0.25))["samples_required"] == 27


def maybe(high):
    return st.floats(0, high) | st.just(math.nan)


@given(
    st.lists(st.tuples(maybe(900), maybe(1500), maybe(0.5), maybe(9), maybe(9)), max_size=20),
    st.floats(1, 200),
)
def test_usable_is_exactly_not_failing(rows, interval_min):
    table, sampling = (
        pd.DataFrame(rows, columns=list(TYPICAL), dtype=float),
        Sampling(interval_min=interval_min),
    )
    results = check_segments(table, sampling, Radio())
    assert usable(table, sampling, Radio()).tolist() == (results["verdict"] != "fail").tolist()
    assert results.dtypes.equals(check_segments(pd.DataFrame([TYPICAL]), sampling, Radio()).dtypes)


def test_a_measured_match_rate_replaces_the_usual_one():
    assert checked(match_rate=0.1)["samples_expected"] == pytest.approx(50)
    assert checked(match_rate=math.nan)["samples_expected"] == pytest.approx(20)
