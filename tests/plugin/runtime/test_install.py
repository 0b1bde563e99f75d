import sys

import pytest

from plugin.runtime import install
from plugin.runtime.child import Runner
from plugin.runtime.errors import PluginError
from plugin.runtime.pythons import Computer
from tests.plugin.runtime.recorder import Recorder, program

# A venv without pip is made in a moment.
QUICK_PYTHON = (
    f"""case "$*" in *"-m venv"*) set -- "$@" --without-pip;; esac; exec "{sys.executable}" "$@" """
)
QUICK_UV = f"""for folder; do :; done; exec "{sys.executable}" -m venv --without-pip "$folder" """
# Makes an environment whose pip cannot reach its index.
OFFLINE_PYTHON = """
case "$*" in
*"-m venv"*) for folder; do :; done; mkdir -p "$folder/bin"; cp "$0" "$folder/bin/python";;
*"-m pip"*) echo "WARNING: Retrying after NewConnectionError" >&2; exit 1;;
esac
"""


def linux(root):
    return Computer("linux", {"PATH": f"{root}/usr/bin"}, root / "qgis", root / "usr", 11, root)


def test_a_python_that_cannot_make_an_environment_is_passed_over(tmp_path):
    program(tmp_path / "usr/bin/python3.11", 'case "$*" in *"-m venv"*) echo no ensurepip; exit 1;; esac')
    program(tmp_path / "usr/bin/python3.12", QUICK_PYTHON)
    log = Recorder()
    assert (
        install.make_environment(tmp_path / "env", Runner(), log, linux(tmp_path)).parent.parent.name == "env"
    )
    assert log.lines[0] == ("detail", f"Not using {tmp_path}/usr/bin/python3.11: no ensurepip")
    assert "python3.12" in log.lines[1][1]


def test_uv_supplies_a_python_when_none_suits(tmp_path):
    program(tmp_path / "usr/bin/python3", "echo too old; exit 1")
    program(tmp_path / "usr/bin/uv", QUICK_UV)
    assert install.make_environment(tmp_path / "env", Runner(), Recorder(), linux(tmp_path)).is_file()


def test_with_no_python_and_no_uv_the_remedy_is_named(tmp_path):
    with pytest.raises(PluginError, match="python3-venv"):
        install.make_environment(tmp_path / "env", Runner(), Recorder(), linux(tmp_path))


def test_offline_the_earlier_engine_stays(tmp_path, monkeypatch):
    home = tmp_path / "home"
    program(home / "env-earlier/bin/python", "")
    program(tmp_path / "usr/bin/python3.11", OFFLINE_PYTHON)
    monkeypatch.setattr(install, "SOURCE", home / "env-earlier")
    with pytest.raises(PluginError, match="check your connection"):
        install.install(home, tmp_path, Runner(), Recorder(), linux(tmp_path))
    assert [path.name for path in home.iterdir()] == ["env-earlier"]
