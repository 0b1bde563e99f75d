"""For sites that are already decided, choose the segments. Plans and checks both use this one rule."""

import math
import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from slp.optimize.arrays import Flags, Ints, Ragged, flags
from slp.optimize.backends.highs import solve_milp
from slp.optimize.deadline import Deadline
from slp.optimize.milp.constraints import build_milp
from slp.optimize.milp.formulation import Formulation, Selection
from slp.optimize.milp.models import full_formulation
from slp.optimize.milp.presolve import presolved
from slp.optimize.problem import Goal, Problem, Solution
from slp.optimize.scoring import meets_min_cov, score, segment_priority

# The most that the bonuses in `segment_priority` can cost, as a share of the objective.
TIE_BREAK_COST = 1e-4
# Real site lists take well under a second.
TIME_LIMIT_S = 30.0


def evaluate(problem: Problem, goal: Goal, sites: Ints | Sequence[int]) -> Solution:
    """Return the solution that these sites make. Requirements that they fail are named in `score.broken`."""
    started, deadline = time.perf_counter(), Deadline(TIME_LIMIT_S)
    chosen = flags(sites, len(problem.sites))
    rows, segments = np.flatnonzero(chosen), best_segments(problem, goal, chosen, deadline)
    late = f"Choosing the segments took over {TIME_LIMIT_S:g} s, so these sites may cover more than is shown."
    warnings = (late,) if deadline.expired else ()
    figures, seconds = score(problem, goal, rows, segments), time.perf_counter() - started
    return Solution(rows, segments, figures, "evaluated", math.nan, math.nan, seconds, warnings)


def with_best_segments(problem: Problem, goal: Goal, found: Selection) -> Selection:
    """Return the plan with the segments that `evaluate` gives its sites, less any site that nothing needs."""
    formulation, selection = full_formulation(problem, goal), found
    while True:
        sites = selection.sites
        counted = flags(best_segments(problem, goal, sites), len(problem.segments))
        selection = formulation.selection(sites, counted)
        for idle in np.flatnonzero(selection.sites & ~formulation.kept & ~formulation.arc_ends(counted)):
            fewer = replace(selection, sites=selection.sites & ~flags([int(idle)], len(sites)))
            if formulation.value(fewer) > -math.inf:
                selection = fewer
        if (selection.sites == sites).all():
            break
    # The search's own segments are kept only if the solver for `best_segments` failed.
    as_good = formulation.value(selection) >= (value := formulation.value(found)) - TIE_BREAK_COST * (
        1 + abs(value)
    )
    return selection if as_good else found


def best_segments(problem: Problem, goal: Goal, chosen: Flags, deadline: Deadline | None = None) -> Ints:
    """Return every link between the sites, or the best corridor segments.

    Best is by the objective of `flow` for that model, and of `balanced` for the others. The goal's minimums
    and the districts' are met if any choice of segments meets them.
    """
    table, deadline = problem.segments, deadline or Deadline(TIME_LIMIT_S)
    within = chosen[table.from_site] & chosen[table.to_site]
    if table.are_links:
        return np.flatnonzero(within)
    usable = within & meets_min_cov(table, goal)
    if not usable.any():
        return np.empty(0, np.int64)
    required = _with_fixed_sites(problem, goal, chosen, usable)
    no_districts = _on_one_site(required)
    rows = _best(replace(no_districts, limits={}, min_route_weight=-math.inf), deadline)
    if rows is None:
        rows = _greedy(required)
    for formulation in (required, no_districts) if required.district_minimum.any() else (no_districts,):
        if formulation.value(Selection(formulation.must, rows)) > -math.inf:
            break
        if (feasible := _best(formulation, deadline)) is not None:
            return feasible
    return rows


def _with_fixed_sites(problem: Problem, goal: Goal, chosen: Flags, usable: Flags) -> Formulation:
    """Return the formulation in which only the arcs are left to choose, in order along the corridors."""
    table, flow = problem.segments, goal.model == "flow"
    valued = full_formulation(problem, Goal("flow" if flow else "balanced", weights=goal.weights))
    required, arcs = full_formulation(problem, goal), valued.arcs.take(usable)
    routes = required.routes if goal.model == "fewest" else valued.routes
    gain = segment_priority(table, goal)[usable]
    order, driven = np.lexsort((arcs.last_checkpoint, arcs.first_checkpoint)), routes.arcs.keep(usable)
    return replace(
        valued,
        site_gain=np.zeros(len(chosen)),
        kept=(required.kept | required.on_chain) & chosen if required.corridors else chosen,
        chains=None,
        must=chosen,
        allowed=chosen,
        spares=True,
        conflicts=valued.conflicts[:0],
        arcs=replace(arcs, gain=gain).take(order),
        routes=replace(routes, arcs=Ragged(driven.starts, np.argsort(order)[driven.items])),
        limits={name: limit for name, limit in required.limits.items() if limit.over == "arcs"},
        min_route_weight=required.min_route_weight,
    )


def _on_one_site(formulation: Formulation) -> Formulation:
    """Drop the districts and the sites' numbers, so that other candidates cannot affect how a tie falls."""
    one, first = np.ones(1, bool), np.zeros(len(formulation.arcs), np.int64)
    return replace(
        formulation.without_districts(),
        site_gain=np.zeros(1),
        kept=one,
        must=one,
        allowed=one,
        arcs=replace(formulation.arcs, tail=first, head=first),
    )


def _best(formulation: Formulation, deadline: Deadline) -> Ints | None:
    milp, columns = build_milp(presolved(formulation), joins=False)
    scale = 1e6 / max(milp.gain.max(), 1)
    values = solve_milp(milp, 0.0, deadline, scale, mip_abs_gap=1e-4).values
    if values is None or formulation.value(selection := columns.selection(values)) == -math.inf:
        return None
    return np.sort(selection.rows)


def _greedy(formulation: Formulation) -> Ints:
    """Return the arcs that fit, taken by gain: the answer if the solver gives none."""
    arcs, rows = formulation.arcs, []
    taken = np.zeros(arcs.last_checkpoint.max(), bool)
    for arc in np.argsort(-arcs.gain, kind="stable")[: np.count_nonzero(arcs.gain > 0)]:
        span = taken[arcs.first_checkpoint[arc] : arcs.last_checkpoint[arc]]
        if not span.any():
            span[:] = True
            rows.append(arcs.row[arc])
    return np.sort(np.array(rows, np.int64))
