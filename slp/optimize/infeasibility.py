"""Say which requirement cannot be met, and what can be had instead."""

import math
import threading
from dataclasses import replace
from typing import Any

import numpy as np

from slp.errors import NoPlanError
from slp.optimize.arrays import Floats
from slp.optimize.deadline import Deadline
from slp.optimize.milp.formulation import Formulation, Limit
from slp.optimize.milp.models import chains_alone, formulate
from slp.optimize.milp.presolve import presolved
from slp.optimize.problem import Effort, Goal, Problem
from slp.optimize.scoring import (
    budget_limit,
    live_conflicts,
    loss_priority,
    losses,
    meets_min_cov,
    unbroken_chains,
)
from slp.optimize.search.incumbent import Incumbent, relative_gap
from slp.optimize.search.strategy import search

# Each question of a diagnosis is a search of its own, whose bound is good enough if it is cut short.
QUESTION_LIMIT_S = 5.0
QUESTION_GAP = 0.0
LOSS_BISECTIONS = 6
TARGETS = {
    "volume": ("volume", "--min-volume"),
    "delivered": ("volume with enough samples", "--min-delivered"),
}
UNLIMITED = "Even with no limit on sensors, a plan"


def amount(value: float) -> str:
    return f"{value:.2f}".rstrip("0").rstrip(".")


def percent(fraction: float) -> str:
    return f"{100 * fraction:.4g}%"


def counted(number: float, noun: str) -> str:
    return f"{number:,.0f} {noun}{'' if number == 1 else 's'}"


def refuse_the_plainly_impossible(problem: Problem, goal: Goal, formulation: Formulation) -> None:
    """Raise NoPlanError for what needs no search to see."""
    smallest = (
        _broken_chain(formulation) if formulation.chains else _first_segment(problem, goal, formulation)
    )
    if (
        reason := _fixed_sites(problem, goal, formulation)
        or smallest
        or _small_district(problem, formulation)
    ):
        raise NoPlanError(reason)


def _new_cost(problem: Problem) -> Floats:
    return np.where(problem.sites.existing, 0.0, problem.sites.cost)


def _broken_chain(formulation: Formulation) -> str:
    if formulation.chains is None:
        return ""
    broken = np.flatnonzero(~unbroken_chains(formulation.chains, formulation.allowed))
    names = ", ".join(dict.fromkeys(formulation.chains.names[row] for row in broken))
    advice = "cannot be measured from end to end by the allowed sites: forbid fewer sites"
    return f"{names} {advice}, or shorten the journey." if len(broken) else ""


def _fixed_sites(problem: Problem, goal: Goal, formulation: Formulation) -> str:
    sites, table, must = problem.sites, problem.segments, formulation.must
    if clashes := (sites.required & sites.forbidden & ~sites.existing).sum():
        return (
            f"The required and forbidden sites share {counted(clashes, 'site')}: take each out of one list."
        )
    if clashes := must[live_conflicts(problem)].all(axis=1).sum():
        return (
            f"Required sites stand within one detection radius of another required or existing site "
            f"({counted(clashes, 'pair')}): keep one of each pair."
        )
    steady = must[table.from_site] & must[table.to_site] & ~meets_min_cov(table, goal)
    if table.are_links and steady.any():
        return (
            f"Existing or required sensors stand at both ends of {counted(steady.sum(), 'link')} with a COV "
            f"under {goal.min_cov:g}: lower --min-cov to {table.cov[steady].min():g}, or use corridors."
        )
    if goal.sensors is not None and (number := (must & ~sites.existing).sum()) > goal.sensors:
        return f"The required sites alone need {counted(number, 'new sensor')}: raise --sensors to {number}."
    if (cost := _new_cost(problem)[must].sum()) > budget_limit(goal.budget):
        return (
            f"The required sites alone cost {amount(cost)}, over the budget of {amount(goal.budget or 0)}: "
            "raise --budget or require fewer."
        )
    return ""


def _first_segment(problem: Problem, goal: Goal, formulation: Formulation) -> str:
    cost, count = np.where(formulation.must, 0.0, problem.sites.cost), (~formulation.must).astype(float)
    if goal.model == "od-survey":
        thing = "route"
        passed = formulation.routes.arcs.take(np.flatnonzero(formulation.routes.arcs.lengths >= 2))
        site = formulation.arcs.tail[passed.items]
        site = site[np.lexsort((count[site], cost[site], passed.row_of_item))]
        tail, head = site[passed.starts[:-1]], site[passed.starts[:-1] + 1]
        if not formulation.uses_routes and len(problem.trips):
            return ""
        if not len(tail):
            return "No route passes two sites that may have a reader: give routes, or forbid fewer sites."
    else:
        thing, tail, head = "segment", formulation.arcs.tail, formulation.arcs.head
        if not len(tail):
            return _no_segment(problem, goal)
    costs = _new_cost(problem)[formulation.must].sum() + cost[tail] + cost[head] * (tail != head)
    counts = (formulation.must & ~problem.sites.existing).sum() + count[tail] + count[head] * (tail != head)
    if not (few := counts <= (math.inf if goal.sensors is None else goal.sensors)).any():
        return (
            f"{counted(goal.sensors or 0, 'new sensor')} cannot measure a single {thing}, which needs a "
            f"sensor at each end: raise --sensors to at least {counts.min():.0f}."
        )
    if costs[few].min() > budget_limit(goal.budget):
        return (
            f"A budget of {amount(goal.budget or 0)} is too small for a single {thing}: the cheapest needs "
            f"{amount(costs[few].min())}, so raise --budget to at least that."
        )
    return ""


def _no_segment(problem: Problem, goal: Goal) -> str:
    table = problem.segments
    if not len(table):
        return (
            "The network has no segment that two sensors could measure: use a larger area or looser limits."
        )
    if not meets_min_cov(table, goal).any():
        highest = (table.cov / np.maximum(table.size, 1e-12)).max()
        return f"No segment has a COV of {goal.min_cov:g}; the highest is {highest:.3g}: lower --min-cov."
    return "Every segment has an end that is forbidden or too close to a fixed sensor: forbid fewer sites."


def _small_district(problem: Problem, formulation: Formulation) -> str:
    room = formulation.districts.count(formulation.allowed)
    for number in np.flatnonzero(room < formulation.district_minimum):
        return (
            f"District {problem.sites.district_name(int(number))} must hold "
            f"{counted(formulation.district_minimum[number], 'sensor')} but has "
            f"{counted(room[number], 'usable site')}: "
            "lower its minimum or enlarge it."
        )
    return ""


class Diagnosis:
    """Adds the requirements one at a time, and reports the first that cannot be met with those before it."""

    def __init__(self, problem: Problem, goal: Goal, effort: Effort, cancel: threading.Event) -> None:
        self.problem, self.goal, self.effort, self.cancel = problem, goal, effort, cancel
        self.formulation = formulate(problem, replace(goal, max_loss=None))

    def reason(self) -> str:
        """Return the reason in one sentence, or nothing if none can be shown."""
        no_routes = replace(self.formulation, min_route_weight=-math.inf)
        no_targets = no_routes.without(*TARGETS)
        return (
            self._chains()
            or self._districts(no_targets.without("mean error"))
            or self._mean_error(no_targets)
            or self._target(no_routes.without("delivered"), "volume")
            or self._target(no_routes, "delivered")
            or self._routes(no_routes)
            or self.loss()
        )

    def loss(self) -> str:
        """Return the lowest cap on a single loss that was met, by bisection, if the goal's own was not."""
        if (asked := self.goal.max_loss) is None or (high := self._worst_loss_under(1.0)) is None:
            return ""
        if high <= asked or self._worst_loss_under(asked) is not None:
            return ""
        low = asked
        for _ in range(LOSS_BISECTIONS):
            middle = (low + high) / 2
            if (met := self._worst_loss_under(middle)) is None:
                low = middle
            else:
                high = met
        more = "" if self._limits() == UNLIMITED else ", or allow more sensors"
        return (
            f"No plan was found in which every single failure loses at most {percent(asked)} of "
            f"traffic. The lowest cap that was met is {percent(high := math.ceil(high * 1e4 - 1e-6) / 1e4)}: "
            f"give --max-loss {high:g}{more}."
        )

    def _worst_loss_under(self, cap: float) -> float | None:
        """Return the worst loss of some plan that measures something under this cap, if one is found."""
        formulation = formulate(self.problem, replace(self.goal, max_loss=cap))
        if not formulation.chains:
            something = Limit("arcs", np.ones(int(formulation.arcs.row.max(initial=0)) + 1), 1)
            formulation = replace(formulation, limits={**formulation.limits, "any arc": something})
        found = self._best(formulation).selection
        table = self.problem.segments
        return (
            None
            if found is None
            else float(losses(table, loss_priority(table, self.goal), found.sites).max())
        )

    def _chains(self) -> str:
        if (
            not self.formulation.chains
            or not self._best(formulation := chains_alone(self.formulation)).infeasible
        ):
            return ""
        if needs := self._needs(formulation):
            return f"{self._limits()} cannot measure every journey from end to end, which {needs}."
        return (
            "The journeys cannot all be measured by sensors that are far enough apart: leave one out, or use "
            "a shorter radio range."
        )

    def _districts(self, formulation: Formulation) -> str:
        if not formulation.district_minimum.any() or not self._best(formulation).infeasible:
            return ""
        if needs := self._needs(formulation):
            return f"{self._limits()} cannot give every district its minimum, which {needs}."
        return (
            "The districts cannot all hold their minimum of sensors that are far enough apart and measure "
            "something: lower the minimums."
        )

    def _mean_error(self, formulation: Formulation) -> str:
        if "mean error" not in formulation.limits or not self._best(formulation).infeasible:
            return ""
        return (
            "With the existing, required and district sensors, no plan within the limits keeps the mean "
            "prediction error down to the network's: raise the limits, or use --model balanced."
        )

    def _target(self, formulation: Formulation, name: str) -> str:
        if (limit := formulation.limits.get(name)) is None:
            return ""
        most = self._best(formulation.without(name), arc_gain=limit.amounts[formulation.arcs.row])
        if most.infeasible or most.bound >= limit.least:
            return ""
        noun, flag = TARGETS[name]
        return self._shortfall(most, noun, round(limit.least, 8), self._needs(formulation), flag)

    def _routes(self, formulation: Formulation) -> str:
        if self.formulation.min_route_weight <= 0:
            return ""
        most = self._best(formulation, route_gain=1 / len(self.problem.trips))
        if most.infeasible or most.bound >= self.goal.min_od:
            return ""
        along = (
            f" along with {percent(self.goal.min_volume)} of volume" if "volume" in formulation.limits else ""
        )
        return self._shortfall(
            most, f"routes{along}", self.goal.min_od, self._needs(self.formulation), "--min-od"
        )

    def _shortfall(self, most: Incumbent, noun: str, target: float, needs: str, flag: str) -> str:
        reach = f"at most {percent(math.ceil(max(most.bound, 0) * 1e4 - 1e-4) / 1e4)} of {noun}"
        if needs:
            return f"{self._limits()} covers {reach}; {percent(target)} {needs}, or lower {flag}."
        flag += " or --min-cov" if self.goal.min_cov > 0 else ""
        larger = "" if self._limits() == UNLIMITED else ", and no larger plan was found that reaches it"
        return f"{self._limits()} covers {reach}, short of {percent(target)}{larger}: lower {flag}."

    def _limits(self) -> str:
        goal = self.goal
        limits = [] if goal.budget is None else [f"a budget of {amount(goal.budget)}"]
        limits += [] if goal.sensors is None else [f"a limit of {counted(goal.sensors, 'new sensor')}"]
        return " with ".join(limits).capitalize() or UNLIMITED

    def _needs(self, formulation: Formulation) -> str:
        """Return what the formulation's requirements take once the limits are lifted."""
        free, cost, new = (
            formulation.without("budget", "sensors"),
            _new_cost(self.problem),
            ~self.problem.sites.existing,
        )
        by_cost = self.goal.budget is not None
        if not by_cost and self.goal.sensors is None:
            return ""
        least = self._best(free, site_gain=-cost if by_cost else -new.astype(float))
        if least.selection is None:
            return ""
        sites = least.selection.sites
        parts = [f"a budget of {amount(cost[sites].sum())}"] if by_cost else []
        if self.goal.sensors is not None:
            parts.append(counted(new[sites].sum(), "new sensor"))
        return (
            ("needs " if relative_gap(least.value, least.bound) == 0 else "can be had with ")
            + " and ".join(parts)
            + ": allow that"
        )

    def _best(self, formulation: Formulation, **objective: Any) -> Incumbent:
        """Search briefly under another objective, given as for `Formulation.with_objective`."""
        incumbent = Incumbent(presolved(formulation.with_objective(**objective)), QUESTION_GAP)
        deadline = Deadline(min(QUESTION_LIMIT_S, max(self.effort.time_limit_s / 4, 1.0)), self.cancel)
        deadline.run(lambda: search(incumbent, self.effort, deadline))
        return incumbent
