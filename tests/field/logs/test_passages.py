import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from field.logs.passages import Detections, find_passages, order_by


def passages_of(rows, gap_s=120):
    site, time_s, device = np.array(rows, np.int64).reshape(-1, 3).T
    return find_passages(Detections(site, time_s * 1000, device), gap_s, radius_m=100)


def test_repeated_detections_are_one_passage_timed_at_their_middle():
    found = passages_of([(0, 108, 7), (0, 100, 7), (0, 101, 7), (1, 104, 7), (0, 500, 7)])
    assert found.site.tolist() == [0, 1, 0]
    assert found.time_ms.tolist() == [104_000, 104_000, 500_000]
    assert found.detections.tolist() == [3, 1, 1]


def test_a_vehicle_that_queues_is_timed_as_it_leaves():
    assert passages_of([(0, 0, 1), (0, 40, 1), (0, 80, 1)]).time_ms.tolist() == [70_000]


@given(st.lists(st.tuples(st.integers(0, 2), st.integers(0, 2000), st.integers(-2, 2)), max_size=40))
def test_every_detection_is_in_one_passage_whatever_the_order(rows):
    one, other = passages_of(rows), passages_of(sorted(rows))
    assert one.detections.sum() == len(rows)
    assert sorted(zip(one.site, one.time_ms, strict=True)) == sorted(
        zip(other.site, other.time_ms, strict=True)
    )


def test_times_too_far_apart_for_one_key_are_still_sorted():
    assert order_by(np.array([2**40, 0, 2**40]), np.array([2**42, 5, -(2**42)])).tolist() == [1, 2, 0]
