import numpy as np
import pytest

from field.logs.clocks import find_clock_errors, find_daily_errors
from field.logs.passages import find_passages
from tests.reader_logs import drive, road_layout

BOTH_WAYS = ["ABCDEF", "FEDCBA"]
LAYOUT = road_layout(site_count=6)


def errors_in(traffic, deployment=LAYOUT, find=find_clock_errors, **fast_s):
    traffic.rows["time_s"] += traffic.rows["site_id"].map(fast_s).fillna(0)
    found = find(find_passages(traffic.detections(deployment), 120, 100), deployment)
    return {deployment.sites["site_id"][error.site]: error for error in found}


@pytest.mark.parametrize("site", "AC")
@pytest.mark.parametrize("fast_s", [40, -45, 80, -300, 3600, -86_400 * 365])
def test_the_wrong_clock_is_found_and_measured(site, fast_s):
    found = errors_in(drive(BOTH_WAYS, 80.0), **{site: fast_s})
    assert list(found) == [site]
    assert found[site].sure
    assert found[site].fast_s == pytest.approx(fast_s, abs=3)


def test_an_error_that_a_queue_and_a_poor_plan_could_explain_is_only_reported():
    (error,) = errors_in(drive(BOTH_WAYS, 80.0), C=20).values()
    assert (error.sure, round(error.fast_s, -1)) == (False, 20)


@pytest.mark.parametrize("seed", range(24))
def test_a_queue_at_a_stop_line_gets_no_clock_corrected(seed):
    """The plan has 80 s for each pair, and is up to a quarter out."""
    random = np.random.default_rng(seed)
    queued, delay_s = random.choice(list("ABCDEF"), 1 + seed % 2), random.choice([25, 40, 60])
    time_s = {}
    for start, end in zip(LAYOUT.pairs["from_site"], LAYOUT.pairs["to_site"], strict=True):
        # On every third seed, the plan's errors are those that look most like a clock's.
        share = random.uniform(0.75, 1.25) if seed % 3 else 0.75 if start in queued else 1.0
        time_s[start, end] = 80 * share + delay_s * (end in queued)
    assert not any(error.sure for error in errors_in(drive(BOTH_WAYS, time_s, seed=seed)).values())


def test_two_wrong_clocks_are_both_found():
    found = errors_in(drive(BOTH_WAYS, 80.0), B=120, E=-70)
    assert {site: round(error.fast_s, -1) for site, error in found.items()} == {"B": 120, "E": -70}


@pytest.mark.parametrize(
    "jam",
    [lambda site, _: 3 if site == "B" else 1, lambda _, now_s: 1 + 3 * (now_s > 3000), lambda *_: 2.5],
    ids=["at one site", "most of the time", "everywhere"],
)
def test_congestion_is_no_clock_error(jam):
    assert errors_in(drive(BOTH_WAYS, 80.0, jam=jam)) == {}


@pytest.mark.parametrize(
    "delays", [{"jam": lambda _, now_s: 1 + 2 * (now_s > 5000)}, {"stop_s": (160, 160)}], ids=["jam", "stops"]
)
def test_slow_trips_on_a_road_driven_one_way_are_not_taken_for_the_other_direction(delays):
    assert errors_in(drive(["ABCDEF"], 80.0, **delays)) == {}
    assert errors_in(drive(["AB"], 250.0, **delays)) == {}


def test_a_poor_plan_gets_no_clock_corrected():
    ends = zip(LAYOUT.pairs["from_site"], LAYOUT.pairs["to_site"], strict=True)
    pairs, random = list(ends), np.random.default_rng(0)
    for seed in range(8):
        traffic = drive(BOTH_WAYS, {pair: random.uniform(55, 160) for pair in pairs}, trips=60, seed=seed)
        assert not any(error.sure for error in errors_in(traffic).values())


def test_the_end_of_a_one_way_road_is_suspected_but_not_corrected():
    found = errors_in(drive(["ABCDEF"], 80.0), road_layout(site_count=6, both_ways=False), F=-55)
    assert [(site, error.sure) for site, error in found.items()] == [("F", False)]


def test_a_clock_that_is_wrong_on_one_day_is_found_on_that_day():
    traffic = drive(BOTH_WAYS, 80.0, trips=400, hours=66)
    traffic.rows.loc[(traffic.rows["site_id"] == "C") & (traffic.rows["time_s"] > 42 * 3600), "time_s"] += 200
    error = errors_in(traffic, find=find_daily_errors)["C"]
    assert (np.datetime64(error.day, "D"), round(error.fast_s, -1)) == (np.datetime64("2025-03-06"), 200)
