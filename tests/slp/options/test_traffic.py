from pathlib import Path

import pytest

from field.core.options import options_of
from slp.errors import InputError
from slp.options.hardware import HardwareOptions
from slp.options.needs import unmet_needs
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


def test_every_option_that_qualifies_a_file_needs_that_file():
    def idle(**given):
        return {
            name for names, _ in unmet_needs(TrafficOptions(**given), HardwareOptions()) for name in names
        }

    qualifiers = {item.name for item in options_of(TrafficOptions) if item.kind is not Path}
    assert qualifiers <= idle()
    assert idle() - idle(counts="c.csv") >= {"count_field", "match_distance_m"}
    assert not qualifiers & idle(counts="c.csv", history="h.csv", od="od.csv", zones="z.gpkg")
