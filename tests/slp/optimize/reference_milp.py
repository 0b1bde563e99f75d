"""The models written row by row from their definitions, for scipy.optimize.milp, with none of our code."""

import itertools
import math

import numpy as np
from scipy import optimize, sparse


class Rows:
    """Constraints over named variables, all between 0 and 1."""

    def __init__(self):
        self.names, self.entries, self.limits = {}, [], []

    def column(self, name):
        return self.names.setdefault(name, len(self.names))

    def add(self, terms, low=-math.inf, high=math.inf):
        self.entries += [(len(self.limits), self.column(name), value) for name, value in terms]
        self.limits.append((low, high))

    def maximum(self, gains):
        gain = np.bincount([self.column(name) for name, _ in gains], [v for _, v in gains], len(self.names))
        row, column, value = zip(*self.entries, strict=True)
        matrix = sparse.csr_matrix(
            (np.array(value, float), (row, column)), (len(self.limits), len(self.names))
        )
        rows = optimize.LinearConstraint(matrix, *zip(*self.limits, strict=True))
        found = optimize.milp(
            -1e4 * gain, constraints=rows, integrality=1, bounds=(0, 1), options={"mip_rel_gap": 0}
        )
        assert found.status in (0, 2), found.message
        return None if found.status else -found.fun / 1e4


def optimum(problem, goal):
    """Return the best objective of `balanced`, `fewest` or `flow`, or None if there is no plan."""
    table, trips, weights, totals = problem.segments, problem.trips, goal.weights, problem.segments.totals
    rows, new = Rows(), ~problem.sites.existing
    site_rows(rows, problem, goal)
    segment_rows(rows, problem)
    if problem.chains is not None:
        chain_rows(rows, problem.chains)

    def over(letter, values, total=1):
        return [((letter, row), value / (total or math.inf)) for row, value in enumerate(values)]

    earning = np.ones(len(table)) if table.earning is None else table.earning
    weight = np.ones(len(trips)) if trips.weight is None else trips.weight
    counts = np.ones(len(table), bool) if goal.model == "fewest" or table.delivers is None else table.delivers
    for route in range(len(trips)):
        rows.add(
            [(("y", route), 1), *((("k", k), -1) for k in trips.segments.row(route) if counts[k])], high=0
        )
    if goal.model == "flow":
        return rows.maximum(over("k", table.flow * earning))
    if goal.model == "balanced":
        mean = earning @ table.volume / table.volume.sum() if table.volume.any() else 1
        return rows.maximum(
            over("k", weights.volume * table.volume * earning, totals.volume)
            + over("k", weights.cov * table.cov * earning, totals.cov)
            + over("k", -weights.error * table.error * earning, totals.error)
            + over("y", weights.od * weight, weight.sum())
            + over("x", -weights.sensors * mean * new, len(new))
        )
    rows.add(over("k", table.cov < goal.min_cov * table.size), high=0)
    if totals.volume:
        rows.add(over("k", table.volume, totals.volume), low=goal.min_volume)
    if totals.volume and goal.min_delivered:
        rows.add(over("k", table.delivered, totals.volume), low=goal.min_delivered)
    if weight.any():
        rows.add(over("y", weight, weight.sum()), low=goal.min_od)
    rows.add(over("k", table.size, totals.size) + over("k", -table.error, totals.error), low=0)
    most = rows.maximum(over("x", -1.0 * new))
    return None if most is None else -most


def site_rows(rows, problem, goal):
    sites = problem.sites
    new = np.flatnonzero(~sites.existing)
    for site in range(len(sites)):
        fixed, allowed = (
            sites.existing[site] | sites.required[site],
            sites.existing[site] | ~sites.forbidden[site],
        )
        rows.add([(("x", site), 1)], low=int(fixed))
        rows.add([(("x", site), 1)], high=int(allowed))
    if goal.sensors is not None:
        rows.add([(("x", site), 1) for site in new], high=goal.sensors)
    if goal.budget is not None:
        rows.add([(("x", site), sites.cost[site]) for site in new], high=goal.budget)
    for pair in () if sites.conflicts is None else sites.conflicts:
        if not sites.existing[pair].all():
            rows.add([(("x", site), 1) for site in pair], high=1)
    for district in range(len(sites.districts or ())):
        rows.add(
            [(("x", site), 1) for site in sites.districts.row(district)], low=sites.district_minimum[district]
        )


def segment_rows(rows, problem):
    table, sites = problem.segments, problem.sites
    ends = list(enumerate(zip(table.from_site, table.to_site, strict=True)))
    for k, pair in ends:
        for site in pair:
            rows.add([(("k", k), 1), (("x", site), -1)], high=0)
        if table.are_links:
            rows.add([(("k", k), -1), *((("x", site), 1) for site in pair)], high=1)
    if table.are_links:
        return
    for j, k in itertools.combinations(range(len(table)), 2):
        if table.first_checkpoint[[j, k]].max() < table.last_checkpoint[[j, k]].min():
            rows.add([(("k", j), 1), (("k", k), 1)], high=1)
    for site in np.flatnonzero(~sites.existing & ~sites.required):
        if problem.chains is None or site not in problem.chains.site:
            rows.add([(("x", site), 1), *((("k", k), -1) for k, pair in ends if site in pair)], high=0)


def chain_rows(rows, chains):
    """Pick a first hop for each chain; a picked hop is followed by another unless it reaches an end."""
    hops = list(enumerate(zip(chains.tail, chains.head, strict=True)))
    for chain in range(len(chains)):
        rows.add(
            [(("h", h), 1) for h, (a, _) in hops if chains.is_start[a] and chains.chain[a] == chain], low=1
        )
    for h, (a, b) in hops:
        for site in chains.site[[a, b]]:
            rows.add([(("h", h), 1), (("x", site), -1)], high=0)
        if not chains.is_end[b]:
            rows.add([(("h", h), 1), *((("h", g), -1) for g, (c, _) in hops if c == b)], high=0)
