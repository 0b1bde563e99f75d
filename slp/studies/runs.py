"""Independent solves, handed to any `concurrent.futures.Executor`."""

import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass

from slp.errors import NoPlanError
from slp.optimize import solve_confirmed
from slp.optimize.problem import Effort, Goal, Problem, Solution
from slp.planning.prepare import Prepared


@dataclass(frozen=True)
class Run:
    """A goal and its solution, or the reason why it has none."""

    goal: Goal
    solution: Solution | None
    reason: str = ""


def run(problem: Problem, goal: Goal, effort: Effort, cancel: threading.Event | None) -> Run:
    """Solve one goal. Only arrays go in and out, so it can run in another process or on another machine."""
    try:
        return Run(goal, solve_confirmed(problem, goal, effort, cancel))
    except NoPlanError as error:
        return Run(goal, None, str(error))


@contextmanager
def runner(prepared: Prepared, executor: Executor | None) -> Iterator[Callable[[Goal], Future[Run]]]:
    """Yield a function that starts a run. Leaving early cancels the runs; a caller's executor stays open."""
    # Threads will do, since compiled code releases the interpreter. Each run uses up to two cores.
    cores = os.cpu_count() or 1
    pool = executor or ThreadPoolExecutor(min(max(cores // 2, min(cores, 2)), 8), "bluesite-study")
    cancel = None if executor else threading.Event()
    jobs: list[Future[Run]] = []

    def start(goal: Goal) -> Future[Run]:
        jobs.append(pool.submit(run, prepared.problem, goal, prepared.effort, cancel))
        return jobs[-1]

    try:
        yield start
    finally:
        for job in jobs:
            job.cancel()
        if cancel:
            cancel.set()
            pool.shutdown()
