import json
import sys
from pathlib import Path

import pytest

from plugin.runtime.child import Runner, python_command
from plugin.runtime.errors import CancelledError, PluginError

STUBBORN_FAMILY = """
import os, signal, time
signal.signal(signal.SIGTERM, signal.SIG_IGN)
os.fork()
os.write(1, b"%d\\n" % os.getpid())
time.sleep(60)
"""


def code(text, *arguments):
    return python_command(Path(sys.executable), "-c", text, *arguments)


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/cmdline").read_bytes() != b""
    except OSError:
        return False


def test_the_child_sees_nothing_of_qgis_and_its_arguments_stay_whole(monkeypatch):
    leaks = ("PYTHONHOME", "PYTHONPATH", "PROJ_LIB", "GDAL_DATA", "VIRTUAL_ENV", "DYLD_LIBRARY_PATH")
    for name in (*leaks, "BLUESITE_CACHE_DIR"):
        monkeypatch.setenv(name, "/none")
    text = '渋谷 "a b"; $(c) & d'
    tell = "import json, os, sys; print(json.dumps([*os.environ])); print(sys.argv[1])"
    names, argument = Runner().run(code(tell, text)).stdout
    assert argument == text
    assert {*leaks, "BLUESITE_CACHE_DIR"} & set(json.loads(names)) == {"BLUESITE_CACHE_DIR"}


def test_much_output_on_both_streams_does_not_block():
    finished = Runner().run(code("import os; os.write(2, b'\\xff\\n' * 40000); print('x' * 200000); exit(3)"))
    assert (finished.status, len(finished.stderr), len(finished.stdout[0])) == (3, 40000, 200000)


def test_cancel_lets_a_willing_child_tidy_up():
    lines = []
    willing = "import os, signal, time; signal.signal(15, lambda *_: os._exit(1)); print(); time.sleep(60)"
    with pytest.raises(CancelledError) as cancel:
        Runner(lambda: bool(lines)).run(code(willing), lines.append)
    assert not cancel.value.killed


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_cancel_kills_a_stubborn_child_and_its_workers():
    pids = []
    with pytest.raises(CancelledError) as cancel:
        Runner(lambda: len(pids) == 2).run(code(STUBBORN_FAMILY), pids.append)
    assert cancel.value.killed
    Runner().run(code("import time; time.sleep(0.3)"))
    assert not any(map(is_running, pids))


def test_a_worker_that_outlives_its_parent_does_not_hang_the_run():
    orphaning = "import os, time; time.sleep(60) if os.fork() == 0 else os._exit(1)"
    assert Runner().run(code(orphaning), timeout_s=30).status == 1


def test_a_program_that_cannot_start_or_never_ends_is_one_sentence(tmp_path):
    with pytest.raises(PluginError, match="Cannot start"):
        Runner().run([str(tmp_path / "python")])
    with pytest.raises(PluginError, match="did not answer"):
        Runner().run(code("import time; time.sleep(60)"), timeout_s=0.2)
