"""The one evaluator: the segments and figures of any fixed list of sites."""

import math
import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from slp.optimize.clock import Clock
from slp.optimize.formulation import formulate
from slp.optimize.goals import unreduced_model
from slp.optimize.highs import solve_integer
from slp.optimize.problem import Flags, Goal, Ints, Problem, Ragged, Solution, flags
from slp.optimize.score import score, share, varied_enough

# Among equally good choices, take the one that measures more road, and then the one with more segments.
LENGTH_BONUS = 1e-6
SEGMENT_BONUS = 1e-8


def evaluate(problem: Problem, goal: Goal, sites: Ints | Sequence[int]) -> Solution:
    """Score the sites as they are. Requirements that they fail are named in `score.broken`."""
    started = time.perf_counter()
    chosen = flags(sites, len(problem.sites))
    rows, segments = np.flatnonzero(chosen), best_segments(problem, goal, chosen)
    figures = score(problem, goal, rows, segments)
    return Solution(rows, segments, figures, "evaluated", math.nan, math.nan, time.perf_counter() - started)


def best_segments(problem: Problem, goal: Goal, chosen: Flags) -> Ints:
    """Return every link between the sites, or the corridor segments that `balanced` values most."""
    table = problem.segments
    within = chosen[table.from_site] & chosen[table.to_site]
    if table.are_links:
        return np.flatnonzero(within)
    usable = within & varied_enough(table, goal)
    if not usable.any():
        return np.empty(0, np.int64)
    model = unreduced_model(problem, Goal(weights=goal.weights))
    arcs = model.arcs.take(usable)
    gain = arcs.gain + LENGTH_BONUS * share(table.size[usable], table.totals.size) + SEGMENT_BONUS
    # Nothing of the other candidates may reach the solver, not even their numbers: it could break a tie.
    order = np.lexsort((arcs.last_checkpoint, arcs.first_checkpoint))
    nowhere, driven = np.zeros(len(arcs), np.int64), model.routes.arcs.keep(usable)
    one_site = np.ones(1, bool)
    model = replace(
        model,
        site_gain=np.zeros(1),
        cost=np.zeros(1),
        new=~one_site,
        kept=one_site,
        must=one_site,
        allowed=one_site,
        conflicts=model.conflicts[:0],
        districts=Ragged.of([]),
        district_minimum=model.district_minimum[:0],
        arcs=replace(arcs, gain=gain, tail=nowhere, head=nowhere).take(order),
        routes=replace(model.routes, arcs=Ragged(driven.starts, np.argsort(order)[driven.items])),
    )
    formulation = formulate(model.narrowed(one_site, one_site), joins=False)
    program = formulation.program
    answer = solve_integer(program, 0.0, Clock(), scale=1e6 / max(program.gain.max(), 1), mip_abs_gap=1e-4)
    if answer.values is None:
        raise RuntimeError("HiGHS returned no choice of segments, though choosing none is allowed")
    return np.sort(formulation.choice(answer.values).rows)
