"""The checker: a plan's figures and broken requirements, from the problem's own data and nothing else."""

from bisect import bisect_right

import numpy as np

from slp.optimize.arrays import Flags, Floats, Ints, Ragged, flags
from slp.optimize.problem import Chains, Goal, Problem, Score, Segments, Trips

TOLERANCE = 1e-9
# Among equally good segments, take those that measure more road, and then the more numerous.
LENGTH_BONUS, SEGMENT_BONUS = 1e-6, 1e-8


def share(values: Floats, total: float) -> Floats:
    """Return the values as shares of the total. A term whose total is zero is left out."""
    return values / total if total > 0 else np.zeros(len(values))


def budget_limit(budget: float | None) -> float:
    """Return the most that may be spent, allowing for rounding in the sum."""
    return np.inf if budget is None else budget + max(TOLERANCE / 2, budget * 1e-14)


def meets_min_cov(segments: Segments, goal: Goal) -> Flags:
    """Return which segments reach the least COV, which only `fewest` asks for."""
    least = goal.min_cov if goal.model == "fewest" else 0.0
    # A corridor's COV is a mean of sums, so a segment exactly at the limit can round to just under it.
    return segments.cov >= least * segments.size * (1 if segments.are_links else 1 - TOLERANCE)


def earned(segments: Segments, values: Floats) -> Floats:
    """Return the part of a segment's term that enters the objective."""
    return values.astype(float) if segments.earning is None else values * segments.earning


def delivered_share(segments: Segments) -> Floats:
    delivered = segments.volume if segments.delivered is None else segments.delivered
    return share(delivered, segments.totals.volume)


def balanced_gain(segments: Segments, goal: Goal) -> Floats:
    """Return what each segment adds to the objective of `balanced`, routes aside."""
    weights, totals = goal.weights, segments.totals
    return (
        weights.volume * share(earned(segments, segments.volume), totals.volume)
        + weights.cov * share(earned(segments, segments.cov), totals.cov)
        - weights.error * share(earned(segments, segments.error), totals.error)
    )


def sensor_charge(problem: Problem, goal: Goal) -> float:
    """Return what each new sensor takes off the objective.

    In `balanced` it shrinks with the mean earning, or low earnings would make every sensor a loss.
    """
    table, charge = problem.segments, goal.weights.sensors / max(len(problem.sites), 1)
    if goal.model != "balanced" or table.earning is None or not table.volume.any():
        return charge
    return charge * float(np.average(table.earning, weights=table.volume))


def rewarded_routes(problem: Problem) -> Ragged:
    """Return, for each route, the segments through which it counts in the objective."""
    driven, delivers = problem.trips.segments, problem.segments.delivers
    return driven if delivers is None else driven.only(delivers)


def route_weights(trips: Trips) -> Floats:
    """Return what each route counts for, scaled to a mean of 1. All are 0 if none has any weight."""
    return (
        np.ones(len(trips)) if trips.weight is None else len(trips) * share(trips.weight, trips.weight.sum())
    )


def reading_share(trips: Trips) -> Floats:
    """Return what one repeated reading of each route is worth, as a share of all that could be had."""
    return share(trips.volume, float(trips.volume @ np.maximum(trips.sites.lengths - 1, 0)))


def live_conflicts(problem: Problem) -> Ints:
    """Return the conflicting pairs, but for those of two existing sensors, which no plan can change."""
    sites = problem.sites
    pairs = np.empty((0, 2), np.int64) if sites.conflicts is None else sites.conflicts.reshape(-1, 2)
    return pairs[~sites.existing[pairs].all(axis=1)].astype(np.int64)


def score(problem: Problem, goal: Goal, sites: Ints, segments: Ints) -> Score:
    """Return the figures of the given sites and segments, and the requirements that they break."""
    table, trips, weights = problem.segments, problem.trips, goal.weights
    chosen = flags(sites, len(problem.sites))
    new = chosen & ~problem.sites.existing
    volume, cov, error, size = (
        float(share(getattr(table, term)[segments], getattr(table.totals, term)).sum())
        for term in ("volume", "cov", "error", "size")
    )
    delivered, weight, routes = (
        delivered_share(table)[segments].sum(),
        route_weights(trips),
        max(len(trips), 1),
    )
    counted = flags(segments, len(table))
    od = weight[trips.segments.count(counted) > 0].sum() / routes
    sensor_term = sensor_charge(problem, goal) * new.sum()
    if goal.model == "balanced":
        rewarded = weight[rewarded_routes(problem).count(counted) > 0].sum() / routes
        objective = balanced_gain(table, goal)[segments].sum() + weights.od * rewarded - sensor_term
    elif goal.model == "fewest":
        objective = new.sum()
    elif goal.model == "flow":
        objective = earned(table, table.flow)[segments].sum()
    else:
        repeats = np.maximum(trips.sites.count(chosen) - 1, 0)
        surveyed, readings = weight[repeats > 0].sum() / routes, reading_share(trips) @ repeats
        objective = weights.od * surveyed + weights.readings * readings - sensor_term

    cost, lost = (
        float(problem.sites.cost[new].sum()),
        losses(table, loss_priority(table, goal), chosen)[chosen],
    )
    holds: dict[str, object] = {"budget": cost <= budget_limit(goal.budget)}
    holds["sensors"] = goal.sensors is None or new.sum() <= goal.sensors
    holds |= _siting_rules(problem, chosen) | _segment_rules(table, chosen, segments)
    holds["journeys"] = problem.chains is None or unbroken_chains(problem.chains, chosen).all()
    holds["maximum loss"] = goal.max_loss is None or (lost <= goal.max_loss + TOLERANCE).all()
    if goal.model == "fewest":
        holds["minimum COV"] = meets_min_cov(table, goal)[segments].all()
        holds["volume"] = table.totals.volume <= 0 or volume >= goal.min_volume - TOLERANCE
        holds["delivered volume"] = table.totals.volume <= 0 or delivered >= goal.min_delivered - TOLERANCE
        holds["OD pairs"] = not weight.any() or od >= goal.min_od - TOLERANCE
        holds["mean error"] = error <= size + TOLERANCE
    broken = tuple(name for name, held in holds.items() if not held)
    figures = (float(objective), cost, volume, float(od), size, cov, error)
    return Score(*figures, broken, float(delivered), tuple(lost.tolist()))


def _siting_rules(problem: Problem, chosen: Flags) -> dict[str, object]:
    sites = problem.sites
    holds: dict[str, object] = {
        "existing sites": chosen[sites.existing].all(),
        "required sites": chosen[sites.required].all(),
        "forbidden sites": not chosen[sites.forbidden & ~sites.existing].any(),
        "spacing": not chosen[live_conflicts(problem)].all(axis=1).any(),
    }
    if sites.districts is not None and sites.district_minimum is not None:
        holds["districts"] = (sites.districts.count(chosen) >= sites.district_minimum).all()
    return holds


def _segment_rules(table: Segments, chosen: Flags, segments: Ints) -> dict[str, object]:
    within = chosen[table.from_site] & chosen[table.to_site]
    holds: dict[str, object] = {"sensors at segment ends": within[segments].all()}
    if table.first_checkpoint is None or table.last_checkpoint is None:
        holds["every link counted once"] = np.array_equal(np.sort(segments), np.flatnonzero(within))
    else:
        rows = segments[np.argsort(table.first_checkpoint[segments])]
        holds["segment overlap"] = (
            table.last_checkpoint[rows[:-1]] <= table.first_checkpoint[rows[1:]]
        ).all()
    return holds


def unbroken_chains(chains: Chains, chosen: Flags) -> Flags:
    """Return which chains have a path of hops over chosen sites from a start to an end."""
    hops = np.flatnonzero(chosen[chains.site[chains.tail]] & chosen[chains.site[chains.head]])
    hops = hops[np.argsort(chains.tail[hops])]
    reached = np.zeros(len(chains.site), bool)
    for tail, head in zip(chains.tail[hops].tolist(), chains.head[hops].tolist(), strict=True):
        reached[head] |= reached[tail] or chains.is_start[tail]
    return flags(chains.chain[reached & chains.is_end], len(chains))


def segment_priority(segments: Segments, goal: Goal) -> Floats:
    """Return how segments that overlap rank for a given set of sites, routes aside.

    That is by the objective of `flow` for that model, and of `balanced` for the others.
    """
    totals = segments.totals
    flow = share(earned(segments, segments.flow), totals.volume or 1.0)
    gain = flow if goal.model == "flow" else balanced_gain(segments, goal)
    return gain + LENGTH_BONUS * share(segments.size, totals.size) + SEGMENT_BONUS


def loss_priority(segments: Segments, goal: Goal) -> Floats:
    """Return `segment_priority`, and a negative one for a segment that the goal may not use."""
    return np.where(meets_min_cov(segments, goal), segment_priority(segments, goal), -1.0)


def losses(table: Segments, priority: Floats, chosen: Flags) -> Floats:
    """Return, for every site, the share of volume that the chosen sites no longer measure without it.

    In corridor mode the segments are chosen again by priority, so neighbours bridge the gap where they can.
    """
    rows = np.flatnonzero(chosen[table.from_site] & chosen[table.to_site])
    start, end = table.from_site[rows], table.to_site[rows]
    volume, lost = share(table.volume[rows], table.totals.volume), np.zeros(len(chosen))
    if table.first_checkpoint is None or table.last_checkpoint is None:
        np.add.at(lost, np.r_[start, end], np.r_[volume, volume * (start != end)])
        return lost
    first, last = table.first_checkpoint[rows], table.last_checkpoint[rows]
    columns = (last, first, priority[rows], volume, start, end)
    # A failure matters only within a run of segments that overlap each other.
    order = np.argsort(first, kind="stable")
    breaks = np.flatnonzero(first[order][1:] >= np.maximum.accumulate(last[order])[:-1]) + 1
    for run in np.split(order, breaks):
        spans = sorted(zip(*(column[run].tolist() for column in columns), strict=True))
        before = _measured_volume(spans, -1)
        for site in {site for span in spans for site in span[4:]}:
            lost[site] += before - _measured_volume(spans, site)
    return np.maximum(lost, 0.0)


def _measured_volume(spans: list[tuple[int, int, float, float, int, int]], without: int) -> float:
    """Weighted interval scheduling over (last checkpoint, first checkpoint, priority, volume, site, site)."""
    ends, best = [span[0] for span in spans], [(0.0, 0.0)]
    for _, first, priority, volume, *sites in spans:
        before = best[bisect_right(ends, first)]
        through = (before[0] + priority, before[1] + volume)
        best.append(through if without not in sites and through[0] > best[-1][0] else best[-1])
    return best[-1][1]
