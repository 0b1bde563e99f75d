import numpy as np
import pytest

from field.core.errors import InputError
from field.radio.calibration import calibrate
from field.radio.link_budget import Radio

DISTANCES = np.array([5, 10, 20, 40, 80])
# The default radio sends 5.75 dBm net, so this is 42 dB at 1 m with exponent 2.5.
RSSI = 5.75 - 42 - 25 * np.log10(DISTANCES)


def test_the_fit_recovers_the_model():
    fit = calibrate(Radio(), DISTANCES, RSSI)
    assert (fit.radio.path_loss_exponent, fit.radio.reference_loss_db) == pytest.approx((2.5, 42))
    assert fit.radio.radius_m == pytest.approx(10 ** ((80.75 - 42) / 25))
    assert fit.path_loss_db == pytest.approx(fit.radio.path_loss_db(DISTANCES))
    assert fit.warnings == ()


def test_readings_from_a_car_do_not_pay_for_its_body_twice():
    outside = calibrate(Radio(), DISTANCES, RSSI).radio.radius_m
    assert calibrate(Radio(), DISTANCES, RSSI - 9, in_vehicle=True).radio.radius_m == pytest.approx(outside)


def test_weak_support_is_a_warning():
    assert "farther out" in calibrate(Radio(), DISTANCES / 10, RSSI + 25).warnings[0]
    assert "--margin" in calibrate(Radio(), DISTANCES, RSSI + np.array([8, -8, 0, -8, 8])).warnings[0]


@pytest.mark.parametrize(
    ("distances", "rssi", "cause"),
    [
        ([10, 10, 20], [-60, -61, -70], "three or more distances"),
        ([], [], "three or more distances"),
        (DISTANCES, RSSI[::-1], "no street has"),
        (DISTANCES, -RSSI, "RSSI in dBm"),
        ([0, 10, 20], [-40, -60, -70], "above 0 m"),
    ],
)
def test_readings_that_prove_nothing_are_refused(distances, rssi, cause):
    with pytest.raises(InputError, match=cause):
        calibrate(Radio(), distances, rssi)
