"""The four models, each as a `Formulation`. A new linear constraint is one more entry in `_limits`."""

import math
from dataclasses import replace

import numpy as np

from slp.errors import InputError
from slp.optimize.arrays import Ragged, flags
from slp.optimize.milp.formulation import Arcs, Formulation, Limit, LossCap, RouteGroups
from slp.optimize.milp.presolve import presolved
from slp.optimize.problem import Goal, Problem
from slp.optimize.scoring import (
    TOLERANCE,
    balanced_gain,
    budget_limit,
    delivered_share,
    earned,
    live_conflicts,
    loss_priority,
    meets_min_cov,
    reading_share,
    rewarded_routes,
    route_weights,
    sensor_charge,
    share,
)

# The search allows half of the checker's tolerance, so that rounding cannot make them disagree.
SLACK = TOLERANCE / 2


def formulate(problem: Problem, goal: Goal, spares: bool = False) -> Formulation:
    """Return the goal as a presolved maximisation; `fewest` maximises minus the number of new sensors."""
    formulation = full_formulation(problem, goal)
    formulation = replace(formulation, spares=formulation.spares or spares)
    if goal.model == "od-survey":
        return presolved(formulation)
    if _only_chains_are_asked(formulation, goal):
        return presolved(formulation, usable=False)
    return _without_low_cov(formulation, problem, goal)


def formulate_tie_break(problem: Problem, goal: Goal, sensors: int) -> Formulation:
    """Return the formulation that meets a `fewest` goal with this many sensors and covers the most."""
    formulation, table = full_formulation(problem, replace(goal, sensors=sensors)), problem.segments
    if _only_chains_are_asked(formulation, goal) and goal.max_loss is None:
        # The chains need every one of the sensors, so no other site can be chosen.
        formulation = replace(
            formulation, allowed=formulation.allowed & (formulation.must | formulation.on_chain)
        )
    volume = share(earned(table, table.volume), table.totals.volume)
    formulation = formulation.with_objective(arc_gain=volume, route_gain=1 / max(len(problem.trips), 1))
    return _without_low_cov(formulation, problem, goal)


def chains_alone(formulation: Formulation) -> Formulation:
    """Return the relaxation that completes the chains with the fewest sites, under the limits on sites."""
    limits = {name: limit for name, limit in formulation.limits.items() if limit.over == "sites"}
    relaxed = replace(formulation.without_districts(), limits=limits, min_route_weight=-math.inf)
    relaxed = replace(relaxed, loss_cap=None, spares=False).with_objective(site_gain=-1.0)
    return presolved(relaxed, allowed=formulation.must | formulation.on_chain, usable=False)


def full_formulation(problem: Problem, goal: Goal) -> Formulation:
    """Return the goal's formulation before presolve, with an arc for every segment."""
    sites, table, trips, weights = problem.sites, problem.segments, problem.trips, goal.weights
    if goal.max_loss is not None and table.are_links:
        raise InputError(
            "--max-loss needs corridors, where neighbours can bridge a gap: leave out --segments links."
        )
    new, none = ~sites.existing, np.zeros(len(table), np.int64)
    # One Y serves both the route term and `min_od`, which counts any measured segment.
    driven = trips.segments if goal.model == "fewest" and goal.min_od > 0 else rewarded_routes(problem)
    formulation = Formulation(
        site_gain=-sensor_charge(problem, goal) * new.astype(float),
        kept=sites.existing | sites.required,
        must=sites.existing | sites.required,
        allowed=sites.existing | ~sites.forbidden,
        conflicts=live_conflicts(problem),
        districts=Ragged.of([]) if sites.districts is None else sites.districts,
        district_minimum=np.empty(0, np.int64) if sites.district_minimum is None else sites.district_minimum,
        arcs=Arcs(
            row=np.arange(len(table)),
            tail=table.from_site.astype(np.int64),
            head=table.to_site.astype(np.int64),
            first_checkpoint=none
            if table.first_checkpoint is None
            else table.first_checkpoint.astype(np.int64),
            last_checkpoint=none if table.last_checkpoint is None else table.last_checkpoint.astype(np.int64),
            gain=balanced_gain(table, goal),
        ),
        routes=RouteGroups(driven, route_weights(trips), np.zeros(len(trips))),
        corridors=not table.are_links,
        limits=_limits(problem, goal),
        chains=problem.chains or None,
        loss_cap=None
        if goal.max_loss is None
        else LossCap(table, loss_priority(table, goal), len(sites), goal.max_loss + SLACK),
        spares=goal.max_loss is not None,
        route_gain=weights.od / len(trips) if len(trips) else 0.0,
    )
    if goal.model == "flow":
        return formulation.with_objective(arc_gain=earned(table, table.flow))
    if goal.model == "fewest":
        least = (goal.min_od - SLACK) * len(trips) if formulation.routes.weight.any() else 0.0
        return replace(
            formulation.with_objective(site_gain=-new.astype(float)),
            min_route_weight=-math.inf if least <= 0 else math.ceil(least) if trips.weight is None else least,
        )
    return _survey(formulation, problem, goal) if goal.model == "od-survey" else formulation


def _limits(problem: Problem, goal: Goal) -> dict[str, Limit]:
    table, totals, new = problem.segments, problem.segments.totals, ~problem.sites.existing
    limits, fewest = {}, goal.model == "fewest"
    if goal.budget is not None:
        limits["budget"] = Limit("sites", -np.where(new, problem.sites.cost, 0.0), -budget_limit(goal.budget))
    if goal.sensors is not None:
        limits["sensors"] = Limit("sites", -new.astype(float), -goal.sensors)
    if fewest and goal.min_volume > 0 and totals.volume > 0:
        limits["volume"] = Limit("arcs", share(table.volume, totals.volume), goal.min_volume - SLACK)
    if fewest and goal.min_delivered > 0 and totals.volume > 0:
        limits["delivered"] = Limit("arcs", delivered_share(table), goal.min_delivered - SLACK)
    if fewest and totals.error > 0:
        accuracy = share(table.size, totals.size) - share(table.error, totals.error)
        limits["mean error"] = Limit("arcs", accuracy, -SLACK)
    return limits


def _only_chains_are_asked(formulation: Formulation, goal: Goal) -> bool:
    targets = goal.min_volume or goal.min_delivered or goal.min_od or formulation.district_minimum.any()
    return goal.model == "fewest" and formulation.corridors and bool(formulation.chains) and not targets


def _without_low_cov(formulation: Formulation, problem: Problem, goal: Goal) -> Formulation:
    usable = meets_min_cov(problem.segments, goal)
    if formulation.corridors:
        return presolved(formulation, usable=usable)
    # A link counts whenever both ends have a sensor, so the ends of a low-COV link conflict.
    ends = np.column_stack([formulation.arcs.tail, formulation.arcs.head])[~usable]
    loops = flags(ends[ends[:, 0] == ends[:, 1], 0], formulation.site_count)
    conflicts = np.unique(np.sort(np.vstack([formulation.conflicts, ends]), axis=1), axis=0)
    return presolved(replace(formulation, conflicts=conflicts), allowed=~loops, usable=usable)


def _survey(formulation: Formulation, problem: Problem, goal: Goal) -> Formulation:
    """A route with n readers gives n − 1 readings: each reader gains one, and the route is charged one."""
    passed, each = problem.trips.sites, np.arange(len(problem.sites))
    reading = goal.weights.readings * reading_share(problem.trips)
    gain = np.bincount(passed.items, reading[passed.row_of_item], len(each)).astype(float)
    arcs = Arcs(each, each, each, each * 0, each * 0, gain)
    routes = replace(formulation.routes, arcs=passed, fixed_charge=reading)
    return replace(formulation, arcs=arcs, routes=routes, corridors=False, arcs_per_route=2)
