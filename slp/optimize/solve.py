"""From a problem and a goal to a checked solution."""

import threading
from dataclasses import replace
from functools import partial

import numpy as np

from slp.errors import NoPlanError
from slp.optimize.clock import Clock
from slp.optimize.diagnose import Diagnosis, refuse_the_plainly_impossible
from slp.optimize.evaluate import best_segments
from slp.optimize.external import search_with, solver_named
from slp.optimize.goals import model_of, most_coverage
from slp.optimize.model import Choice
from slp.optimize.problem import Effort, Goal, Problem, Solution, flags
from slp.optimize.record import Record, relative_gap
from slp.optimize.score import score
from slp.optimize.search import search
from slp.progress import log

OWN_SOLVERS = ("highs", "heuristic")
TIE_GAP, TIE_WORK = 0.002, 2000


def solve(problem: Problem, goal: Goal, effort: Effort, cancel: threading.Event | None = None) -> Solution:
    """Return the best plan found, with a true bound. Ctrl-C, or setting `cancel`, ends the search early.

    Raises
    ------
    NoPlanError
        If no plan meets the requirements, or none was found in time.
    """
    clock = Clock(effort.time_limit_s, cancel)
    model = model_of(problem, goal)
    external = effort.solver not in OWN_SOLVERS and solver_named(effort.solver)
    refuse_the_plainly_impossible(problem, goal, model)
    record = Record(model, effort.gap)
    work = partial(search_with, external) if external else search
    clock.watch(lambda: work(record, effort, clock), lambda: _report(record, clock))
    if goal.model == "fewest" and record.proven:
        _break_tie(problem, goal, effort, record, clock)
    if (choice := record.choice) is None:
        raise _no_plan(problem, goal, effort, record, clock)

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


def _break_tie(problem: Problem, goal: Goal, effort: Effort, record: Record, clock: Clock) -> None:
    """Among the many plans with the fewest sensors, look briefly for the one that covers most."""
    if clock.expired or record.choice is None:
        return
    tie = Record(most_coverage(problem, goal, round(-record.value)), TIE_GAP)
    tie.offer(record.choice)
    own = effort if effort.solver in OWN_SOLVERS else replace(effort, solver="highs")
    clock.watch(lambda: search(tie, own, clock, TIE_WORK))
    record.choice = tie.choice


def _as_evaluated(problem: Problem, goal: Goal, record: Record, choice: Choice) -> Choice:
    """Return the plan with the evaluator's segments, unless that breaks a requirement or loses the proof."""
    model, evaluated = record.model, choice
    while True:
        sites = evaluated.sites
        rows = best_segments(problem, goal, sites)
        evaluated = model.choice(sites, flags(rows, len(problem.segments))[model.arcs.row])
        if (evaluated.sites == sites).all():
            break
    value = model.value(evaluated)
    if record.proven:
        return evaluated if relative_gap(value, record.bound) <= record.gap else choice
    return evaluated if relative_gap(value, record.value) <= record.gap else choice


def _report(record: Record, clock: Clock) -> None:
    if record.choice is None:
        log.info(f"Searching for {clock.elapsed_s:.0f} s: no plan yet")
    elif (gap := relative_gap(record.value, record.bound)) >= 1:
        log.info(f"Searching for {clock.elapsed_s:.0f} s: working out a first plan and its bound")
    else:
        log.info(f"Searching for {clock.elapsed_s:.0f} s: the best plan is within {gap:.2%} of the bound")


def _unproven(effort: Effort, clock: Clock, gap: float) -> str:
    doubt = f"so the plan is not proven optimal: a better one could gain up to {gap:.2%}"
    if clock.cancel.is_set():
        return f"The search was interrupted, {doubt}."
    if effort.solver == "heuristic":
        return f"The heuristic does not search every plan, {doubt}. Leave out --solver for a proof."
    if clock.elapsed_s > 0.9 * effort.time_limit_s:
        return f"The search reached its limit of {effort.time_limit_s:g} s, {doubt}. Raise --time-limit."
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
