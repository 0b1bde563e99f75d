"""What each of the four models asks for, in the terms of `Model`."""

import math
from dataclasses import replace

import numpy as np

from slp.optimize.model import Arcs, Model, Routes
from slp.optimize.problem import Goal, Problem, Ragged, flags
from slp.optimize.score import (
    TOLERANCE,
    balanced_gain,
    budget_limit,
    live_conflicts,
    reading_share,
    share,
    varied_enough,
)


def model_of(problem: Problem, goal: Goal) -> Model:
    """Return the goal as a maximisation; `fewest` maximises minus the number of new sensors."""
    model = unreduced_model(problem, goal)
    if goal.model == "od-survey":
        return model.narrowed(model.must, model.allowed)
    return _without_steady_segments(model, problem, goal)


def most_coverage(problem: Problem, goal: Goal, sensors: int) -> Model:
    """Return the model that meets a `fewest` goal with this many sensors and covers the most."""
    model = unreduced_model(problem, replace(goal, sensors=sensors))
    model = replace(
        model,
        site_gain=np.zeros(len(model.must)),
        arcs=replace(model.arcs, gain=model.arcs.volume),
        route_gain=1 / max(len(problem.trips), 1),
    )
    return _without_steady_segments(model, problem, goal)


def _without_steady_segments(model: Model, problem: Problem, goal: Goal) -> Model:
    varied = varied_enough(problem.segments, goal)
    if not model.corridors:
        # A link counts whenever both ends have a sensor, so the ends of a low-COV link conflict.
        steady = np.column_stack([model.arcs.tail, model.arcs.head])[~varied]
        loops = steady[steady[:, 0] == steady[:, 1], 0]
        conflicts = np.unique(np.sort(np.vstack([model.conflicts, steady]), axis=1), axis=0)
        model = replace(model, conflicts=conflicts, allowed=model.allowed & ~flags(loops, len(model.must)))
    return model.narrowed(model.must, model.allowed, varied)


def unreduced_model(problem: Problem, goal: Goal) -> Model:
    sites, table, trips, weights = problem.sites, problem.segments, problem.trips, goal.weights
    new, none = ~sites.existing, np.zeros(len(table), np.int64)
    model = Model(
        site_gain=-weights.sensors * new / max(len(sites), 1),
        cost=np.where(new, sites.cost, 0.0),
        new=new,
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
            volume=share(table.volume, table.totals.volume),
            accuracy=share(table.size, table.totals.size) - share(table.error, table.totals.error),
        ),
        routes=Routes(trips.segments, np.ones(len(trips)), np.zeros(len(trips))),
        corridors=not table.are_links,
        route_gain=weights.od / len(trips) if len(trips) else 0.0,
        budget=budget_limit(goal.budget),
        sensors=math.inf if goal.sensors is None else goal.sensors,
    )
    if goal.model == "flow":
        arcs = replace(model.arcs, gain=table.flow.astype(float))
        return replace(model, site_gain=np.zeros(len(sites)), arcs=arcs, route_gain=0.0)
    if goal.model == "fewest":
        wants_volume = goal.min_volume > 0 and table.totals.volume > 0
        return replace(
            model,
            site_gain=-new.astype(float),
            arcs=replace(model.arcs, gain=np.zeros(len(table))),
            route_gain=0.0,
            min_volume=goal.min_volume - TOLERANCE / 2 if wants_volume else -math.inf,
            min_accuracy=-TOLERANCE / 2 if table.totals.error > 0 else -math.inf,
            min_routes=math.ceil((goal.min_od - TOLERANCE / 2) * len(trips)),
        )
    return _survey(model, problem, goal) if goal.model == "od-survey" else model


def _survey(model: Model, problem: Problem, goal: Goal) -> Model:
    """Every reader on a route earns a reading, and the toll takes back the first, which pairs with none."""
    passed, each = problem.trips.sites, np.arange(len(problem.sites))
    toll = goal.weights.readings * reading_share(problem)
    gain = np.bincount(passed.items, toll[passed.row_of_item], len(each)).astype(float)
    arcs = Arcs(each, each, each, each * 0, each * 0, gain, gain * 0, gain * 0)
    routes = replace(model.routes, arcs=passed, toll=toll)
    return replace(model, arcs=arcs, routes=routes, corridors=False, arcs_per_route=2)
