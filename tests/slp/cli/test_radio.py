import json

import pytest

from slp.cli.run import run


def result_of(capsys, line):
    assert run([*line.split(), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_range_gives_a_published_radius(capsys):
    flags = "--tx-power 10 --sensitivity -72 --margin 15 --cable-loss 2.5 --vehicle-loss 0"
    result = result_of(
        capsys, f"range {flags} --tx-gain 0 --rx-gain 0 --wavelength 0.1229 --propagation friis"
    )
    assert result["radius_m"] == pytest.approx(16.4188, abs=1e-4)
    assert sum(line["reply_db"] for line in result["budget"]) == result["max_path_loss_db"] == 64.5


def test_range_answers_the_reverse_question(capsys):
    gain_dbi = result_of(capsys, "range --reach 80")["required_gain_dbi"]
    assert result_of(capsys, f"range --rx-gain {gain_dbi}")["radius_m"] == pytest.approx(80)


def test_range_prints_the_budget_and_plots_a_calibration(capsys, tmp_path):
    (tmp_path / "rssi.csv").write_text("distance_m,rssi_dbm\n5,-53\n20,-69\n60,-80\n")
    assert run(["range", "--calibration", str(tmp_path / "rssi.csv"), "--plot", str(tmp_path / "a.svg")]) == 0
    printed = capsys.readouterr().out
    assert all(words in printed for words in ("Car body loss", "3 readings", "log-distance"))
    assert "measured" in (tmp_path / "a.svg").read_text(encoding="utf-8")


def test_samples(capsys):
    assert result_of(capsys, "samples --cov 0.17 --error 0.05 --confidence 0.95 --method z")["required"] == 45
    result = result_of(capsys, "samples --cov 0.15 --volume 900")
    assert (result["required"], result["expected"], result["interval_needed_min"]) == (12, 9, 20)


@pytest.mark.parametrize(
    "line",
    [
        "range --margin -3",
        "range --reach nan",
        "range --plot chart.txt",
        "range --preset best",
        "range --hardware missing.toml",
        "samples",
        "samples --cov 15",
        "samples --cov 0.1 --confidence 95",
        "samples --cov 0.1 --volume 0",
    ],
)
def test_bad_input_is_one_line(capsys, line):
    assert run(line.split()) == 2
    printed = capsys.readouterr()
    assert (printed.out, len(printed.err.splitlines())) == ("", 1)
