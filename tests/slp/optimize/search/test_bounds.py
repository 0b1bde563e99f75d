"""The dual bound stays true on problems too large for brute force, and whatever goes wrong in the search."""

import itertools
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from slp.errors import NoPlanError
from slp.optimize import solve
from slp.optimize.backends.highs import Status
from slp.optimize.deadline import Deadline
from slp.optimize.milp.models import formulate
from slp.optimize.milp.presolve import presolved
from slp.optimize.problem import Effort, Goal
from slp.optimize.search import relaxation, strategy
from slp.optimize.search.incumbent import Incumbent
from tests.slp.optimize.reference_milp import optimum
from tests.slp.optimize.small_problems import (
    corridor_problem,
    grid_problem,
    link_problem,
    random_chains,
    random_goal,
    street,
    weighted,
)


def medium_case(seed):
    rng = np.random.default_rng(seed)
    count = int(rng.integers(20, 61))
    problem = corridor_problem(rng, count, count // 2) if seed % 2 else link_problem(rng, count)
    sites = problem.sites
    # Few enough conflicts and fixed sites that most problems have a plan.
    sites = replace(
        sites, conflicts=sites.conflicts[::8], required=sites.required & (rng.random(count) < 0.2)
    )
    problem = replace(problem, sites=sites)
    if seed % 4 == 3:
        problem = replace(weighted(rng, problem), chains=random_chains(rng, count))
    return problem, random_goal(rng, problem, ("balanced", "fewest", "flow")[seed % 3])


def test_the_optimum_equals_scipy_s_on_20_to_60_sites():
    solved = 0
    for seed in range(24):
        problem, goal = medium_case(seed)
        if (best := optimum(problem, goal)) is None:
            with pytest.raises(NoPlanError):
                solve(problem, goal, Effort(gap=0))
            continue
        found, solved = solve(problem, goal, Effort(gap=0)), solved + 1
        assert (found.score.objective, found.bound) == pytest.approx((best, best), rel=1e-6, abs=1e-6), seed
    assert solved >= 15


@cache
def fractional_case(seed):
    """Return a formulation whose LP is fractional, and its optimum by SciPy."""
    problem, goal = grid_problem(4, seed, corridors=bool(seed % 2), routes=8), Goal(budget=110 + 7 * seed)
    return formulate(problem, goal), optimum(problem, goal)


@pytest.fixture
def no_heuristics(monkeypatch):
    """A good incumbent hides a false bound, so leave the plans to the tree."""
    monkeypatch.setattr(strategy, "_annealed", lambda *_: None)
    monkeypatch.setattr(strategy._Search, "_sub_milp", lambda *_: None)


def searched(seed, deadline):
    """Search, and check that the bound is true."""
    formulation, best = fractional_case(seed)
    incumbent = Incumbent(formulation, 0.0)
    strategy.search(incumbent, Effort(), deadline)
    assert incumbent.value <= best + 1e-7 <= incumbent.bound + 2e-7, f"seed {seed} has a false bound"
    return incumbent


class Countdown(Deadline):
    """Expires after it has been asked so many times."""

    def __init__(self, polls):
        super().__init__()
        self.polls = polls

    @property
    def left_s(self):
        self.polls -= 1
        return 1e3 if self.polls >= 0 else 0.0


@pytest.mark.usefixtures("no_heuristics")
@pytest.mark.parametrize("seed", [6, 9])
def test_a_time_out_at_any_step_leaves_a_true_bound(seed):
    proven = [searched(seed, Countdown(polls)).proven for polls in range(32)]
    assert proven.count(False) > 15


class Failing:
    """HiGHS, but the chosen runs end in an error."""

    def __init__(self, highs, runs, failing):
        self.highs, self.runs, self.failing, self.failed = highs, runs, failing, False

    def __getattr__(self, name):
        return getattr(self.highs, name)

    def run(self):
        self.failed = next(self.runs) in self.failing
        self.highs.run()

    def getModelStatus(self):  # noqa: N802
        return Status.kSolveError if self.failed else self.highs.getModelStatus()


@pytest.mark.usefixtures("no_heuristics")
@pytest.mark.parametrize("seed", [6, 9])
def test_an_lp_failure_at_any_step_leaves_a_true_bound(seed, monkeypatch):
    loaded = relaxation.loaded

    def with_failures(failing):
        runs = itertools.count()
        monkeypatch.setattr(relaxation, "loaded", lambda *a, **k: Failing(loaded(*a, **k), runs, failing))
        return searched(seed, Deadline())

    assert with_failures({3}).proven, "one failure is mended by solving again"
    assert not all([with_failures({run, run + 1}).proven for run in range(0, 20, 2)])  # noqa: C419 (run them all)


@pytest.mark.usefixtures("no_heuristics")
@pytest.mark.parametrize("restart_share", [0.0, 1.0], ids=["in the tree", "at a restart"])
def test_an_optimum_dropped_by_reduced_cost_fixing_stays_under_the_bound(restart_share, monkeypatch):
    """A knapsack: site 1 is the better value for money and is fixed in, but site 2 alone is the optimum."""
    monkeypatch.setattr(strategy, "RESTART_SHARE", restart_share)
    monkeypatch.setattr(strategy, "PROBE_WORK", 0)
    # HiGHS need not stop at the cutoff, and a node that it solves to the end has a lower bound.
    run = relaxation.Relaxation._run
    monkeypatch.setattr(relaxation.Relaxation, "_run", lambda self, _: run(self, -np.inf))
    knapsack = formulate(street([0, 6, 10], [0, 0]), Goal(budget=10))
    incumbent = Incumbent(presolved(knapsack.with_objective(np.array([-1, 7.2, 10])), usable=False), gap=0.45)
    strategy.search(incumbent, Effort(), Deadline())
    assert incumbent.value == pytest.approx(7.2)
    assert incumbent.bound >= 10 - 1e-9
