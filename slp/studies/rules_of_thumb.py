"""Where sensors go without an optimiser: on the busiest junctions."""

import numpy as np

from slp.optimize.problem import Floats, Goal, Ints, Problem
from slp.optimize.scoring import budget_limit, live_conflicts


def traffic_at_sites(problem: Problem) -> Floats:
    """Return the volume into and out of each site, over all of its roads."""
    segments, total = problem.segments, np.zeros(len(problem.sites))
    rate = segments.volume / np.maximum(segments.size, 1e-12)
    shortest_first = np.argsort(segments.size, kind="stable")
    for site, checkpoint in (
        (segments.from_site, segments.first_checkpoint),
        (segments.to_site, segments.last_checkpoint),
    ):
        rows = shortest_first
        if checkpoint is not None:
            # The segments at one checkpoint are alternatives; the shortest says most about the traffic there.
            rows = rows[np.unique(checkpoint[rows], return_index=True)[1]]
        total += np.bincount(site[rows], rate[rows], len(total))
    return total


def busiest_sites(problem: Problem, goal: Goal, xy_m: Floats | None = None, apart_m: float = 0.0) -> Ints:
    """Take sites in order of traffic while the limits allow, skipping any within `apart_m` of one taken."""
    sites, conflicts, traffic = problem.sites, live_conflicts(problem), traffic_at_sites(problem)
    chosen = sites.existing | sites.required
    money = budget_limit(goal.budget) - sites.cost[chosen & ~sites.existing].sum()
    sensors = np.inf if goal.sensors is None else goal.sensors - (chosen & ~sites.existing).sum()
    for site in np.argsort(-traffic, kind="stable"):
        if sensors < 1 or traffic[site] <= 0:
            break
        if chosen[site] or sites.forbidden[site] or sites.cost[site] > money:
            continue
        crowded = xy_m is not None and (np.hypot(*(xy_m[chosen] - xy_m[site]).T) < apart_m).any()
        if not crowded and not chosen[conflicts[(conflicts == site).any(axis=1)]].any():
            chosen[site], money, sensors = True, money - sites.cost[site], sensors - 1
    return np.flatnonzero(chosen)
