import os
import sys
import threading
import time

import pytest

from slp.report import second_core
from slp.report.second_core import meanwhile

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")


@pytest.fixture(autouse=True)
def alone(monkeypatch):
    """Other tests may have left idle threads."""
    monkeypatch.setattr(threading, "active_count", lambda: 1)


def sign(folder):
    (folder / "writer").write_text(str(os.getpid()))


@pytest.mark.parametrize("threads", [1, 2])
def test_only_a_process_with_one_thread_forks(tmp_path, monkeypatch, threads):
    monkeypatch.setattr(threading, "active_count", lambda: threads)
    with meanwhile(sign, tmp_path):
        pass
    (written,) = tmp_path.iterdir()
    assert (int(written.read_text()) == os.getpid()) == (threads > 1)


def test_the_childs_error_reaches_the_caller(tmp_path):
    def fail(folder):
        raise OSError("disk full")

    with pytest.raises(OSError, match="disk full"), meanwhile(fail, tmp_path):
        pass


def test_a_child_that_hangs_is_replaced_and_leaves_nothing(tmp_path, monkeypatch):
    def hang(folder, parent=os.getpid()):  # noqa: B008
        if os.getpid() != parent:
            (folder / "half").touch()
            time.sleep(60)
        sign(folder)

    monkeypatch.setattr(second_core, "_GIVE_UP_S", 1)
    with meanwhile(hang, tmp_path):
        pass
    assert [path.read_text() for path in tmp_path.iterdir()] == [str(os.getpid())]


def test_an_interruption_ends_the_child(tmp_path, monkeypatch):
    children, fork = [], os.fork
    monkeypatch.setattr(os, "fork", lambda: children.append(fork()) or children[0])
    with pytest.raises(KeyboardInterrupt), meanwhile(lambda _: time.sleep(60), tmp_path):
        raise KeyboardInterrupt
    with pytest.raises(ProcessLookupError):
        os.kill(children[0], 0)
