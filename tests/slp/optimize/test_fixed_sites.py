from dataclasses import replace

import numpy as np
import pytest

from slp.optimize import evaluate, fixed_sites, solve
from slp.optimize.backends.highs import MilpResult
from slp.optimize.problem import Effort, Goal
from tests.slp.optimize.small_problems import (
    corridor,
    corridor_problem,
    objective,
    segment_choices,
    street,
    unruled,
)


def test_the_segments_are_the_best_for_the_sites_and_only_flow_has_its_own_rule():
    for seed in range(25):
        rng = np.random.default_rng(seed)
        problem = unruled(corridor_problem(rng))
        sites = set(np.flatnonzero(rng.random(len(problem.sites)) < 0.8).tolist())
        best = max(objective(problem, Goal(), sites, choice) for choice in segment_choices(problem, sites))
        found = [evaluate(problem, Goal(model), sorted(sites)) for model in ("balanced", "od-survey")]
        assert found[0].score.objective == pytest.approx(best, abs=1e-5)
        assert len({tuple(each.segments) for each in found}) == 1
        flows = [
            objective(problem, Goal("flow"), sites, choice) for choice in segment_choices(problem, sites)
        ]
        assert evaluate(problem, Goal("flow"), sorted(sites)).score.objective == pytest.approx(max(flows))


def test_short_segments_win_over_one_that_skips_a_sensor():
    assert evaluate(corridor([(0, 2), (0, 1), (1, 2)], 3), Goal(), [0, 1, 2]).segments.tolist() == [1, 2]


def test_a_tie_falls_the_same_way_whatever_else_is_a_candidate():
    spans = [(0, 2), (1, 3)]
    more = [(3, 4), (1, 3), (2, 4), (0, 2)]
    chosen = [
        [listed[row] for row in evaluate(corridor(listed, 5), Goal(), [0, 1, 2, 3]).segments]
        for listed in (spans, more)
    ]
    assert chosen[0] == chosen[1] != []


def test_only_fewest_drops_steady_segments():
    problem, goal = corridor([(0, 1), (1, 2)], 3, covs=[0.05, 0.3]), Goal("fewest", min_cov=0.1)
    assert evaluate(problem, goal, [0, 1, 2]).segments.tolist() == [1]
    assert evaluate(problem, replace(goal, model="balanced"), [0, 1, 2]).segments.tolist() == [0, 1]


def test_broken_requirements_are_named_not_raised():
    problem = street([5, 5, 5, 5], [1, 1, 1], required=[3], forbidden=[0], conflicts=np.array([[1, 2]]))
    found = evaluate(problem, Goal(sensors=2, budget=12), [0, 1, 2])
    assert found.score.broken == ("budget", "sensors", "required sites", "forbidden sites", "spacing")
    assert (found.status, found.score.cost, found.score.volume) == ("evaluated", 15, pytest.approx(2 / 3))


def test_fewest_gets_its_minimum_back_where_balanced_would_choose_less_volume():
    problem = corridor([(0, 2), (1, 4)], 5, covs=[0.9, 0.1])
    goal, sites = Goal("fewest", min_volume=0.6), [0, 1, 2, 4]
    assert evaluate(problem, Goal(), sites).score.volume == pytest.approx(0.4)
    assert evaluate(problem, goal, sites).score.volume == pytest.approx(0.6)
    assert evaluate(problem, replace(goal, min_volume=0.7), sites).score.broken == ("volume",)


def test_a_solver_that_runs_out_of_time_leaves_valid_segments_and_a_warning(monkeypatch):
    monkeypatch.setattr(fixed_sites, "TIME_LIMIT_S", 0.0)
    monkeypatch.setattr(fixed_sites, "solve_milp", lambda *_, **__: MilpResult(None, np.inf))
    problem = corridor([(0, 2), (1, 4), (2, 5)], 6)
    found = evaluate(problem, Goal(), range(6))
    assert (found.segments.tolist(), found.score.broken) == ([1], ())
    assert "may cover more" in found.warnings[0]
    required = replace(problem, sites=replace(problem.sites, required=np.ones(6, bool)))
    assert solve(required, Goal(), Effort()).segments.tolist() == [0, 2]
