"""The time limit and Ctrl-C, as one signal that every part of the search polls."""

import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait

POLL_INTERVAL_S = 0.05
REPORT_INTERVAL_S = 5.0


class Deadline:
    """Expires `limit_s` after it is made, or as soon as `cancel` is set."""

    def __init__(self, limit_s: float = math.inf, cancel: threading.Event | None = None) -> None:
        self.started = time.perf_counter()
        self.limit_s = limit_s
        self.cancel = cancel or threading.Event()

    @property
    def elapsed_s(self) -> float:
        return time.perf_counter() - self.started

    @property
    def left_s(self) -> float:
        return 0.0 if self.cancel.is_set() else max(self.limit_s - self.elapsed_s, 0.0)

    @property
    def expired(self) -> bool:
        return self.left_s <= 0

    def part(self, share: float) -> "Deadline":
        """Return the deadline of a step that may use this share of the time left."""
        return Deadline(share * self.left_s, self.cancel)

    def run(self, work: Callable[[], object], report: Callable[[], None] = lambda: None) -> None:
        """Run the work in a thread, so that Ctrl-C is seen even while compiled code runs."""
        with ThreadPoolExecutor(1, "bluesite-search") as pool:
            job = pool.submit(work)
            try:
                # Short waits, because Windows delivers Ctrl-C only between them.
                reported = self.elapsed_s
                while not wait([job], POLL_INTERVAL_S).done:
                    if self.elapsed_s > reported + REPORT_INTERVAL_S:
                        reported = self.elapsed_s
                        report()
            except KeyboardInterrupt:
                self.cancel.set()
            job.result()
