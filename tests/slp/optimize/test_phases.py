import itertools
from dataclasses import replace

import numpy as np
import pytest

from slp.errors import InputError, NoPlanError
from slp.optimize import evaluate, solve, solve_phases
from slp.optimize.problem import MODELS, Chains, Effort, Goal
from tests.slp.optimize.small_problems import (
    brute_force,
    grid_problem,
    journey_problem,
    journeys_measured,
    link_problem,
    objective,
    random_goal,
    street,
    unruled,
    weighted_problem,
)


def phased_cases(make, seeds, model=None):
    for seed in seeds:
        rng = np.random.default_rng(seed)
        problem = make(rng)
        goal = replace(random_goal(rng, problem, model or MODELS[seed % 4]), sensors=None, budget=None)
        if make is not link_problem and not model and rng.random() < 0.3:
            goal = replace(goal, max_loss=0.5)
        sensors = [int(rng.integers(2, 4)), *rng.integers(0, 3, rng.integers(1, 3)).tolist()]
        try:
            phases = solve_phases(problem, goal, Effort(gap=0), sensors)
        except NoPlanError:
            continue
        yield seed, problem, replace(goal, sensors=sum(sensors)), sensors, phases


def subsets(sites, most):
    return [set(some) for count in range(most + 1) for some in itertools.combinations(sites, count)]


@pytest.mark.parametrize("make", [link_problem, weighted_problem, journey_problem])
def test_phases_are_nested_and_the_last_meets_the_goal_with_a_true_bound(make):
    cases = list(phased_cases(make, range(24)))
    assert len(cases) >= 8
    for seed, problem, goal, sensors, phases in cases:
        before = set(np.flatnonzero(problem.sites.existing))
        for phase, most in zip(phases, sensors, strict=True):
            sites = set(phase.nested.sites.tolist())
            assert before <= sites, seed
            assert len(sites - before) <= most, seed
            assert phase.chains == tuple(np.flatnonzero(journeys_measured(problem.chains, sites))), seed
            before = sites
        final, best = phases[-1].nested, brute_force(problem, goal)[0]
        assert final.score.objective == pytest.approx(
            objective(problem, goal, before, set(final.segments))
        ), seed
        assert phases[-1].alone.score.objective == pytest.approx(best), seed
        assert final.bound == pytest.approx(best) or final.bound == final.score.objective, seed
        assert (final.status == "optimal") == (final.gap == 0), seed


def reached(plan, alone):
    pairs = [(getattr(plan.score, name), getattr(alone.score, name)) for name in ("objective", "delivered")]
    return min((ours / best for ours, best in pairs if best > 1e-9), default=1)


def test_every_phase_reaches_95_percent_whenever_any_nested_plan_does():
    def grid(rng):
        return grid_problem(3, int(rng.integers(99)), corridors=True, routes=8)

    reachable = []
    for seed in range(6):
        problem, goal = grid(np.random.default_rng(seed)), Goal("flow")
        first, last = solve_phases(problem, goal, Effort(gap=0), [2, 2])
        good = [
            [s for s in subsets(range(9), size) if len(s) == size and best_reach(problem, s, phase) >= 0.952]
            for size, phase in ((2, first), (4, last))
        ]
        reachable.append(any(early <= late for early, late in itertools.product(*good)))
        least = min(reached(phase.nested, phase.alone) for phase in (first, last))
        assert least >= 0.95 or not reachable[-1], seed
        assert any("reaches only" in warning for warning in last.nested.warnings) == (least < 0.95), seed
    assert sum(reachable) >= 3


def best_reach(problem, sites, phase):
    table = problem.segments
    within = np.isin(table.from_site, list(sites)) & np.isin(table.to_site, list(sites))
    if table.flow[within].sum() < 0.95 * phase.alone.score.objective:
        return 0
    return reached(evaluate(problem, Goal("flow"), sorted(sites)), phase.alone)


def test_a_compromise_is_found_where_no_size_s_own_plan_nests_well():
    # The best pair is 0-1 and the best three are 3-4-5; only 7-8, then 9, is near both.
    problem = street([1] * 10, [100, 0, 0, 80, 80, 0, 0, 97, 58])
    first, last = solve_phases(problem, Goal("flow"), Effort(), [2, 1])
    assert (first.alone.sites.tolist(), last.alone.sites.tolist()) == ([0, 1], [3, 4, 5])
    assert (first.nested.sites.tolist(), last.nested.sites.tolist()) == ([7, 8], [7, 8, 9])
    assert (last.nested.status, last.nested.gap) == ("feasible", pytest.approx(5 / 155, rel=1e-2))
    assert "without phases" in last.nested.warnings[0]


def test_journeys_are_finished_as_early_as_any_nested_plan_can():
    cases = list(phased_cases(lambda rng: unruled(journey_problem(rng)), range(30, 50), "balanced"))
    assert len(cases) >= 8
    for seed, problem, _, sensors, phases in cases:
        # The most journeys finished, summed over the phases so far, for each set of sites.
        best, everywhere = {frozenset(): 0}, range(len(problem.sites))
        for size in itertools.accumulate(sensors):
            best = {
                frozenset(sites): sum(journeys_measured(problem.chains, sites))
                + max(total for earlier, total in best.items() if earlier <= sites)
                for sites in subsets(everywhere, size)
            }
        most = max(total for sites, total in best.items() if all(journeys_measured(problem.chains, sites)))
        assert sum(len(phase.chains) for phase in phases) == most, seed


def test_a_journey_comes_before_a_busier_road():
    one, site = np.array([0]), np.array([3, 4])
    chains = Chains(site, 0 * site, site == 3, site == 4, one, one + 1, ("High Street",))
    problem = replace(street([1] * 5, [90, 0, 0, 1]), chains=chains)
    first, last = solve_phases(problem, Goal("flow"), Effort(), [2, 2])
    assert (first.nested.sites.tolist(), first.chains, last.nested.sites.tolist()) == (
        [3, 4],
        (0,),
        [0, 1, 3, 4],
    )


def test_unspent_money_carries_over():
    problem = street([4, 4, 4, 4], [9, 5, 1])
    phases = solve_phases(problem, Goal("flow"), Effort(), budgets=[10, 2])
    assert [phase.nested.score.cost for phase in phases] == [8, 12]


def test_one_phase_is_the_plain_plan():
    problem = grid_problem(4, corridors=True)
    (only,) = solve_phases(problem, Goal(), Effort(), [5])
    assert only.nested.score == solve(problem, Goal(sensors=5), Effort()).score


def test_phases_that_cannot_work_are_refused():
    problem = street([1] * 4, [9, 5, 1])
    with pytest.raises(NoPlanError, match="Phase 1 is too small"):
        solve_phases(problem, Goal(), Effort(), [1, 3])
    for sensors, budgets in (([2, 2], [9]), (None, None), ([2, -1], None)):
        with pytest.raises(InputError, match="--phase"):
            solve_phases(problem, Goal(), Effort(), sensors, budgets)
