"""A plan's figures, worked out from the problem itself and never from a solver's variables."""

import numpy as np

from slp.optimize.problem import Flags, Floats, Goal, Ints, Problem, Score, Segments, flags

TOLERANCE = 1e-9


def share(values: Floats, total: float) -> Floats:
    """Return the values as shares of the total. A term whose total is zero is left out."""
    return values / total if total > 0 else np.zeros(len(values))


def budget_limit(budget: float | None) -> float:
    """Return the most that may be spent, allowing for rounding in the sum."""
    return np.inf if budget is None else budget + max(TOLERANCE / 2, budget * 1e-14)


def varied_enough(segments: Segments, goal: Goal) -> Flags:
    """Return which segments reach the least COV, which only `fewest` asks for."""
    least = goal.min_cov if goal.model == "fewest" else 0.0
    # A corridor's COV is a mean of sums, so a segment exactly at the limit can round to just under it.
    return segments.cov >= least * segments.size * (1 if segments.are_links else 1 - TOLERANCE)


def balanced_gain(segments: Segments, goal: Goal) -> Floats:
    """Return what each segment adds to the objective of `balanced`, routes aside."""
    weights, totals = goal.weights, segments.totals
    return (
        weights.volume * share(segments.volume, totals.volume)
        + weights.cov * share(segments.cov, totals.cov)
        - weights.error * share(segments.error, totals.error)
    )


def reading_share(problem: Problem) -> Floats:
    """Return what one repeated reading of each route is worth, as a share of all that could be had."""
    trips = problem.trips
    return share(trips.volume, float(trips.volume @ np.maximum(trips.sites.lengths - 1, 0)))


def live_conflicts(problem: Problem) -> Ints:
    """Return the conflicting pairs, but for those of two existing sensors, which no plan can change."""
    sites = problem.sites
    pairs = np.empty((0, 2), np.int64) if sites.conflicts is None else sites.conflicts.reshape(-1, 2)
    return pairs[~sites.existing[pairs].all(axis=1)].astype(np.int64)


def score(problem: Problem, goal: Goal, sites: Ints, segments: Ints) -> Score:
    """Return the figures of the given sites and segments."""
    table, trips, weights = problem.segments, problem.trips, goal.weights
    chosen = flags(sites, len(problem.sites))
    new = chosen & ~problem.sites.existing
    volume, cov, error, size = (
        float(share(getattr(table, term)[segments], getattr(table.totals, term)).sum())
        for term in ("volume", "cov", "error", "size")
    )
    routes = max(len(trips), 1)
    od = np.count_nonzero(trips.segments.count(flags(segments, len(table)))) / routes
    sensor_term = weights.sensors * new.sum() / max(len(chosen), 1)
    if goal.model == "balanced":
        objective = balanced_gain(table, goal)[segments].sum() + weights.od * od - sensor_term
    elif goal.model == "fewest":
        objective = new.sum()
    elif goal.model == "flow":
        objective = table.flow[segments].sum()
    else:
        repeats = np.maximum(trips.sites.count(chosen) - 1, 0)
        surveyed, readings = np.count_nonzero(repeats) / routes, reading_share(problem) @ repeats
        objective = weights.od * surveyed + weights.readings * readings - sensor_term

    cost = float(problem.sites.cost[new].sum())
    holds: dict[str, object] = {"budget": cost <= budget_limit(goal.budget)}
    holds["sensors"] = goal.sensors is None or new.sum() <= goal.sensors
    holds |= _siting_rules(problem, chosen)
    if goal.model == "fewest":
        holds["minimum COV"] = bool(varied_enough(table, goal)[segments].all())
        holds["volume"] = table.totals.volume <= 0 or volume >= goal.min_volume - TOLERANCE
        holds["OD pairs"] = not len(trips) or od >= goal.min_od - TOLERANCE
        holds["mean error"] = error <= size + TOLERANCE
    broken = tuple(name for name, held in holds.items() if not held)
    return Score(float(objective), cost, volume, float(od), size, cov, error, broken)


def _siting_rules(problem: Problem, chosen: Flags) -> dict[str, bool]:
    sites = problem.sites
    holds = {
        "existing sites": chosen[sites.existing].all(),
        "required sites": chosen[sites.required].all(),
        "forbidden sites": not chosen[sites.forbidden & ~sites.existing].any(),
        "spacing": not chosen[live_conflicts(problem)].all(axis=1).any(),
    }
    if sites.districts is not None and sites.district_minimum is not None:
        holds["districts"] = (sites.districts.count(chosen) >= sites.district_minimum).all()
    return {name: bool(held) for name, held in holds.items()}
