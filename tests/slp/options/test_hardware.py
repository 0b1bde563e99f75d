import pytest

from slp.errors import InputError
from slp.options.hardware import HardwareOptions, radio_from
from slp.planning.loading import load_options


def test_flags_beat_the_file_which_beats_the_preset(tmp_path):
    path = tmp_path / "reader.toml"
    path.write_text("# Our reader\n[radio]\nrx-gain = 12\nsensitivity_dbm = -85\n")
    radio = radio_from(HardwareOptions(preset="panel", hardware=path), {"sensitivity_dbm": -80})
    assert (radio.beamwidth_deg, radio.rx_gain_dbi, radio.sensitivity_dbm) == (70, 12, -80)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("rx-gian = 5", "did you mean"),
        ("sensitivity = 90", "below 0"),
        ("", "no radio option"),
        ("= 5", "TOML"),
    ],
)
def test_a_faulty_file_is_named(tmp_path, content, cause):
    (tmp_path / "reader.toml").write_text(content)
    with pytest.raises(InputError, match=rf"reader\.toml.*{cause}"):
        radio_from(HardwareOptions(hardware=tmp_path / "reader.toml"), {})


@pytest.mark.parametrize(
    "content",
    [
        "distance_m,rssi_dbm\n3.048,-48.35\n30.48,-73.35\n304.8,-98.35\n",
        "Site survey\n\nDistance (ft);RSSI (dBm)\n10;-48,35\n100;-73,35\n1000;-98,35\n",
    ],
)
def test_a_calibration_table_sets_the_model(tmp_path, content):
    (tmp_path / "rssi.csv").write_text(content)
    radio = load_options(calibration=tmp_path / "rssi.csv").radio
    assert radio.propagation == "log-distance"
    assert (radio.path_loss_exponent, radio.reference_loss_db) == pytest.approx((2.5, 42), abs=0.01)


def test_a_bad_reading_is_pointed_at(tmp_path):
    (tmp_path / "rssi.csv").write_text("distance,rssi\n5,-50\n10,60\n20,-70\n")
    with pytest.raises(InputError, match="row 3, column rssi"):
        load_options(calibration=tmp_path / "rssi.csv")


def test_a_calibration_and_another_model_conflict(tmp_path):
    with pytest.raises(InputError, match="one or the other"):
        radio_from(HardwareOptions(calibration=tmp_path / "rssi.csv"), {"propagation": "friis"})
