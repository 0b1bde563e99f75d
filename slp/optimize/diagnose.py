"""Say which requirement cannot be met, and what can be had instead."""

import math
import threading
from dataclasses import replace

import numpy as np

from slp.errors import NoPlanError
from slp.optimize.clock import Clock
from slp.optimize.goals import model_of
from slp.optimize.model import Model
from slp.optimize.problem import Effort, Floats, Goal, Problem
from slp.optimize.record import Record, relative_gap
from slp.optimize.score import live_conflicts, varied_enough
from slp.optimize.search import search

# Each question of a diagnosis is a search of its own, whose bound is good enough if it is cut short.
QUESTION_LIMIT_S = 5.0
QUESTION_GAP = 0.0
UNLIMITED = "Even with no limit on sensors, a plan"


def amount(value: float) -> str:
    return f"{value:.2f}".rstrip("0").rstrip(".")


def percent(fraction: float) -> str:
    return f"{100 * fraction:.4g}%"


def counted(number: float, noun: str) -> str:
    return f"{number:,.0f} {noun}{'' if number == 1 else 's'}"


def refuse_the_plainly_impossible(problem: Problem, goal: Goal, model: Model) -> None:
    """Raise NoPlanError for what needs no search to see."""
    reason = _fixed_sites(problem, goal, model) or _first_segment(problem, goal, model)
    reason = reason or _small_district(problem, model)
    if reason:
        raise NoPlanError(reason)


def _fixed_sites(problem: Problem, goal: Goal, model: Model) -> str:
    sites, table, must = problem.sites, problem.segments, model.must
    if clashes := (sites.required & sites.forbidden & ~sites.existing).sum():
        return (
            f"The required and forbidden sites share {counted(clashes, 'site')}: take each out of one list."
        )
    if clashes := must[live_conflicts(problem)].all(axis=1).sum():
        return (
            f"Required sites stand within one detection radius of another required or existing site "
            f"({counted(clashes, 'pair')}): keep one of each pair."
        )
    steady = must[table.from_site] & must[table.to_site] & ~varied_enough(table, goal)
    if table.are_links and steady.any():
        return (
            f"Existing or required sensors stand at both ends of {counted(steady.sum(), 'link')} with a COV "
            f"under {goal.min_cov:g}: lower --min-cov to {table.cov[steady].min():g}, or use corridors."
        )
    if (number := model.new[must].sum()) > model.sensors:
        return f"The required sites alone need {counted(number, 'new sensor')}: raise --sensors to {number}."
    if (cost := model.cost[must].sum()) > model.budget:
        return (
            f"The required sites alone cost {amount(cost)}, over the budget of {amount(model.budget)}: "
            "raise --budget or require fewer."
        )
    return ""


def _first_segment(problem: Problem, goal: Goal, model: Model) -> str:
    cost, count = np.where(model.must, 0.0, model.cost), (~model.must).astype(float)
    if goal.model == "od-survey":
        thing = "route"
        passed = model.routes.arcs.take(np.flatnonzero(model.routes.arcs.lengths >= 2))
        site = model.arcs.tail[passed.items]
        site = site[np.lexsort((count[site], cost[site], passed.row_of_item))]
        tail, head = site[passed.starts[:-1]], site[passed.starts[:-1] + 1]
        if not model.uses_routes and len(problem.trips):
            return ""
        if not len(tail):
            return "No route passes two sites that may have a reader: give routes, or forbid fewer sites."
    else:
        thing, tail, head = "segment", model.arcs.tail, model.arcs.head
        if not len(tail):
            return _no_segment(problem, goal)
    costs = model.cost[model.must].sum() + cost[tail] + cost[head] * (tail != head)
    counts = model.new[model.must].sum() + count[tail] + count[head] * (tail != head)
    if not (few := counts <= model.sensors).any():
        return (
            f"{counted(model.sensors, 'new sensor')} cannot measure a single {thing}, which needs a sensor "
            f"at each end: raise --sensors to at least {counts.min():.0f}."
        )
    if costs[few].min() > model.budget:
        return (
            f"A budget of {amount(model.budget)} is too small for a single {thing}: the cheapest needs "
            f"{amount(costs[few].min())}, so raise --budget to at least that."
        )
    return ""


def _no_segment(problem: Problem, goal: Goal) -> str:
    table = problem.segments
    if not len(table):
        return (
            "The network has no segment that two sensors could measure: use a larger area or looser limits."
        )
    if not varied_enough(table, goal).any():
        highest = (table.cov / np.maximum(table.size, 1e-12)).max()
        return f"No segment has a COV of {goal.min_cov:g}; the highest is {highest:.3g}: lower --min-cov."
    return "Every segment has an end that is forbidden or too close to a fixed sensor: forbid fewer sites."


def _small_district(problem: Problem, model: Model) -> str:
    room = model.districts.count(model.allowed)
    for number in np.flatnonzero(room < model.district_minimum):
        return (
            f"District {problem.sites.district_name(int(number))} must hold "
            f"{counted(model.district_minimum[number], 'sensor')} but has "
            f"{counted(room[number], 'usable site')}: "
            "lower its minimum or enlarge it."
        )
    return ""


class Diagnosis:
    """Adds the requirements one at a time, and reports the first that cannot be met with those before it."""

    def __init__(self, problem: Problem, goal: Goal, effort: Effort, cancel: threading.Event) -> None:
        self.problem, self.goal, self.cancel = problem, goal, cancel
        self.effort = effort if effort.solver == "heuristic" else replace(effort, solver="highs")
        self.model = model_of(problem, goal)

    def reason(self) -> str:
        """Return the reason in one sentence, or nothing if none can be shown."""
        model = self.model
        no_routes = replace(model, min_routes=-math.inf)
        no_targets = replace(no_routes, min_volume=-math.inf)
        return (
            self._districts(replace(no_targets, min_accuracy=-math.inf))
            or self._accuracy(no_targets)
            or self._volume(no_targets)
            or self._routes(no_routes)
        )

    def _districts(self, model: Model) -> str:
        if not model.district_minimum.any() or not self._best(model).impossible:
            return ""
        if needs := self._needs(model):
            return f"{self._limits()} cannot give every district its minimum, which {needs}."
        return (
            "The districts cannot all hold their minimum of sensors that are far enough apart and measure "
            "something: lower the minimums."
        )

    def _accuracy(self, model: Model) -> str:
        if model.min_accuracy == -math.inf or not self._best(model).impossible:
            return ""
        return (
            "With the existing, required and district sensors, no plan within the limits keeps the mean "
            "prediction error down to the network's: raise the limits, or use --model balanced."
        )

    def _volume(self, model: Model) -> str:
        if self.model.min_volume == -math.inf:
            return ""
        most = self._best(model, arc_gain=model.arcs.volume)
        if most.bound >= self.model.min_volume:
            return ""
        needs = self._needs(replace(model, min_volume=self.model.min_volume))
        return self._shortfall(most, "volume", self.goal.min_volume, needs, "--min-volume")

    def _routes(self, model: Model) -> str:
        if self.model.min_routes <= 0:
            return ""
        most = self._best(model, route_gain=1 / len(self.problem.trips))
        if most.impossible or most.bound >= self.goal.min_od:
            return ""
        noun = "routes" + (
            f" along with {percent(self.goal.min_volume)} of volume" if model.min_volume > 0 else ""
        )
        return self._shortfall(most, noun, self.goal.min_od, self._needs(self.model), "--min-od")

    def _shortfall(self, most: Record, noun: str, target: float, needs: str, flag: str) -> str:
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

    def _needs(self, model: Model) -> str:
        """Return what the model's requirements take once the limits are lifted."""
        free = replace(model, budget=math.inf, sensors=math.inf)
        by_cost = self.goal.budget is not None
        if not by_cost and self.goal.sensors is None:
            return ""
        least = self._best(free, site_gain=-model.cost if by_cost else -model.new.astype(float))
        if least.choice is None:
            return ""
        sites = least.choice.sites
        parts = [f"a budget of {amount(model.cost[sites].sum())}"] if by_cost else []
        if self.goal.sensors is not None:
            parts.append(counted(model.new[sites].sum(), "new sensor"))
        return (
            ("needs " if relative_gap(least.value, least.bound) == 0 else "can be had with ")
            + " and ".join(parts)
            + ": allow that"
        )

    def _best(
        self,
        model: Model,
        site_gain: Floats | None = None,
        arc_gain: Floats | None = None,
        route_gain: float = 0.0,
    ) -> Record:
        model = replace(
            model,
            site_gain=np.zeros(len(model.must)) if site_gain is None else site_gain,
            arcs=replace(model.arcs, gain=np.zeros(len(model.arcs)) if arc_gain is None else arc_gain),
            routes=replace(model.routes, toll=np.zeros(len(model.routes))),
            route_gain=route_gain,
        )
        record = Record(model.narrowed(model.must, model.allowed), QUESTION_GAP)
        clock = Clock(min(QUESTION_LIMIT_S, max(self.effort.time_limit_s / 4, 1.0)), self.cancel)
        clock.watch(lambda: search(record, self.effort, clock))
        return record
