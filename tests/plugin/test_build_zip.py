import ast
import configparser
import json
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from plugin.build_zip import ROOT, build
from slp.version import VERSION

pytestmark = pytest.mark.xdist_group("qgis")

REQUIRED = (
    "name", "description", "version", "qgisMinimumVersion", "author", "email", "about", "tracker",
    "repository", "homepage",
)  # fmt: skip


def own_code(unpacked):
    paths = [path for path in unpacked.rglob("*.py") if unpacked / "source" not in path.parents]
    assert len(paths) > 10
    return {path: path.read_text(encoding="utf-8") for path in paths}


def test_the_zip_meets_the_repositorys_rules(archive):
    assert archive.name == f"bluesite-{VERSION}.zip"
    assert archive.stat().st_size < 25_000_000
    with zipfile.ZipFile(archive) as opened:
        names = opened.namelist()
        for name in names:
            assert name.startswith("bluesite/")
            assert "__pycache__" not in name
            assert "/." not in name
            assert "\0" not in opened.read(name).decode("utf-8"), "a binary file"
        metadata = configparser.ConfigParser()
        metadata.read_string(opened.read("bluesite/metadata.txt").decode())
    general = metadata["general"]
    assert all(general[field] for field in REQUIRED)
    assert (general["version"], general["hasProcessingProvider"]) == (VERSION, "yes")
    assert (general["qgisMinimumVersion"], general["qgisMaximumVersion"]) == ("3.22", "4.99")
    inside = {name.removeprefix("bluesite/") for name in names}
    assert {"__init__.py", "LICENSE", general["icon"]} <= inside
    assert {f"source/{name}" for name in ("pyproject.toml", "README.md", "LICENSE", "slp/api.py")} <= inside
    assert not {"build_zip.py", "option_reader.py"} & inside


def test_the_same_source_gives_the_same_zip(tmp_path):
    assert build(tmp_path / "a").read_bytes() == build(tmp_path / "b").read_bytes()


def test_a_version_that_differs_from_the_engines_is_refused(tmp_path, monkeypatch):
    (tmp_path / "slp").mkdir()
    (tmp_path / "slp" / "version.py").write_text('VERSION = "99.0.0"')
    (tmp_path / "metadata.txt").write_bytes((ROOT / "metadata.txt").read_bytes())
    monkeypatch.setattr("plugin.build_zip.ROOT", tmp_path)
    with pytest.raises(ValueError, match=r"set version=99\.0\.0"):
        build(tmp_path / "dist")


def test_bandit_finds_nothing_in_the_zip(unpacked):
    command = [sys.executable, "-m", "bandit", "--quiet", "--recursive", "--format=json", unpacked]
    report = json.loads(subprocess.run(command, capture_output=True).stdout)
    assert report["metrics"]["_totals"]["loc"] > 5000
    assert not report["errors"]
    assert not [
        f"{Path(item['filename']).name}:{item['line_number']} {item['issue_text']}"
        for item in report["results"]
    ]


def test_the_plugin_is_python_39_on_the_standard_library_and_qgis(unpacked):
    allowed = {*sys.stdlib_module_names, "qgis", "processing"} - {"tomllib"}
    for path, text in own_code(unpacked).items():
        tree = ast.parse(text, feature_version=(3, 9))
        for node in ast.walk(tree):
            imported = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
            imported += [node.module] if isinstance(node, ast.ImportFrom) and not node.level else []
            for module in imported:
                assert module.partition(".")[0] in allowed, path
        # Python 3.9 cannot evaluate `X | None`.
        assert "| None" not in text or "from __future__ import annotations" in text, path


def test_the_plugin_avoids_what_qgis_4_removed_and_what_322_lacks(unpacked):
    removed = r"\.exec_\(|\bQVariant\b|\bQRegExp\b|\bPyQt[56]\b"
    too_new = r"\bQgis\.Processing|\bQMetaType\b"
    # PyQt 6 has only Class.Enum.Member, and no Class.Member.
    unscoped = (
        r"(?<![\w.])Q[A-Za-z]+\.(?!Type\b|LayerDetails|ProviderOptions|SaveVectorOptions)[A-Z]\w*\b(?!\.)"
    )
    for path, text in own_code(unpacked).items():
        assert not re.findall(f"{removed}|{too_new}|{unscoped}", text), path
