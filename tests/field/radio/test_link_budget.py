import subprocess
import sys
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

import field
from field.core.errors import InputError
from field.radio.link_budget import PRESETS, Radio

radios = st.builds(
    Radio,
    tx_power_dbm=st.floats(-10, 20),
    rx_gain_dbi=st.floats(-5, 15),
    sensitivity_dbm=st.floats(-100, -60),
    propagation=st.sampled_from(["friis", "two-ray", "log-distance"]),
    path_loss_exponent=st.floats(1.5, 5),
    reader_power_dbm=st.none() | st.floats(-10, 20),
    antenna_height_m=st.floats(0.3, 10),
    beamwidth_deg=st.floats(20, 360),
)


def test_free_space_loss_at_1_ghz_and_1_km():
    assert Radio(wavelength_m=0.299792458).path_loss_db(1000) == pytest.approx(92.447783, abs=1e-6)


@pytest.mark.parametrize(("power", "sensitivity", "radius_m"), [(0, -94, 65.3645), (10, -72, 16.4188)])
def test_published_ranges(power, sensitivity, radius_m):
    losses = {"margin_db": 15, "cable_loss_db": 2.5, "vehicle_loss_db": 0}
    radio = Radio(tx_power_dbm=power, sensitivity_dbm=sensitivity, rx_gain_dbi=0, **losses)
    assert radio.radius_m == pytest.approx(radius_m, abs=1e-4)


@pytest.mark.parametrize(
    ("model", "distance_m", "received_w"),
    [("friis", 100, 4.98265e-10), ("two-ray", 500, 4.07891862e-12), ("log-distance", 20, 6.22831e-10)],
)
def test_published_received_power(model, distance_m, received_w):
    loss_db = Radio(wavelength_m=0.125, propagation=model).path_loss_db(distance_m)
    assert 0.05035702 / 10 ** (loss_db / 10) == pytest.approx(received_w, rel=2e-6, abs=0)


def test_two_ray_is_friis_up_to_the_crossover():
    radio = Radio(wavelength_m=0.125, propagation="two-ray")
    assert radio.crossover_m == pytest.approx(226.1946, abs=1e-4)
    assert radio.path_loss_db(226) == replace(radio, propagation="friis").path_loss_db(226)


def test_defaults_reach_about_107_m():
    assert Radio().radius_m == pytest.approx(107, abs=0.5)


def test_the_weaker_direction_sets_the_range():
    assert Radio(reader_power_dbm=4 - 6.0206).radius_m == pytest.approx(Radio().radius_m / 2, rel=1e-4)
    assert Radio(reader_power_dbm=30).radius_m == Radio().radius_m


def test_an_unstated_reader_never_limits_a_strong_device():
    assert Radio(tx_power_dbm=44).radius_m == pytest.approx(100 * Radio().radius_m)


def test_a_high_antenna_reaches_less_far_along_the_ground():
    assert Radio(antenna_height_m=61.5).radius_m == pytest.approx((Radio().radius_m ** 2 - 60**2) ** 0.5)


def test_a_beam_is_3_db_down_at_its_edge():
    panel = PRESETS["panel"]
    assert panel.reach_m([35, -35, 180]) / panel.radius_m == pytest.approx([10**-0.15, 10**-0.15, 0.1])


@given(radios, st.sampled_from(["cable_loss_db", "vehicle_loss_db", "margin_db"]), st.floats(0, 40))
def test_more_loss_never_lengthens_range(radio, name, extra_db):
    assert replace(radio, **{name: getattr(radio, name) + extra_db}).radius_m <= radio.radius_m


@given(radios, st.floats(-720, 720))
def test_no_direction_beats_the_aim(radio, angle):
    assert 0 <= radio.reach_m(angle) <= radio.radius_m


@given(radios, st.floats(15, 60))
def test_the_gain_for_a_distance_reaches_it(radio, distance_m):
    gain_dbi = radio.gain_to_reach_dbi(distance_m)
    if abs(gain_dbi) <= 40:
        assert replace(radio, rx_gain_dbi=gain_dbi).radius_m == pytest.approx(distance_m)


def test_detection_levels_off_at_the_share_seen_in_the_field():
    assert Radio().detection_chance([0, 5.12, 600]) == pytest.approx([0, 0.8 * 0.99, 0.8])


@pytest.mark.parametrize("wrong", [{"sensitivity_dbm": 90}, {"margin_db": -1}, {"wavelength_m": 0}])
def test_impossible_figures_are_refused(wrong):
    with pytest.raises(InputError, match="cannot be"):
        Radio(**wrong)


def test_public_names_resolve_and_the_radio_needs_no_geopandas():
    assert all(getattr(field, name).__doc__ for name in field.__all__)
    script = "import sys; from field import Radio, CrewOptions; sys.exit('geopandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
