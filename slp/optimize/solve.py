"""From a problem and a goal to a checked solution."""

import math
import threading
from dataclasses import replace
from functools import partial
from typing import cast

import numpy as np

from slp.errors import NoPlanError
from slp.optimize.arrays import Flags, Ints
from slp.optimize.backends.pulp_solvers import solver_named
from slp.optimize.deadline import Deadline
from slp.optimize.fixed_sites import best_segments, with_best_segments
from slp.optimize.infeasibility import Diagnosis, refuse_the_plainly_impossible
from slp.optimize.milp.formulation import Selection
from slp.optimize.milp.models import chains_alone, formulate, formulate_tie_break
from slp.optimize.problem import Effort, Goal, Problem, Solution
from slp.optimize.scoring import score
from slp.optimize.search.external import search_with
from slp.optimize.search.incumbent import Incumbent, relative_gap
from slp.optimize.search.strategy import search
from slp.progress import log

OWN_SOLVERS = ("highs", "heuristic")
TIE_GAP, TIE_WORK = 0.002, 2000


def solve(problem: Problem, goal: Goal, effort: Effort, cancel: threading.Event | None = None) -> Solution:
    """Return the best plan found, with a dual bound. Ctrl-C, or setting `cancel`, ends the search early.

    Raises
    ------
    NoPlanError
        If no plan meets the requirements, or none was found in time.
    """
    deadline = Deadline(effort.time_limit_s, cancel)
    formulation = formulate(problem, goal)
    external = effort.solver not in OWN_SOLVERS and solver_named(effort.solver)
    refuse_the_plainly_impossible(problem, goal, formulation)
    incumbent, own = (
        Incumbent(formulation, effort.gap),
        replace(effort, solver="highs") if external else effort,
    )
    if formulation.chains:
        deadline.run(
            lambda: _start_from_chains(incumbent, replace(effort, solver="highs"), deadline.part(0.25))
        )
    if not incumbent.infeasible:
        work = partial(search_with, external) if external else search
        deadline.run(lambda: work(incumbent, effort, deadline), lambda: _report(incumbent, deadline))
    if (selection := incumbent.selection) is None:
        raise _no_plan(problem, goal, own, incumbent, deadline)

    warnings: list[str] = []
    if goal.model == "fewest" and incumbent.proven:
        selection, warnings = _tie_broken(problem, goal, own, incumbent, deadline)
    if goal.model == "od-survey":
        selection = replace(selection, rows=best_segments(problem, goal, selection.sites))
    elif formulation.corridors:
        selection = with_best_segments(problem, goal, selection)
    empty = not len(selection.rows) and not formulation.chains
    if (
        empty
        and goal.max_loss is not None
        and (reason := Diagnosis(problem, goal, own, deadline.cancel).loss())
    ):
        raise NoPlanError(reason)
    solution = checked_solution(
        problem, goal, selection.sites, selection.rows, incumbent.bound, effort, deadline
    )
    if goal.model == "fewest" and _needs_own_segments(problem, goal, selection.sites):
        warnings.append(
            "The plan meets its minimum with the segments listed. Give check the same options, or --plan: "
            "otherwise it prefers segments with more samples, and shows less coverage."
        )
    if empty and goal.model != "od-survey":
        warnings.append(_nothing_measured(goal, solution.status))
    return replace(solution, warnings=(*solution.warnings, *warnings))


def checked_solution(
    problem: Problem, goal: Goal, chosen: Flags, rows: Ints, bound: float, effort: Effort, deadline: Deadline
) -> Solution:
    """Return the plan with the checker's figures, and its gap to a dual bound of the maximisation."""
    sites, segments = np.flatnonzero(chosen), np.sort(rows)
    figures = score(problem, goal, sites, segments)
    if figures.broken:
        raise RuntimeError(f"the search returned a plan that breaks: {', '.join(figures.broken)}")
    sign = -1 if goal.model == "fewest" else 1
    bound = max(bound, sign * figures.objective)
    gap = relative_gap(sign * figures.objective, bound)
    status = "optimal" if gap <= effort.gap else "feasible"
    warnings = () if status == "optimal" else (_unproven(goal, effort, deadline, gap),)
    return Solution(sites, segments, figures, status, sign * bound + 0.0, gap, deadline.elapsed_s, warnings)


def _start_from_chains(incumbent: Incumbent, effort: Effort, deadline: Deadline) -> None:
    """Solve for the chains alone, which is quick, and gives a first plan or shows that there is none."""
    formulation = incumbent.formulation
    fewest = Incumbent(chains_alone(formulation), 0.0)
    search(fewest, effort, deadline)
    if fewest.infeasible:
        incumbent.tighten_bound(-math.inf)
    elif fewest.selection is not None:
        incumbent.offer(formulation.selection(fewest.selection.sites, np.zeros(len(formulation.arcs), bool)))


def _tie_broken(
    problem: Problem, goal: Goal, effort: Effort, fewest: Incumbent, deadline: Deadline
) -> tuple[Selection, list[str]]:
    """Among the many plans with the fewest sensors, search briefly for the one that covers most."""
    tie = Incumbent(formulate_tie_break(problem, goal, round(-fewest.value)), TIE_GAP)
    tie.offer(fewest.selection)
    if not deadline.expired:
        deadline.run(lambda: search(tie, effort, deadline, TIE_WORK))
    best = cast(Selection, tie.selection)
    if tie.proven or not deadline.expired:
        return best, []
    cause, remedy = (
        ("was interrupted", "") if deadline.cancel.is_set() else ("ran out of time", ": raise --time-limit")
    )
    return best, [
        f"The number of sensors is proven, but the search for the most coverage with that number {cause}, "
        f"so another plan of this size may cover much more{remedy}."
    ]


def _needs_own_segments(problem: Problem, goal: Goal, sites: Flags) -> bool:
    """Return whether the sites would miss a minimum on the segments that a check with no goal gives them."""
    usual = best_segments(problem, Goal(weights=goal.weights), sites)
    broken = score(problem, goal, np.flatnonzero(sites), usual).broken
    return bool({"volume", "delivered volume", "OD pairs"} & set(broken))


def _report(incumbent: Incumbent, deadline: Deadline) -> None:
    if (gap := incumbent.seen_gap) == math.inf:
        state = "no plan yet"
    elif gap >= 1:
        state = "working out a first plan and its bound"
    else:
        state = f"the best plan is within {gap:.2%} of the bound"
    log.info(f"Searching for {deadline.elapsed_s:.0f} s: {state}")


def _unproven(goal: Goal, effort: Effort, deadline: Deadline, gap: float) -> str:
    doubt = _doubt(gap)
    if deadline.cancel.is_set():
        return f"The search was interrupted, {doubt}."
    if deadline.elapsed_s > 0.9 * effort.time_limit_s and effort.solver != "heuristic":
        return f"The search reached its limit of {effort.time_limit_s:g} s, {doubt}. Raise --time-limit."
    if goal.max_loss is not None:
        return unproven_under_cap(gap)
    if effort.solver == "heuristic":
        return f"The heuristic does not search every plan, {doubt}. Leave out --solver for a proof."
    return f"The solver stopped early, {doubt}."


def unproven_under_cap(gap: float) -> str:
    return (
        f"The bound is that of plans without --max-loss, {_doubt(gap)}, which includes the cost of the cap."
    )


def _doubt(gap: float) -> str:
    return f"so the plan is not proven optimal: a better one could gain up to {gap:.2%}"


def _nothing_measured(goal: Goal, status: str) -> str:
    if goal.model == "fewest":
        return "The plan measures no segment, since none is needed: raise --min-volume or --min-od."
    if status == "optimal":
        return (
            "The plan measures no segment, since none is worth its sensors under this model and its weights."
        )
    return "The plan measures no segment, since the search stopped before it found one worth its sensors."


def _no_plan(
    problem: Problem, goal: Goal, effort: Effort, incumbent: Incumbent, deadline: Deadline
) -> BaseException:
    if not deadline.cancel.is_set():
        log.info("No plan was found; working out why")
        if reason := Diagnosis(problem, goal, effort, deadline.cancel).reason():
            return NoPlanError(reason)
    if deadline.cancel.is_set():
        return KeyboardInterrupt()
    looser = "lower --min-volume, --min-od or the district minimums, or raise --budget or --sensors"
    looser += "" if goal.max_loss is None else " or --max-loss"
    if incumbent.infeasible:
        return NoPlanError(f"The requirements are just out of reach when taken together: {looser}.")
    harder = "leave out --solver" if effort.solver == "heuristic" else "raise --time-limit"
    return NoPlanError(
        f"No plan that meets every requirement was found, though one may exist: {harder}, {looser}."
    )
