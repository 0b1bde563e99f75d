import numpy as np
import pyarrow as pa
from hypothesis import given
from hypothesis import strategies as st

from slp.formats.tables.times import Stamps
from slp.matching.reading.log_times import without_minutes

DAYS = ["2025-03-04T", "2025-03-04 ", "12/03/2010 ", "", "é", "2025-02-30 "]
CLOCKS = ["07:15:09", "7:59:59.25", "11:05:30.123456", "07:15", "07:61:00", "07:15:6", "07:1x:00", ":", ""]
ENDINGS = ["", "Z", "+01:00", " PM", ".", "-0530"]
CELLS = st.tuples(*map(st.sampled_from, (DAYS, CLOCKS, ENDINGS))).map("".join)


@given(st.lists(CELLS, min_size=2, max_size=30))
def test_the_short_cut_gives_the_times_that_the_table_reader_does(texts):
    cells = pa.array(texts)[1:]
    zeroed, taken_ms = without_minutes(cells)
    quick, slow = (Stamps(column).times("mdy") for column in (zeroed, cells))
    np.testing.assert_array_equal(quick.clock + taken_ms.astype("timedelta64[ms]"), slow.clock)
    np.testing.assert_array_equal(quick.offset_min, slow.offset_min)


def test_times_within_one_hour_become_one_value():
    zeroed, taken_ms = without_minutes(
        pa.array(["2025-03-04T07:15:09.5+01:00", "2025-03-04T07:00:01.0+01:00"])
    )
    assert set(zeroed.to_pylist()) == {"2025-03-04T07:00:00.0+01:00"}
    assert taken_ms.tolist() == [909_500, 1000]
