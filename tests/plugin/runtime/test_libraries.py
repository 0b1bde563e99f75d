"""The real pip, with a made-up project, behind a proxy that inspects TLS."""

import io
import subprocess
import sys
import zipfile

import pytest

from plugin.runtime.child import python_command
from plugin.runtime.errors import PluginError, UnsuitablePythonError
from plugin.runtime.libraries import Wheels, install_libraries
from plugin.runtime.pythons import python_in
from tests.plugin.runtime.recorder import Recorder

PROJECT = '[build-system]\nrequires = ["builder"]\nbuild-backend = "builder"\n'
BUILDER = """
import shutil
def build_wheel(folder, *_, **__):
    shutil.copy("town-1-py3-none-any.whl", folder)
    return "town-1-py3-none-any.whl"
"""


def wheel(name, code="", requires=""):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr(f"{name}.py", code)
        needs = f"Requires-Dist: {requires}\n" if requires else ""
        info = f"{name}-1.dist-info"
        archive.writestr(f"{info}/METADATA", f"Metadata-Version: 2.1\nName: {name}\nVersion: 1\n{needs}")
        archive.writestr(f"{info}/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n")
        archive.writestr(f"{info}/RECORD", "")
    return content.getvalue()


def publish(proxy, project, files):
    proxy.files[f"/simple/{project}/"] = "".join(f'<a href="/{x}">{x}</a>' for x in files).encode()
    proxy.files |= {f"/{name}": content for name, content in files.items()}


@pytest.fixture
def source(tmp_path, proxy):
    folder = tmp_path / "source é"
    folder.mkdir()
    (folder / "pyproject.toml").write_text(PROJECT)
    (folder / "town-1-py3-none-any.whl").write_bytes(wheel("town", "import roads", "roads"))
    publish(proxy, "builder", {"builder-1-py3-none-any.whl": wheel("builder", BUILDER)})
    # The newer release would have to be compiled.
    publish(proxy, "roads", {"roads-1-py3-none-any.whl": wheel("roads"), "roads-2.tar.gz": b""})
    return folder


@pytest.fixture
def python(tmp_path):
    """An empty environment that borrows this one's pip, which is quicker than installing its own."""
    import pip

    subprocess.run([sys.executable, "-m", "venv", "--without-pip", tmp_path / "env"], check=True)
    (packages,) = (tmp_path / "env").glob("lib/*/site-packages")
    (packages / "pip").symlink_to(pip.__path__[0])
    return python_in(tmp_path / "env")


def test_wheels_are_saved_through_the_proxy_and_installed_with_no_network(
    python, source, proxy, behind_proxy, tmp_path
):
    runner, saved = behind_proxy(proxy.authority), tmp_path / "Søren's wheels"
    install_libraries(python, source, Wheels(saved, download=True), runner, Recorder())
    assert sorted(path.name.partition("-")[0] for path in saved.iterdir()) == ["builder", "roads"]
    assert runner.run(python_command(python, "-c", "import town")).status == 0
    assert "/roads-2.tar.gz" not in proxy.requests

    proxy.requests.clear()
    (saved / "builder-1-py3-none-any.whl").unlink()
    with pytest.raises(UnsuitablePythonError, match="no ready-built builder"):
        install_libraries(python, source, Wheels(saved), runner, Recorder())
    assert proxy.requests == []


def test_a_library_with_no_wheel_is_never_compiled(python, source, proxy, behind_proxy, tmp_path):
    publish(proxy, "roads", {"roads-2.tar.gz": b""})
    # The proxy's root is known only to pip's own configuration.
    (tmp_path / "root.pem").write_text(proxy.authority)
    (tmp_path / "pip.conf").write_text(f"[global]\ncert = {tmp_path / 'root.pem'}\n")
    runner = behind_proxy(PIP_CONFIG_FILE=str(tmp_path / "pip.conf"), PIP_FIND_LINKS="")
    with pytest.raises(UnsuitablePythonError, match="no ready-built roads"):
        install_libraries(python, source, None, runner, Recorder())
    assert "/roads-2.tar.gz" not in proxy.requests


@pytest.mark.parametrize(("status", "remedy"), [(200, "Manage Certificates"), (407, "asks for a login")])
def test_a_proxy_that_is_in_the_way_gets_its_remedy(python, source, proxy, behind_proxy, status, remedy):
    proxy.status = status
    with pytest.raises(PluginError, match=remedy):
        install_libraries(python, source, None, behind_proxy(PIP_RETRIES="1"), Recorder())
