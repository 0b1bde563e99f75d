import numpy as np

from field.logs.filters import Fate, SpeedLimits
from field.logs.passages import Detections, find_passages
from field.logs.trips import match_trips
from tests.reader_logs import road_layout

LAYOUT = road_layout()


def trips_of(*visits, bad_clocks=()):
    site = np.array(["ABCDE".index(name) for name, _ in visits])
    heard = Detections(site, np.array([time_s * 1000 for _, time_s in visits]), np.zeros(len(site), int))
    trips = match_trips(find_passages(heard, 120, 100), LAYOUT, SpeedLimits(2, 200), bad_clocks)
    ids = LAYOUT.pairs["segment_id"]
    return [(ids[row.pair], row.time_s, Fate(row.fate)) for row in trips.itertuples()]


def test_there_and_back_is_a_trip_in_each_direction():
    assert trips_of(("A", 0), ("B", 80), ("B", 3000), ("A", 3090)) == [
        ("A_B", 80, Fate.KEPT),
        ("B_A", 90, Fate.KEPT),
    ]


def test_the_wait_between_two_trips_the_same_way_is_no_trip_back():
    assert trips_of(("A", 0), ("B", 80), ("A", 400), ("B", 485)) == [
        ("A_B", 80, Fate.KEPT),
        ("A_B", 85, Fate.KEPT),
        ("B_A", 320, Fate.SEPARATE_TRIPS),
    ]


def test_a_missed_arrival_does_not_lengthen_the_next_trip():
    assert trips_of(("A", 0), ("A", 600), ("B", 680)) == [("A_B", 80, Fate.KEPT)]


def test_a_device_heard_off_the_segment_made_a_detour_unless_that_clock_is_wrong():
    visits = (("A", 0), ("E", 50), ("B", 100))
    assert trips_of(*visits) == [("A_B", 100, Fate.DETOUR)]
    assert trips_of(*visits, bad_clocks=[4]) == [("A_B", 100, Fate.KEPT)]
