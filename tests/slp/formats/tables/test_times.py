import datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from slp.errors import InputError
from slp.formats.tables.read_table import table_of
from slp.options.reading import ReadOptions


def times(*cells, **options):
    return table_of(pd.DataFrame({"time": cells}), "t.csv", ReadOptions(**options)).times("time")


@pytest.mark.parametrize(
    "text",
    [
        "2024-03-14T17:05:00", "2024-03-14 17:05", "2024/03/14 17:05:00.000", "14/03/2024 17:05",
        "14-03-24 17:05", "3/14/2024 5:05:00 PM", "14.03.2024 17.05", "14 Mar 2024 17:05",
        "Thursday, March 14th, 2024 5:05 p.m.",
        "14-MAR-24 17:05", "20240314170500", "20240314T170500", "45365.711805556", "2024年3月14日 17:05",
    ],
)  # fmt: skip
def test_usual_spellings(text):
    assert times(text).clock[0] == np.datetime64("2024-03-14T17:05")


@pytest.mark.parametrize(
    "text", ["2024-03-14T17:05+01:00", "2024-03-14 16:05:00Z", "2024-03-14 11:05 -0500", "1710432300"]
)
def test_an_offset_gives_the_true_moment(text):
    assert times(text).utc("Asia/Tokyo")[0] == np.datetime64("2024-03-14T16:05")
    assert times(text).local("Europe/Copenhagen")[0] == np.datetime64("2024-03-14T17:05")


def test_times_with_no_offset_are_local_unless_their_zone_is_given():
    summer = times("2024-07-01 06:00")
    assert summer.local("Europe/Copenhagen")[0] == np.datetime64("2024-07-01T06:00")
    assert summer.local("Europe/Copenhagen", "UTC")[0] == np.datetime64("2024-07-01T08:00")
    assert np.isnat(times("2024-10-27 02:30").utc("Europe/Copenhagen")[0])


def test_a_doubtful_date_needs_another_row_or_the_option():
    with pytest.raises(InputError, match="--date-order"):
        times("03/04/2024")
    assert times("03/04/2024", "03/14/2024").clock[0] == np.datetime64("2024-03-04")
    assert times("03/04/2024", date_order="dmy").clock[0] == np.datetime64("2024-04-03")


@pytest.mark.parametrize(
    "text", ["2023-02-29 07:00", "14/03/2024 25:00", "3/14/2024 17:05 PM", "07:15", "soon", ""]
)
def test_what_is_no_time_is_refused(text):
    with pytest.raises(InputError, match="feature 2, column time"):
        times("2024-03-14", text)


@given(
    st.datetimes(datetime.datetime(1971, 1, 1), datetime.datetime(2068, 1, 1)),
    st.sampled_from(["%m/%d/%Y %I:%M:%S %p", "%d.%m.%y %H:%M:%S", "%d %b %Y %H:%M:%S", "%Y%m%d%H%M%S"]),
)
def test_any_moment_reads_back(moment, spelling):
    assert times(moment.strftime(spelling), date_order="mdy").clock[0] == np.datetime64(moment, "s")
