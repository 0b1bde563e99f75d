"""The choice among Pythons, with shell scripts that stand for them."""

import json

import pytest

from plugin.runtime import install
from plugin.runtime.child import Runner
from plugin.runtime.errors import PluginError
from plugin.runtime.libraries import Wheels
from plugin.runtime.pythons import Computer
from tests.plugin.runtime.recorder import Recorder, program

NO_WHEEL = 'echo "ERROR: No matching distribution found for numba>=0.61" >&2; exit 1'


def python(path, venv=":", pip=":", engine="echo {}"):
    make = 'for folder; do :; done; mkdir -p "$folder/bin"; cp "$0" "$folder/bin/python"'
    steps = {"-m venv": f"{venv}; {make}", "-m pip install": pip, "-m slp": engine}
    return program(path, 'case "$*" in ' + " ".join(f'*"{x}"*) {y};;' for x, y in steps.items()) + " esac")


@pytest.fixture
def set_up(tmp_path, monkeypatch):
    program(tmp_path / "home/env-earlier/bin/python", "")
    monkeypatch.setattr(install, "version", lambda: "1.0.0")
    monkeypatch.setattr(install, "SOURCE", program(tmp_path / "plugin/pyproject.toml", "").parent)
    computer = Computer(
        "linux", {"PATH": f"{tmp_path}/usr/bin"}, tmp_path / "qgis", tmp_path / "usr", 11, tmp_path
    )
    return lambda wheels=None: install.SetUp(
        tmp_path / "home", tmp_path, Runner(), Recorder(), computer, wheels
    ).install()


@pytest.mark.parametrize(
    "fault",
    [
        {"venv": "echo no ensurepip; exit 1"},
        {"pip": NO_WHEEL},
        {"engine": "echo DLL load failed >&2; exit 1"},
    ],
)
def test_a_python_that_cannot_run_the_engine_is_passed_over(set_up, tmp_path, fault):
    python(tmp_path / "usr/bin/python3.11", **fault)
    second = python(tmp_path / "usr/bin/python3.12")
    made = set_up()
    assert json.loads((tmp_path / "home/engine.json").read_text())["base"] == str(second)
    assert list(tmp_path.glob("home/env-*")) == [made.parents[1]]


def test_uv_supplies_a_python_when_none_has_wheels(set_up, tmp_path):
    python(tmp_path / "usr/bin/python3", pip=NO_WHEEL)
    fetched = python(tmp_path / "fetched")
    program(tmp_path / "usr/bin/uv", f'for folder; do :; done; exec "{fetched}" -m venv "$folder"')
    assert set_up().read_text() == fetched.read_text()


def test_with_no_python_and_no_uv_the_remedy_is_named(set_up):
    with pytest.raises(PluginError, match="python3-venv"):
        set_up()


def test_wheels_for_another_python_name_it_and_nothing_is_downloaded(set_up, tmp_path):
    python(tmp_path / "usr/bin/python3", pip=NO_WHEEL)
    program(tmp_path / "usr/bin/uv", f'touch "{tmp_path}/uv ran"')
    wheels = program(tmp_path / "wheels/numba-0.61-cp312-cp312-win_amd64.whl", "").parent
    with pytest.raises(PluginError, match=r"no ready-built numba.*install Python 3\.12, which its libraries"):
        set_up(Wheels(wheels))
    assert not (tmp_path / "uv ran").exists()


@pytest.mark.parametrize(
    ("printed", "remedy"),
    [("NewConnectionError", "check your connection"), ("No space left on device", "disk is full")],
)
def test_an_obstacle_ends_the_set_up_and_the_earlier_engine_stays(set_up, tmp_path, printed, remedy):
    python(tmp_path / "usr/bin/python3.11", pip=f"echo {printed} >&2; {NO_WHEEL}")
    python(tmp_path / "usr/bin/python3.12")
    with pytest.raises(PluginError, match=remedy):
        set_up()
    assert [path.name for path in (tmp_path / "home").iterdir()] == ["env-earlier"]
