"""From a problem and a goal to a checked solution."""

import threading
from dataclasses import replace

import numpy as np

from slp.errors import NoPlanError
from slp.optimize.clock import Clock
from slp.optimize.diagnose import Diagnosis, refuse_the_plainly_impossible
from slp.optimize.evaluate import best_segments
from slp.optimize.model import Choice, model_of
from slp.optimize.problem import Effort, Goal, Problem, Solution, flags
from slp.optimize.record import NOISE, Record, relative_gap
from slp.optimize.score import score
from slp.optimize.search import search
from slp.progress import log


def solve(problem: Problem, goal: Goal, effort: Effort, cancel: threading.Event | None = None) -> Solution:
    """Return the best plan found, with a true bound. Ctrl-C, or setting `cancel`, ends the search early.

    Raises
    ------
    NoPlanError
        If no plan meets the requirements, or none was found in time.
    """
    clock = Clock(effort.time_limit_s, cancel)
    model = model_of(problem, goal)
    refuse_the_plainly_impossible(problem, goal, model)
    record = Record(model, effort.gap)
    clock.watch(lambda: search(record, effort, clock), lambda: _report(record, clock))
    if record.choice is None:
        raise _no_plan(problem, goal, effort, record, clock)
    choice = record.choice

    if goal.model == "od-survey":
        choice = replace(choice, rows=best_segments(problem, goal, choice.sites))
    elif model.corridors:
        choice = _as_evaluated(problem, goal, record, choice)
    sites, segments = np.flatnonzero(choice.sites), np.sort(choice.rows)
    figures = score(problem, goal, sites, segments)
    if figures.broken:
        raise RuntimeError(f"the search returned a plan that breaks: {', '.join(figures.broken)}")
    sign = -1 if goal.model == "fewest" else 1
    bound = max(record.bound, sign * figures.objective)
    gap = relative_gap(sign * figures.objective, bound)
    status = "optimal" if gap <= effort.gap else "feasible"
    warnings = [] if status == "optimal" else [_unproven(effort, clock, gap)]
    if not len(segments) and goal.model != "od-survey":
        warnings.append(_nothing_measured(goal, status))
    return Solution(
        sites, segments, figures, status, sign * bound + 0.0, gap, clock.elapsed_s, tuple(warnings)
    )


def _as_evaluated(problem: Problem, goal: Goal, record: Record, choice: Choice) -> Choice:
    """Return the plan with the evaluator's segments, unless that breaks a requirement or loses the proof."""
    model, evaluated = record.model, choice
    while True:
        sites = evaluated.sites
        rows = best_segments(problem, goal, sites)
        evaluated = model.choice(sites, flags(rows, len(problem.segments))[model.arcs.row])
        if (evaluated.sites == sites).all():
            break
    value, before = model.value(evaluated), model.value(choice)
    enough = relative_gap(value, record.bound) <= record.gap or value >= before - max(
        record.gap * abs(before), NOISE
    )
    loses_proof = record.proven and relative_gap(value, record.bound) > record.gap
    return evaluated if np.isfinite(value) and enough and not loses_proof else choice


def _report(record: Record, clock: Clock) -> None:
    if record.choice is None:
        log.info(f"Searching for {clock.elapsed_s:.0f} s: no plan yet")
    else:
        gap = relative_gap(record.value, record.bound)
        log.info(f"Searching for {clock.elapsed_s:.0f} s: the best plan is within {gap:.2%} of the bound")


def _unproven(effort: Effort, clock: Clock, gap: float) -> str:
    doubt = f"so the plan is not proven optimal: a better one could gain up to {gap:.2%}"
    if clock.cancel.is_set():
        return f"The search was interrupted, {doubt}."
    if effort.solver == "heuristic":
        return f"The heuristic does not search every plan, {doubt}. Leave out --solver for a proof."
    if clock.expired:
        return f"The search reached its limit of {effort.time_limit_s:g} s, {doubt}. Raise --time-limit to go on."
    return f"The solver stopped early, {doubt}."


def _nothing_measured(goal: Goal, status: str) -> str:
    if goal.model == "fewest":
        return "The plan measures no segment, since none is needed: raise --min-volume or --min-od."
    if status == "optimal":
        return (
            "The plan measures no segment, since none is worth its sensors under this model and its weights."
        )
    return "The plan measures no segment, since the search stopped before it found one worth its sensors."


def _no_plan(problem: Problem, goal: Goal, effort: Effort, record: Record, clock: Clock) -> BaseException:
    if not clock.cancel.is_set():
        log.info("No plan was found; working out why")
        if reason := Diagnosis(problem, goal, effort, clock.cancel).reason():
            return NoPlanError(reason)
    if clock.cancel.is_set():
        return KeyboardInterrupt()
    looser = "lower --min-volume, --min-od or the district minimums, or raise --budget or --sensors"
    if record.impossible:
        return NoPlanError(f"The requirements are just out of reach when taken together: {looser}.")
    harder = "leave out --solver" if effort.solver == "heuristic" else "raise --time-limit"
    return NoPlanError(
        f"No plan that meets every requirement was found, though one may exist: {harder}, {looser}."
    )
