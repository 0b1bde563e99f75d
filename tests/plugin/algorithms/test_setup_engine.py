import json
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.xdist_group("qgis")


def test_the_engine_is_built_in_the_profile_from_the_zips_source(qgis, first_setup):
    python = Path(first_setup["outputs"]["PYTHON"])
    assert qgis.profile in python.parents
    (origin,) = python.parents[1].glob("lib/*/site-packages/bluesite-*.dist-info/direct_url.json")
    assert json.loads(origin.read_text())["url"].startswith("file:")
    assert "include-system-site-packages = false" in (python.parents[1] / "pyvenv.cfg").read_text()
    assert "Installing the libraries" in first_setup["log"]
    assert not qgis("import importlib.util; result = importlib.util.find_spec('slp')")


def test_with_no_engine_every_other_tool_says_to_set_it_up(qgis):
    record = qgis.profile / "bluesite" / "engine.json"
    aside = record.rename(record.with_suffix(".aside"))
    try:
        refusals = qgis("""
            result = {}
            for tool in QgsApplication.processingRegistry().providerById("bluesite").algorithms():
                if tool.name() != "setupengine":
                    try:
                        processing.run(tool.id(), {})
                    except QgsProcessingException as error:
                        result[tool.name()] = str(error)
        """)
        in_the_dialog = qgis.run("plansites")["refusal"]
    finally:
        aside.rename(record)
    assert len(refusals) == 7
    for refusal in (*refusals.values(), in_the_dialog):
        assert 'run "Set up the engine" (bluesite:setupengine)' in refusal


def test_a_cancelled_repair_leaves_the_engine_as_it_was(qgis):
    home = qgis.profile / "bluesite"
    before = sorted(home.iterdir()), (home / "engine.json").read_text()
    seen = qgis.run("setupengine", cancel_at="Looking for Python")
    assert not seen["ok"]
    assert (sorted(home.iterdir()), (home / "engine.json").read_text()) == before


def test_a_setting_or_a_variable_names_an_existing_environment(qgis, tmp_path):
    which = "import bluesite.host; result = bluesite.host.engine_python()[0]"
    assert "has no Python" in qgis.run("setupengine", ENVIRONMENT=tmp_path)["log"]
    assert "has no Bluesite engine" in qgis.run("setupengine", ENVIRONMENT="/usr")["log"]
    try:
        qgis.succeed("setupengine", ENVIRONMENT=sys.prefix)
        assert Path(qgis(which)).parent == Path(sys.executable).parent
        qgis("os.environ['BLUESITE_PYTHON'] = folder", folder=tmp_path)
        assert f"BLUESITE_PYTHON names {tmp_path}" in qgis.run("plansites")["refusal"]
        qgis("os.environ['BLUESITE_PYTHON'] = python", python=sys.executable)
        assert "nothing is installed" in qgis.succeed("setupengine")["log"]
    finally:
        qgis("os.environ.pop('BLUESITE_PYTHON', None); QgsSettings().remove('bluesite/python')")
