"""The real uv downloads a stand-in for a Python, behind a proxy that inspects TLS."""

import json
import platform
import sys
import sysconfig
import tarfile
from pathlib import Path

import pytest
import uv

from plugin.runtime.environments import environment_from_uv
from plugin.runtime.errors import PluginError
from plugin.runtime.pythons import Computer
from tests.plugin.runtime.inspecting_proxy import HOST
from tests.plugin.runtime.recorder import Recorder, program

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the stand-in is a shell script")
MINOR = sys.version_info.minor


@pytest.fixture
def downloads(proxy, tmp_path, monkeypatch):
    """uv's list of Pythons, with one entry: a script that starts this Python."""
    monkeypatch.setattr("plugin.runtime.environments.MINORS", (MINOR,))
    tree = tmp_path / "python"
    program(tree / f"bin/python3.{MINOR}", f'exec "{Path(sys.executable).resolve()}" "$@"')
    (tree / f"lib/python3.{MINOR}").mkdir(parents=True)
    settings = f"{sysconfig._get_sysconfigdata_name()}.py"
    (tree / f"lib/python3.{MINOR}" / settings).write_text(
        "# system configuration generated and used by the sysconfig module\n"
        "build_time_vars = {'prefix': '/install'}\n"
    )
    with tarfile.open(tmp_path / "python.tar.gz", "w:gz") as archive:
        archive.add(tree, "python")
    proxy.files["/python.tar.gz"] = (tmp_path / "python.tar.gz").read_bytes()
    entry = {
        "name": "cpython", "arch": {"family": platform.machine(), "variant": None}, "os": "linux",
        "libc": "gnu", "major": 3, "minor": MINOR, "patch": sys.version_info.micro, "prerelease": "",
        "url": f"https://{HOST}/python.tar.gz", "sha256": None, "variant": None,
    }  # fmt: skip
    (tmp_path / "downloads.json").write_text(json.dumps({"stand-in": entry}))
    return {"UV_PYTHON_DOWNLOADS_JSON_URL": str(tmp_path / "downloads.json")}


def make(tmp_path, runner):
    computer = Computer("linux", {"PATH": str(Path(uv.find_uv_bin()).parent)}, root=tmp_path)
    return environment_from_uv(tmp_path / "home" / "env", runner, Recorder(), computer)


def test_uv_fetches_a_python_through_the_proxy_into_the_profile(proxy, behind_proxy, downloads, tmp_path):
    python = make(tmp_path, behind_proxy(proxy.authority, **downloads))
    assert proxy.requests == ["/python.tar.gz"]
    assert list((tmp_path / "home" / "python").glob("cpython-*/bin"))
    assert list(python.parents[1].glob("lib/*/site-packages/pip"))


def test_an_unknown_authority_gets_its_remedy(behind_proxy, downloads, tmp_path):
    with pytest.raises(PluginError, match="Manage Certificates"):
        make(tmp_path, behind_proxy(**downloads))
