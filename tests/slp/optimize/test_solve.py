import _thread
import signal
import threading
from dataclasses import replace

import numpy as np
import pytest

from slp.errors import InputError, NoPlanError
from slp.optimize import evaluate, solve
from slp.optimize.problem import MODELS, Effort, Goal
from slp.optimize.search import strategy, tree
from tests.slp.optimize.small_problems import (
    brute_force,
    corridor,
    corridor_problem,
    grid_problem,
    idle_sites,
    journey_problem,
    link_problem,
    objective,
    random_goal,
    segment_choices,
    site_losses,
    street,
    weighted_problem,
)

MODES = pytest.mark.parametrize("make", [link_problem, corridor_problem, weighted_problem, journey_problem])


def solved_cases(make, model, effort, seeds, capped=False):
    """Yield each solution, checked against the definitions, with the optimum that brute force finds."""
    for seed in seeds:
        rng = np.random.default_rng([seed, MODELS.index(model)])
        problem = make(rng)
        goal = random_goal(rng, problem, model)
        if capped:
            goal = replace(goal, max_loss=float(rng.uniform(0.1, 0.6)))
        best, measurable = brute_force(problem, goal)
        try:
            found = solve(problem, goal, effort)
        except NoPlanError:
            assert best is None or not measurable or effort.solver == "heuristic", f"seed {seed} has a plan"
            continue
        sites, segments = set(found.sites.tolist()), set(found.segments.tolist())
        assert segments in segment_choices(problem, sites), seed
        assert found.score.objective == pytest.approx(objective(problem, goal, sites, segments)), seed
        assert found.score.losses == pytest.approx(site_losses(problem, goal, sites)), seed
        checked = evaluate(problem, goal, found.sites)
        assert (checked.segments.tolist(), checked.score) == (found.segments.tolist(), found.score), seed
        if make is not link_problem and model != "od-survey":
            for site in idle_sites(replace(problem, chains=None), sites, segments):
                assert objective(problem, goal, sites - {site}, segments) is None, (
                    f"seed {seed} wastes a site"
                )
        sign = -1 if model == "fewest" else 1
        assert sign * found.bound >= sign * best - 1e-7, f"seed {seed} has a false bound"
        yield seed, found, best


@MODES
@pytest.mark.parametrize("model", MODELS)
def test_every_model_equals_brute_force(make, model):
    cases = list(solved_cases(make, model, Effort(gap=0), range(40)))
    assert len(cases) >= 10
    for seed, found, best in cases:
        assert (found.status, found.score.objective) == ("optimal", pytest.approx(best, abs=1e-7)), seed


@pytest.mark.parametrize("make", [weighted_problem, journey_problem])
@pytest.mark.parametrize("model", MODELS)
def test_a_loss_cap_equals_brute_force(make, model):
    cases = list(solved_cases(make, model, Effort(gap=0), range(100, 120), capped=True))
    assert len(cases) >= 3
    for seed, found, best in cases:
        assert (found.status, found.score.objective) == ("optimal", pytest.approx(best, abs=1e-7)), seed


@MODES
@pytest.mark.parametrize("model", MODELS)
def test_annealing_restarts_and_cuts_keep_every_bound_true(make, model, monkeypatch):
    monkeypatch.setattr(strategy, "SMALL_WITH_LINKS", 0)
    monkeypatch.setattr(strategy, "SMALL_WITH_CORRIDORS", 0)
    monkeypatch.setattr(strategy, "RESTART_SHARE", 0.99)
    for gap in (0, 0.2):
        for seed, found, best in solved_cases(make, model, Effort(gap=gap), range(40, 52)):
            assert found.status == "optimal", seed
            assert abs(found.score.objective - best) <= gap * abs(found.score.objective) + 1e-7, seed


@MODES
def test_the_heuristic_nearly_always_finds_the_optimum_of_a_small_problem(make):
    effort = Effort(gap=0, solver="heuristic")
    cases = [case for model in MODELS for case in solved_cases(make, model, effort, range(60, 70))]
    exact = [abs(found.score.objective - best) < 1e-7 for _, found, best in cases]
    assert len(cases) > 15
    assert np.mean(exact) >= 0.85
    assert all(hit for hit, (_, found, _) in zip(exact, cases, strict=True) if found.status == "optimal")


@pytest.mark.parametrize("corridors", [False, True])
def test_the_same_seed_gives_the_same_plan_and_the_evaluator_agrees(corridors):
    problem, goal = grid_problem(6, corridors=corridors), Goal(budget=250)
    first, second = (solve(problem, goal, Effort(gap=0.01)) for _ in range(2))
    assert (first.sites.tolist(), first.bound) == (second.sites.tolist(), second.bound)
    assert evaluate(problem, goal, first.sites).segments.tolist() == first.segments.tolist()


def test_no_time_at_all_still_gives_a_plan_and_a_true_bound():
    problem, goal = grid_problem(6), Goal(budget=250)
    hurried, best = solve(problem, goal, Effort(time_limit_s=1e-9)), solve(problem, goal, Effort())
    assert hurried.status == "feasible"
    assert 0.9 * best.score.objective < hurried.score.objective <= best.bound < hurried.bound
    assert "--time-limit" in hurried.warnings[0]


@pytest.fixture
def ctrl_c_enabled():
    # A shell starts background jobs with Ctrl-C ignored, and Python keeps that.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def test_ctrl_c_returns_the_best_plan_so_far(monkeypatch, ctrl_c_enabled):
    problem, goal, cancel = grid_problem(6), Goal(budget=250), threading.Event()
    best = solve(problem, goal, Effort())

    def interrupted(*_):
        if not cancel.is_set():
            _thread.interrupt_main()
            cancel.wait(20)

    monkeypatch.setattr(tree.Tree, "advance", interrupted)
    found = solve(problem, goal, Effort(), cancel)
    assert found.status == "feasible"
    assert 0 < found.score.objective <= best.bound <= found.bound
    assert "interrupted" in found.warnings[0]


def test_fewest_breaks_ties_toward_more_coverage():
    problem = street([1] * 6, [30, 10, 10, 50, 30])
    assert solve(problem, Goal("fewest", min_volume=0.05), Effort()).sites.tolist() == [3, 4]


def test_a_tie_break_that_is_cut_short_says_so(monkeypatch):
    problem, goal, cancel = (
        street([1] * 6, [30, 10, 10, 50, 30]),
        Goal("fewest", min_volume=0.05),
        threading.Event(),
    )
    assert not solve(problem, goal, Effort()).warnings
    search = strategy._Search.exactly
    monkeypatch.setattr(strategy._Search, "exactly", lambda *given: (search(*given), cancel.set()))
    found = solve(problem, goal, Effort(), cancel)
    assert found.status == "optimal"
    assert "another plan of this size may cover much more" in found.warnings[0]


def test_a_spare_sensor_limits_a_loss():
    problem = corridor([(0, 1), (1, 2), (1, 3), (2, 3), (0, 2), (2, 4), (3, 4)], 5)
    assert max(solve(problem, Goal(), Effort()).score.losses) == pytest.approx(0.8)
    capped = solve(problem, Goal(max_loss=0.2), Effort())
    assert (len(capped.sites), capped.score.volume) == (5, pytest.approx(0.8))
    with pytest.raises(InputError, match="needs corridors"):
        solve(street([1, 1], [5]), Goal(max_loss=0.5), Effort())


def test_a_link_counts_even_where_it_lowers_the_objective():
    problem = street([1] * 3, [50, 1], covs=[0.5, 0.01], errors=[0.0, 1.0], existing=[0, 1, 2])
    assert solve(problem, Goal(), Effort()).segments.tolist() == [0, 1]


def test_a_budget_is_met_to_the_last_digit():
    problem, goal = street([0.1, 0.2, 0.3000001], [1, 9]), Goal("flow", budget=0.5)
    assert solve(problem, goal, Effort()).sites.tolist() == [0, 1]
    assert solve(problem, replace(goal, budget=0.3), Effort()).sites.tolist() == [0, 1]


def test_an_empty_optimum_says_why():
    found = solve(
        street([1, 1], [5], errors=[1.0]), Goal(weights=replace(Goal().weights, sensors=9)), Effort()
    )
    assert (found.status, len(found.sites)) == ("optimal", 0)
    assert "none is worth its sensors" in found.warnings[0]
