import pytest

from slp.errors import InputError
from slp.options.traffic import TrafficOptions


def test_a_window_is_minutes_after_midnight():
    assert TrafficOptions(window="7:30 - 9").window_minutes() == (450, 540)


@pytest.mark.parametrize(
    "options",
    [
        {"window": "morning"},
        {"window": "7-7"},
        {"window": "7-25"},
        {"time_zone": "Europe"},
        {"zones": "z.gpkg"},
    ],
)
def test_bad_options_are_refused(options):
    with pytest.raises(InputError, match="--" + next(iter(options)).replace("_", "-")):
        TrafficOptions(**options)
