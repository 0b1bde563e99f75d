from dataclasses import replace

import pandas as pd
import pytest

from slp.report.columns import with_fixed_columns
from slp.report.roads import _cross_street, _runs, journeys_of, measured_roads


def test_a_road_lists_its_sensors_in_order_and_leaves_out_what_fails(plan):
    (road,) = measured_roads(with_fixed_columns(replace(plan, segments=plan.segments.iloc[[2, 3, 0, 1]])))
    (run,) = road["runs"]
    assert [(stop.site_id, bool(stop.onward), bool(stop.back)) for stop in run] == [
        ("007", True, True),
        ("=1+1", True, False),
        ("S3", False, False),
    ]
    assert road["km"] == pytest.approx(2)


@pytest.mark.parametrize(
    ("segments", "runs"),
    [
        ("bc ab cb ba", ["abc"]),
        ("ab bc ca", ["abca"]),
        ("ab cd de", ["cde", "ab"]),
        ("ab bc ca cb", ["abca"]),
    ],
)
def test_segments_join_into_runs(segments, runs):
    table = pd.DataFrame([list(ends) for ends in segments.split()], columns=["from_site", "to_site"])
    assert ["".join(run) for run in _runs(table)] == runs


def test_a_sensor_is_named_by_its_cross_street():
    names = ("Main St & 5th Ave", "Oak Rd near Main St", "Main St", "A & B")
    assert [_cross_street(name, "Main St") for name in names] == ["5th Ave", "Oak Rd", "Main St", "A & B"]


def test_a_journey_has_its_own_direction_only(plan):
    (journey,) = journeys_of(with_fixed_columns(plan))
    assert [stop.onward["segment_id"] for stop in journey["stations"][:-1]] == ["a", "c"]
    assert not any(stop.back for stop in journey["stations"])
