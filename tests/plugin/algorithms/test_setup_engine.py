import json
import sys
from pathlib import Path

import pytest
import trustme

pytestmark = pytest.mark.xdist_group("qgis")

WHICH = "import bluesite.host; result = bluesite.host.engine_python()[0]"


def test_the_engine_is_built_in_the_profile_from_the_zips_source(qgis, first_setup):
    assert "Set it up now" in first_setup["refusal"]
    assert first_setup["outputs"]["RADIUS_M"] > 0
    python = Path(qgis(WHICH))
    assert qgis.profile in python.parents
    (origin,) = python.parents[1].glob("lib/*/site-packages/bluesite-*.dist-info/direct_url.json")
    assert json.loads(origin.read_text())["url"].startswith("file:")
    assert "include-system-site-packages = false" in (python.parents[1] / "pyvenv.cfg").read_text()
    assert "Installing the libraries" in first_setup["setup_log"]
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
    assert "Set it up now" in in_the_dialog
    for refusal in refusals.values():
        assert 'run "Set up the engine" (bluesite:setupengine)' in refusal


def test_the_engines_own_code_is_compiled_by_the_set_up(qgis, first_setup):
    (engine,) = Path(qgis(WHICH)).parents[1].glob("lib/*/site-packages/slp")
    compiled = [path for path in engine.rglob("*.py") if "cache=True" in path.read_text(encoding="utf-8")]
    assert compiled
    assert [path for path in compiled if path.stem not in first_setup["compiled"]] == []


def test_the_engine_trusts_an_authority_that_was_imported_into_qgis(qgis, tmp_path):
    authority = trustme.CA().cert_pem.bytes().decode()
    bundle = qgis(
        """
        import bluesite.host
        manager = QgsApplication.authManager()
        assert manager.storeCertAuthorities(QgsAuthCertUtils.certsFromString(authority))
        assert manager.rebuildCaCertsCache() and manager.rebuildTrustedCaCertsCache()
        result = bluesite.host.runner_for(QgsProcessingFeedback(), Path(folder)).variables["SSL_CERT_FILE"]
        """,
        authority=authority,
        folder=tmp_path,
    )
    assert authority in Path(bundle).read_text()


def test_a_folder_with_no_wheels_is_refused(qgis, tmp_path):
    assert "holds no libraries" in qgis.run("setupengine", WHEELS=tmp_path)["log"]


def test_a_cancelled_repair_leaves_the_engine_as_it_was(qgis):
    home = qgis.profile / "bluesite"
    before = sorted(home.iterdir()), (home / "engine.json").read_text()
    seen = qgis.run("setupengine", cancel_at="Looking for Python")
    assert not seen["ok"]
    assert (sorted(home.iterdir()), (home / "engine.json").read_text()) == before


def test_a_setting_or_a_variable_names_an_existing_environment(qgis, tmp_path):
    assert "has no Python" in qgis.run("setupengine", ENVIRONMENT=tmp_path)["log"]
    assert "has no Bluesite engine" in qgis.run("setupengine", ENVIRONMENT="/usr")["log"]
    try:
        qgis.succeed("setupengine", ENVIRONMENT=sys.prefix)
        assert Path(qgis(WHICH)).parent == Path(sys.executable).parent
        qgis("os.environ['BLUESITE_PYTHON'] = folder", folder=tmp_path)
        assert f"BLUESITE_PYTHON names {tmp_path}" in qgis.run("plansites")["refusal"]
        qgis("os.environ['BLUESITE_PYTHON'] = python", python=sys.executable)
        assert "nothing is installed" in qgis.succeed("setupengine")["log"]
    finally:
        qgis("os.environ.pop('BLUESITE_PYTHON', None); QgsSettings().remove('bluesite/python')")
