import numpy as np
import pytest

from field.logs.passages import Detections, find_passages
from field.logs.site_trips import count_site_trips
from tests.reader_logs import road_layout


@pytest.mark.parametrize(
    ("visits", "trips"),
    [
        ([("A", 0)], []),
        ([("A", 0), ("B", 80), ("D", 240)], ["AD"]),
        ([("A", 0), ("B", 80), ("C", 1500)], ["AC"]),
        ([("A", 0), ("B", 80), ("C", 4000), ("D", 4080)], ["AB", "CD"]),
        ([("A", 0), ("B", 80), ("C", 160), ("B", 400)], ["AC", "CB"]),
        ([("A", 0), *(("B", at) for at in range(80, 4000, 100)), ("C", 4080)], ["AB", "BC"]),
    ],
    ids=["one site", "a missed site", "a short stop", "a long stop", "turning back", "parked in the zone"],
)
def test_where_a_trip_ends(visits, trips):
    site = np.array(["ABCDE".index(name) for name, _ in visits])
    heard = Detections(site, np.array([time_s * 1000 for _, time_s in visits]), np.zeros(len(site), int))
    counts = count_site_trips(find_passages(heard, 120, 100), road_layout())
    assert ["ABCDE"[row.first] + "ABCDE"[row.last] for row in counts.itertuples()] == trips
