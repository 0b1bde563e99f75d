import json
import sys

import pytest

from plugin.runtime import engine
from plugin.runtime.child import Runner
from plugin.runtime.errors import CancelledError, PluginError
from tests.plugin.runtime.recorder import Recorder, program

# Stands for an engine that is busy in native code halfway through writing. Tidying is left to the real one.
STUCK_WHILE_WRITING = f"""
case "$*" in *recover*) exec "{sys.executable}" "$@";; esac
trap '' TERM
mkdir -p "$OUT/.bluesite/new" && touch "$OUT/.bluesite/new/sites.csv"
echo '[ 88%] Writing' >&2
sleep 60
"""


def run(tmp_path, script, log, runner=None):
    return engine.run_engine(
        program(tmp_path / "python", script), ["plan"], tmp_path / "out", runner or Runner(), log
    )


def test_progress_warnings_and_the_result_are_told_apart(tmp_path):
    log = Recorder()
    script = (
        """printf '[  5%%] Reading\\n       Searching\\nWarning: Few roads.\\n' >&2; echo '{"cost": 1}'"""
    )
    assert run(tmp_path, script, log) == {"cost": 1}
    assert log.lines == [("stage", 5, "Reading"), ("info", "Searching"), ("warning", "Few roads.")]


@pytest.mark.parametrize(
    ("script", "sentence"),
    [
        ("echo 'Error: No roads: add some.' >&2; exit 2", "^No roads: add some.$"),
        ("printf 'Traceback\\nImportError: x\\n' >&2; exit 1", r"failed \(ImportError: x\): run \"Set up"),
        ("kill -9 $$", "lack of memory"),
        ("echo not JSON", "exit status 0"),
    ],
)
def test_a_failure_is_one_sentence(tmp_path, script, sentence):
    with pytest.raises(PluginError, match=sentence):
        run(tmp_path, script, Recorder())


def test_what_a_killed_engine_began_to_write_is_removed(tmp_path):
    log = Recorder()
    with pytest.raises(CancelledError):
        run(
            tmp_path,
            STUCK_WHILE_WRITING,
            log,
            Runner(lambda: bool(log.lines), {"OUT": str(tmp_path / "out")}),
        )
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"source": "older"}, "another version"),
        ({"format_version": 2}, "another version"),
        ({"folder": "x"}, "gone"),
        ({"base": "/an/earlier/qgis/python"}, "gone"),
    ],
)
def test_a_stale_or_broken_private_engine_says_to_set_up_again(tmp_path, change, cause):
    python = program(tmp_path / "env" / "bin" / "python", "")
    record = {"format_version": 1, "source": engine.source_digest(), "folder": "env"}
    (tmp_path / engine.RECORD).write_text(json.dumps(record))
    assert engine.private_python(tmp_path) == python
    (tmp_path / engine.RECORD).write_text(json.dumps(record | change))
    with pytest.raises(PluginError, match=f"{cause}.*setupengine"):
        engine.private_python(tmp_path)


def test_the_users_environment_must_hold_the_plugins_version(tmp_path, monkeypatch):
    monkeypatch.setattr(engine, "version", lambda: "2.0.0")
    engine.check_own_engine(program(tmp_path / "same", "echo 2.0.0"), Runner())
    with pytest.raises(PluginError, match=r"has Bluesite 1\.0\.0, and the plugin is 2\.0\.0"):
        engine.check_own_engine(program(tmp_path / "older", "echo 1.0.0"), Runner())
    with pytest.raises(PluginError, match="has no Bluesite engine"):
        engine.check_own_engine(program(tmp_path / "bare", "exit 1"), Runner())
