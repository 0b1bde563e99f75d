"""Simulated annealing over sites, for every model in both modes, with adaptive penalties on the limits."""

import math

import numpy as np

from slp.optimize.arrays import Flags, Floats
from slp.optimize.deadline import Deadline
from slp.optimize.heuristic import moves
from slp.optimize.heuristic.flatten import flatten, starting_state
from slp.optimize.milp.formulation import Formulation, Selection

STAGES = 400
# Temperatures, as shares of what one site adds to the objective.
HOT, WARM, COLD = 0.35, 0.1, 0.008
# The width of each penalty's quadratic ramp, in sites. Ending wide finds the best value for money, and
# ending narrow the best fit to the limit, so runs take turns.
FIRST_WIDTH, LAST_WIDTHS = 40.0, (1.0, 5.0, 2.0)
PENALTY_STEP = 0.3


def anneal(
    formulation: Formulation,
    steps: int,
    seed: int,
    number: int,
    deadline: Deadline,
    start: Flags | None = None,
) -> Selection | None:
    """Return the best feasible plan that run `number` meets, if any. From a `start`, it begins cooler."""
    on = formulation.must if start is None else formulation.must | (start & formulation.allowed)
    flat = flatten(formulation)
    state, rng = starting_state(formulation, flat, on), np.random.default_rng([seed, number])
    flips = np.concatenate([np.flatnonzero(on), np.zeros(moves.MOST_FLIPS, np.int64)])
    if not len(state.order):
        moves.anneal_steps(flat, state, flips, np.full((1, 8), 0.5), 1.0, np.ones((3, len(flat.least))))
        return formulation.selection(state.on, state.counted)
    worth, per_site = _site_worth(formulation), _amounts_per_site(formulation)
    usual = worth / per_site
    penalties = np.array([usual, per_site, 0 * usual])
    slope, width, violations = penalties
    stages = min(STAGES, steps // 50 + 1)
    temperatures = worth * np.geomspace(HOT if start is None else WARM, COLD, stages)
    widths = np.geomspace(FIRST_WIDTH, LAST_WIDTHS[number % len(LAST_WIDTHS)], stages)
    for temperature, sites_wide in zip(temperatures, widths, strict=True):
        draws = rng.uniform(1e-12, 1, (steps // stages + 2, 8))
        width[:], violations[:] = sites_wide * per_site, 0
        moves.anneal_steps(flat, state, flips, draws, temperature, penalties)
        # Each slope settles where its limit is violated half of the time, so the search stays near the limit.
        change = np.exp(PENALTY_STEP * (violations / len(draws) - 0.5))
        slope[:] = np.clip(slope * change, usual * 1e-4, usual * 1e4)
        if deadline.expired:
            break
    if state.best_value[0] == -math.inf:
        return None
    return formulation.selection(state.best_on, state.best_counted)


def _plan_size(formulation: Formulation) -> float:
    """Return a rough number of free sites in a good plan."""
    free, must = formulation.free, formulation.must
    room = [
        (limit.amounts[must].sum() - limit.least) / max(-limit.amounts[free].mean(), 1e-12)
        for limit in formulation.limits_over("sites")
    ]
    return max(min([free.sum() / (8 if formulation.corridors else 2), *room]), 1)


def _per_site(formulation: Formulation, amount: Floats) -> float:
    """Return about what the last site of a good plan adds of an amount that arcs carry."""
    arcs, size = formulation.arcs, int(_plan_size(formulation))
    if formulation.corridors:
        # Arcs out of one checkpoint are alternatives, so only the best counts.
        order = np.argsort(-amount, kind="stable")
        best = order[np.unique(arcs.first_checkpoint[order], return_index=True)[1]]
        arcs, amount = arcs.take(best), amount[best]
    at_site = np.bincount(arcs.tail, np.maximum(amount, 0), formulation.site_count)[formulation.free]
    return float(np.sort(at_site)[::-1][: 4 * size].mean())


def _site_worth(formulation: Formulation) -> float:
    """Return about what one site adds to the objective, from which the temperatures follow."""
    routes = formulation.route_gain * formulation.routes.weight.sum() / _plan_size(formulation) ** 1.5 / 2
    own = np.abs(formulation.site_gain[formulation.free]).mean()
    return max(_per_site(formulation, formulation.arcs.gain) + routes, own) or 1.0


def _amounts_per_site(formulation: Formulation) -> Floats:
    """Return about what one site adds to each running total."""
    rows, cap = formulation.arcs.row, formulation.loss_cap
    amounts = np.array(
        [1.0] * moves.FIRST_LIMIT
        + [np.abs(limit.amounts[formulation.free]).mean() for limit in formulation.limits_over("sites")]
        + [_per_site(formulation, np.abs(limit.amounts[rows])) for limit in formulation.limits_over("arcs")]
    )
    amounts[moves.ROUTES] = formulation.routes.weight.sum() / _plan_size(formulation) ** 1.5
    amounts[moves.LOSS] = 1.0 if cap is None else max(cap.most, 1e-4) / 4
    return np.where(amounts > 0, amounts, 1.0)
