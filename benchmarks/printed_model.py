"""Formulations 1 and 2 as the thesis prints them, in PuLP: the baseline, and a check on our own.

Two misprints are mended: the COV term of (3.3) is divided by the summed COV, and the big M of (3.6) and
(3.18) is at least the route's number of links.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from slp.optimize.backends.pulp_solvers import run_pulp, solver_named
from slp.optimize.problem import Goal, Ints, Problem


@dataclass(frozen=True)
class PrintedResult:
    """`seconds` is the solver's time alone; `sites` is None if it found no plan."""

    sites: Ints | None
    optimal: bool
    seconds: float


def solve_printed(problem: Problem, goal: Goal, solver: str, gap: float, limit_s: float) -> PrintedResult:
    """Solve the printed model. It knows links and a budget, and nothing of existing or forbidden sites."""
    lp, x = printed_model(problem, goal)
    result = run_pulp(lp, solver_named(solver), gap, limit_s)
    sites = np.flatnonzero([(site.value() or 0) > 0.5 for site in x]) if result.has_values else None
    return PrintedResult(sites, result.optimal, result.seconds)


def printed_model(problem: Problem, goal: Goal) -> tuple[Any, list[Any]]:
    """Return the PuLP problem and its site variables."""
    import pulp

    links, trips, totals = problem.segments, problem.trips, problem.segments.totals
    if not links.are_links or goal.model not in ("balanced", "fewest"):
        raise ValueError("the thesis prints only balanced and fewest, over links")
    lp = pulp.LpProblem("thesis", pulp.LpMaximize if goal.model == "balanced" else pulp.LpMinimize)
    x, k, y = (
        [lp.add_variable(f"{letter}{row}", 0, 1, "Integer") for row in range(len(table))]
        for letter, table in (("x", problem.sites), ("k", links), ("y", trips))
    )

    def summed(values: Any, variables: list[Any]) -> Any:
        return pulp.lpSum(float(value) * variable for value, variable in zip(values, variables, strict=True))

    def covered_share(values: Any, total: float) -> Any:
        return summed(values / total if total else 0 * values, k)

    if goal.model == "balanced":
        lp += (  # 3.3
            covered_share(links.volume, totals.volume)
            + covered_share(links.cov, totals.cov)
            - pulp.lpSum(x) / len(x)
            - covered_share(links.error, totals.error)
            + pulp.lpSum(y) / max(len(y), 1)
        )
    else:
        lp += pulp.lpSum(x)  # 3.12
        for link in range(len(k)) if goal.min_cov else ():
            lp += goal.min_cov * k[link] <= float(links.cov[link])  # 3.13
        if totals.volume:
            lp += summed(links.volume, k) >= goal.min_volume * totals.volume  # 3.14
        if totals.error:
            lp += summed(links.error - totals.error / len(k), k) <= 0  # 3.15
        if y:
            lp += pulp.lpSum(y) >= goal.min_od * len(y)  # 3.16
    if goal.budget is not None:
        lp += summed(problem.sites.cost, x) <= goal.budget  # 3.4, 3.21
    for route, covered in enumerate(y):
        on_route = [k[link] for link in trips.segments.row(route)]
        lp += covered <= pulp.lpSum(on_route)  # 3.5, 3.17
        lp += max(len(y), len(on_route)) * covered >= pulp.lpSum(on_route)  # 3.6, 3.18
    for link, (i, j) in enumerate(zip(links.from_site, links.to_site, strict=True)):
        lp += (x[i] + x[j]) / 2 >= k[link]  # 3.7, 3.19
        lp += k[link] >= x[i] + x[j] - 1  # 3.8, 3.20
    return lp, x
