"""A plan that is bought in phases: each phase keeps the sites of the one before, and is good by itself."""

import math
import threading
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import Any

import numpy as np

from slp.errors import InputError, NoPlanError
from slp.optimize.arrays import Flags, flags
from slp.optimize.backends.highs import solve_milp
from slp.optimize.confirmed_losses import solve_confirmed
from slp.optimize.deadline import Deadline
from slp.optimize.fixed_sites import evaluate, with_best_segments
from slp.optimize.milp.constraints import Columns
from slp.optimize.milp.formulation import Formulation, Selection
from slp.optimize.milp.matrix import Milp
from slp.optimize.milp.models import chains_alone, formulate
from slp.optimize.milp.nested import Reference, balance_milp, schedule_milp
from slp.optimize.milp.presolve import presolved
from slp.optimize.problem import Chains, Effort, Goal, Phase, Problem, Solution
from slp.optimize.scoring import budget_limit, delivered_share, unbroken_chains
from slp.optimize.solve import checked_solution
from slp.progress import log

# Each phase should reach this share of the objective, and of the delivered volume, of its size alone.
TARGET = 0.95
# The joint MILP aims a little higher, since the segments are chosen again afterwards.
JOINT_TARGETS = (0.951, 0.97)
JOINT_NODES, JOINT_GAP = 200, 0.005
# With up to this many sites, the joint MILP may use them all; else only those of the plans found so far.
FEW_SITES = 80


@dataclass(frozen=True)
class _Size:
    """One phase with all those before it, and the best plan of that size without phases."""

    problem: Problem
    goal: Goal
    alone: Solution

    def reached(self, solution: Solution) -> dict[str, float]:
        """Return the solution's delivered volume and objective, as shares of `alone`'s."""
        ours, best, model = solution.score, self.alone.score, self.goal.model
        return {
            "delivered coverage": _ratio(ours.delivered, 0 if model == "od-survey" else best.delivered),
            "objective": _ratio(ours.objective, 0 if model == "fewest" else best.objective),
        }


def _ratio(value: float, reference: float) -> float:
    return value / reference if reference > 1e-9 else 1.0


def solve_phases(
    problem: Problem,
    goal: Goal,
    effort: Effort,
    sensors: Sequence[int] | None = None,
    budgets: Sequence[float] | None = None,
    cancel: threading.Event | None = None,
) -> tuple[Phase, ...]:
    """Return the plan after each phase; the last is the whole plan. Amounts are per phase.

    Money that a phase leaves unspent carries over. Chains are finished as early as possible. Required sites,
    districts, the minimums of `fewest` and `max_loss` apply to the last phase.

    Raises
    ------
    NoPlanError
        If the last phase cannot meet the requirements, or the first is too small to measure anything.
    """
    run = _Phasing(problem, _cumulative_goals(goal, sensors, budgets), effort, cancel)
    plans = run.best()
    shares = [size.reached(plan) for size, plan in zip(run.sizes, plans, strict=True)]
    chosen = [flags(plan.sites, len(problem.sites)) for plan in plans]
    for later in range(len(plans) - 1, 0, -1) if sensors else ():
        _bring_forward(run.sizes[later - 1], chosen[later - 1], chosen[later], (sensors or ())[later])
    phases = [run.phase(size, sites) for size, sites in zip(run.sizes, chosen, strict=True)]
    short = tuple(
        f"Phase {number} reaches only {math.floor(100 * max(share, 0))}% of the {name} that its size could "
        "without phases; no nested plan was found that does better in every phase."
        for number, reached in enumerate(shares, 1)
        for name, share in reached.items()
        if share < TARGET
    )
    final = phases[-1].nested
    return (*phases[:-1], replace(phases[-1], nested=replace(final, warnings=final.warnings + short)))


def _cumulative_goals(
    goal: Goal, sensors: Sequence[int] | None, budgets: Sequence[float] | None
) -> list[Goal]:
    count = len(sensors or budgets or ())
    if not count or (sensors and budgets and len(sensors) != len(budgets)):
        raise InputError("Give --phases or --phase-budgets, or both with the same number of phases.")
    if not all(0 <= amount < math.inf for amount in (*(sensors or ()), *(budgets or ()))):
        raise InputError("Every phase needs a size of zero or more: correct --phases or --phase-budgets.")
    goals = [goal] * count
    for name, amounts in (("sensors", sensors), ("budget", budgets)):
        most = math.inf if getattr(goal, name) is None else getattr(goal, name)
        for number, total in enumerate(accumulate(amounts or ())):
            limit: dict[str, Any] = {name: min(total, most)}
            goals[number] = replace(goals[number], **limit)
    model = "balanced" if goal.model == "fewest" else goal.model
    earlier = [Goal(model, early.sensors, early.budget, weights=goal.weights) for early in goals[:-1]]
    return [*earlier, goals[-1]]


class _Phasing:
    def __init__(
        self, problem: Problem, goals: list[Goal], effort: Effort, cancel: threading.Event | None
    ) -> None:
        self.effort, self.deadline = effort, Deadline(effort.time_limit_s, cancel)
        self.existing, self.site_count = problem.sites.existing, len(problem.sites)
        final = _Size(problem, goals[-1], self._solve(problem, goals[-1], 0.6 if goals[:-1] else 1))
        # The joint MILP cannot state a loss cap, and must not add to the count that `fewest` proved.
        self.final_is_fixed = final.goal.max_loss is not None or final.goal.model == "fewest"
        unruled = replace(problem.sites, required=self.existing, districts=None, district_minimum=None)
        early = replace(problem, sites=unruled)
        self.fallback = self._chain_schedule(early, goals[:-1], final)
        self.sizes = []
        for number, (goal, sites) in enumerate(zip(goals[:-1], self.fallback, strict=False), 1):
            log.info(f"Planning phase {number} by itself")
            own = replace(early, chains=problem.chains and _finished(problem.chains, sites))
            try:
                self.sizes.append(_Size(own, goal, self._solve(own, goal, 0.25)))
            except NoPlanError as error:
                raise NoPlanError(f"Phase {number} is too small: make it larger. {error}") from error
        self.sizes.append(final)

    def best(self) -> list[Solution]:
        """Return the first nested plans that reach the target, or else those that come closest."""
        last = len(self.sizes) - 1
        found = []
        for anchor in (last,) if self.sizes[-1].goal.model == "fewest" else (last, *range(last)):
            if plans := self._around(anchor):
                found.append(plans)
                if min(self._rank(plans)) == TARGET:
                    return plans
        found.append(self._evaluated(self.fallback))
        for target in JOINT_TARGETS:
            if min(max(map(self._rank, found))) < TARGET and (plans := self._jointly(found, target)):
                found.append(plans)
        return max(found, key=self._rank)

    def phase(self, size: _Size, sites: Flags) -> Phase:
        """Return the checked phase. A plan without phases can only be better, so its bound holds here too."""
        rows = evaluate(size.problem, size.goal, np.flatnonzero(sites)).segments
        bound = -size.alone.bound if size.goal.model == "fewest" else size.alone.bound
        nested = checked_solution(size.problem, size.goal, sites, rows, bound, self.effort, self.deadline)
        if np.array_equal(nested.sites, size.alone.sites):
            nested = replace(nested, warnings=size.alone.warnings)
        elif nested.status != "optimal":
            cap = "" if size.goal.max_loss is None else " or --max-loss"
            doubt = f"so the plan is not proven optimal: a better one could gain up to {nested.gap:.2%}"
            nested = replace(nested, warnings=(f"The bound is that of plans without phases{cap}, {doubt}.",))
        chains = self.sizes[-1].problem.chains
        return Phase(
            nested,
            size.alone,
            tuple(np.flatnonzero(unbroken_chains(chains, sites)).tolist() if chains else ()),
        )

    def _rank(self, plans: list[Solution]) -> tuple[float, ...]:
        """Return the worst phase's share of delivered volume, then of the objective, up to the target."""
        shares = [list(size.reached(plan).values()) for size, plan in zip(self.sizes, plans, strict=True)]
        return tuple(np.minimum(np.min(shares, axis=0), TARGET).tolist())

    def _solve(self, problem: Problem, goal: Goal, time_share: float) -> Solution:
        effort = replace(self.effort, time_limit_s=time_share * self.deadline.left_s)
        return solve_confirmed(problem, goal, effort, self.deadline.cancel)

    def _evaluated(self, chosen: list[Flags]) -> list[Solution]:
        return [
            evaluate(s.problem, s.goal, np.flatnonzero(c)) for s, c in zip(self.sizes, chosen, strict=True)
        ]

    def _around(self, anchor: int) -> list[Solution] | None:
        """Keep one size's own plan. Choose earlier phases from its sites, and add to it for later ones."""
        plans = {anchor: self.sizes[anchor].alone}
        for number in (*range(anchor - 1, -1, -1), *range(anchor + 1, len(self.sizes))):
            size, sites = self.sizes[number], self.sizes[number].problem.sites
            if number < anchor:
                sites = replace(sites, forbidden=~flags(plans[number + 1].sites, self.site_count))
            else:
                sites = replace(
                    sites, required=sites.required | flags(plans[number - 1].sites, self.site_count)
                )
            try:
                plans[number] = self._solve(replace(size.problem, sites=sites), size.goal, 0.3)
            except NoPlanError:
                return None
        return [plans[number] for number in sorted(plans)]

    def _jointly(self, found: list[list[Solution]], target: float) -> list[Solution] | None:
        """Solve for all phases at once, as one MILP."""
        log.info("Balancing the phases")
        best, sizes = max(found, key=self._rank), self.sizes[: -1 if self.final_is_fixed else None]
        known = [plan.sites for plans in found for plan in plans] + [size.alone.sites for size in self.sizes]
        final = flags(best[-1].sites, self.site_count)
        pool = (
            final
            if self.final_is_fixed
            else flags(np.concatenate(known), self.site_count) | (self.site_count <= FEW_SITES)
        )
        amounts, references = delivered_share(self.sizes[0].problem.segments), []
        for size in sizes:
            delivered = 0.0 if size.goal.model == "od-survey" else size.alone.score.delivered
            references.append(Reference(size.alone.score.objective, delivered, amounts))
        formulations = [_among(size.problem, size.goal, pool) for size in sizes]
        selections = (
            self._solved(*balance_milp(formulations, references, target), gap=JOINT_GAP) if sizes else None
        )
        if selections is None:
            return None
        chosen = [self.existing]
        for size, formulation, selection in zip(sizes, formulations, selections, strict=True):
            if formulation.corridors:
                sites = replace(size.problem.sites, required=size.problem.sites.required | chosen[-1])
                selection = with_best_segments(replace(size.problem, sites=sites), size.goal, selection)
            chosen.append(selection.sites)
        return self._evaluated([*chosen[1:], final][: len(self.sizes)])

    def _chain_schedule(self, early: Problem, goals: list[Goal], final: _Size) -> list[Flags]:
        """Return nested sets of sites that finish the chains as early as possible, and meet the last goal."""
        sites = flags(final.alone.sites, self.site_count)
        if early.chains and goals:
            last = _among(final.problem, final.goal, sites | flags(early.chains.site, self.site_count))
            last = chains_alone(presolved(last, sites, sites)) if self.final_is_fixed else last
            formulations = [
                *(chains_alone(formulate(early, goal)) for goal in goals),
                presolved(last.with_objective()),
            ]
            if selections := self._solved(*schedule_milp(formulations), gap=0.0):
                chosen = [selection.sites for selection in selections]
                return [*chosen[:-1], sites] if self.final_is_fixed else chosen
        return [self.existing] * len(goals) + [sites]

    def _solved(self, milp: Milp, phases: list[Columns], gap: float) -> list[Selection] | None:
        deadline, results = self.deadline.part(0.6), []
        deadline.run(lambda: results.append(solve_milp(milp, gap, deadline, mip_max_nodes=JOINT_NODES)))
        if (values := results[0].values) is None:
            return None
        selections = [
            replace(columns.selection(values), sites=values[columns.site] > 0.5) for columns in phases
        ]
        for columns, selection in zip(phases, selections, strict=True):
            # The solver's tolerances are looser than ours. They cannot break a chain, which may be optional.
            checked = replace(columns.formulation, chains=None, kept=selection.sites)
            if checked.value(selection) == -math.inf:
                return None
        return selections


def _among(problem: Problem, goal: Goal, pool: Flags) -> Formulation:
    """Return the formulation over a pool of sites. One may be idle, since it may serve an earlier phase."""
    sites = replace(problem.sites, forbidden=problem.sites.forbidden | ~pool)
    return formulate(replace(problem, sites=sites), replace(goal, max_loss=None), spares=True)


def _finished(chains: Chains, sites: Flags) -> Chains:
    """Return only the chains that the sites complete."""
    done = unbroken_chains(chains, sites)
    rows, hops = done[chains.chain], done[chains.chain[chains.tail]]
    row, names = np.cumsum(rows, dtype=np.int64) - 1, tuple(np.array(chains.names)[done].tolist())
    site, chain = chains.site[rows], np.cumsum(done, dtype=np.int64)[chains.chain[rows]] - 1
    is_start, is_end = chains.is_start[rows], chains.is_end[rows]
    return Chains(site, chain, is_start, is_end, row[chains.tail[hops]], row[chains.head[hops]], names)


def _bring_forward(size: _Size, earlier: Flags, later: Flags, most: int) -> None:
    """Move the cheapest sites to the earlier phase, as money allows, until the later adds only `most`."""
    sites, added = size.problem.sites, np.flatnonzero(later & ~earlier)
    for site in added[np.argsort(sites.cost[added], kind="stable")][: max(len(added) - most, 0)]:
        if sites.cost[earlier & ~sites.existing].sum() + sites.cost[site] <= budget_limit(size.goal.budget):
            earlier[site] = True
