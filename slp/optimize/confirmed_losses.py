"""Hold a plan to its loss cap as `check` will: by choosing the segments again without each site in turn.

The search estimates losses without the route term, which can tip a choice between overlapping segments.
"""

import threading
import time
from dataclasses import replace

from slp.errors import NoPlanError
from slp.optimize.fixed_sites import evaluate
from slp.optimize.problem import Effort, Goal, Problem, Solution
from slp.optimize.scoring import TOLERANCE
from slp.optimize.search.incumbent import relative_gap
from slp.optimize.solve import solve, unproven_under_cap

RETRIES = 5
# Each retry caps the estimates this far below the last plan's worst, which rules that plan out.
TIGHTENING = 0.99
# The first search leaves this share of the time for retries.
RETRY_SHARE = 0.3


def solve_confirmed(
    problem: Problem, goal: Goal, effort: Effort, cancel: threading.Event | None = None
) -> Solution:
    """Return what `solve` does, searching again with a tighter cap while a confirmed loss is over it."""
    if goal.max_loss is None:
        return solve(problem, goal, effort, cancel)
    started = time.perf_counter()
    first = found = solve(
        problem, goal, replace(effort, time_limit_s=(1 - RETRY_SHARE) * effort.time_limit_s), cancel
    )
    confirmed = with_confirmed_losses(problem, goal, found)
    for _ in range(RETRIES):
        left_s = effort.time_limit_s - (time.perf_counter() - started)
        if _worst(confirmed) <= goal.max_loss + TOLERANCE or left_s <= 0 or (cancel and cancel.is_set()):
            break
        tighter = replace(goal, max_loss=TIGHTENING * _worst(found))
        try:
            found = solve(problem, tighter, replace(effort, time_limit_s=left_s), cancel)
        except NoPlanError:
            break
        # Only the first search's bound holds for the cap that was asked for.
        sign = -1 if goal.model == "fewest" else 1
        gap = max(relative_gap(sign * found.score.objective, sign * first.bound), 0.0)
        status, warnings = ("optimal", ()) if gap <= effort.gap else ("feasible", (unproven_under_cap(gap),))
        again = replace(found, status=status, bound=first.bound, gap=gap, warnings=warnings)
        confirmed = min(confirmed, with_confirmed_losses(problem, goal, again), key=_worst)
    confirmed = replace(confirmed, solve_seconds=time.perf_counter() - started)
    if _worst(confirmed) <= goal.max_loss + TOLERANCE:
        return confirmed
    missed = (
        f"One failure would lose {_worst(confirmed):.1%} of traffic, which is over --max-loss: "
        "raise --time-limit or --sensors, or try another --seed."
    )
    return replace(confirmed, status="feasible", warnings=(*confirmed.warnings, missed))


def with_confirmed_losses(problem: Problem, goal: Goal, solution: Solution) -> Solution:
    """Return the solution with each site's loss found by evaluating the others."""
    sites, volume = solution.sites, solution.score.volume
    left = (evaluate(problem, goal, sites[sites != site]).score.volume for site in sites)
    return replace(solution, score=replace(solution.score, losses=tuple(max(volume - x, 0.0) for x in left)))


def _worst(solution: Solution) -> float:
    return max(solution.score.losses, default=0.0)
