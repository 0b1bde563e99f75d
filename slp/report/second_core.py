"""Write some files on a second core. Writing is mostly Python code, so a thread would not help."""

import os
import shutil
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

# A child that hangs ends itself, and the parent then does the writing.
_GIVE_UP_S = 120


@contextmanager
def meanwhile(write: Callable[[Path], None], folder: Path) -> Iterator[None]:
    """Have `write` put its files in `folder` by the end of the block, in a forked process where that is safe.

    Starting a fresh interpreter would take longer than the writing, so other systems write in turn.
    """
    draft = folder / ".draft"
    draft.mkdir()
    child = _fork(write, draft)
    try:
        yield
    except BaseException:
        if child is not None:
            os.kill(child, signal.SIGKILL)
        raise
    finally:
        is_written = child is not None and os.waitpid(child, 0)[1] == 0
    for path in draft.iterdir() if is_written else ():
        path.rename(folder / path.name)
    shutil.rmtree(draft)
    if not is_written:
        # This also raises, in this process, whatever error stopped the child.
        write(folder)


def _fork(write: Callable[[Path], None], folder: Path) -> int | None:
    # Another Python thread could hold a lock that the child needs, and a handler could reap the child.
    if (
        sys.platform != "linux"
        or threading.active_count() > 1
        or signal.getsignal(signal.SIGCHLD) != signal.SIG_DFL
    ):
        return None
    try:
        # Python 3.12 warns about the idle worker threads of numerical libraries, which hold no locks.
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            child = os.fork()
    except OSError:
        return None
    if child == 0:
        try:
            signal.signal(signal.SIGALRM, signal.SIG_DFL)
            signal.alarm(_GIVE_UP_S)
            write(folder)
            os._exit(0)
        finally:
            os._exit(1)
    return child
