from types import SimpleNamespace

import highspy
import pytest

from slp.errors import InputError, NoPlanError
from slp.optimize import export_model, solve
from slp.optimize.backends.pulp_solvers import run_pulp, solver_named
from slp.optimize.problem import MODELS, Effort, Goal
from tests.slp.optimize.small_problems import grid_problem, street


def goal_of(model):
    return Goal(model, sensors=5, min_volume=0.2, min_od=0.3)


@pytest.fixture(params=["pulp-highs", "cbc"])
def solver(request):
    try:
        solver_named(request.param)
    except InputError:
        pytest.skip("PuLP 4 comes without CBC")
    return request.param


@pytest.mark.parametrize(("model", "corridors"), list(zip(MODELS, [True, False, True, False], strict=True)))
def test_another_solver_proves_the_same_optimum(solver, model, corridors):
    problem = grid_problem(3, corridors=corridors, routes=10)
    ours, theirs = (solve(problem, goal_of(model), Effort(solver=name)) for name in ("highs", solver))
    assert (theirs.status, theirs.score.objective) == (
        "optimal",
        pytest.approx(ours.score.objective, rel=1e-4),
    )


def test_a_solver_that_runs_out_of_time_is_not_called_optimal(solver):
    found = solve(grid_problem(9, routes=150), Goal(budget=400), Effort(time_limit_s=0.2, solver=solver))
    assert found.status == "feasible"
    assert found.bound > found.score.objective > 0


@pytest.mark.parametrize("claim", ["Optimal", "Infeasible"])
def test_a_claim_made_after_the_time_limit_is_not_believed(claim):
    outcome = SimpleNamespace(has_solution=claim == "Optimal", status=SimpleNamespace(name=claim))
    lp = SimpleNamespace(solve=lambda _: outcome)
    in_time, late = (run_pulp(lp, "HiGHS", 0.0, limit_s) for limit_s in (1e6, 1e-12))
    assert (in_time.optimal, in_time.infeasible) == (claim == "Optimal", claim == "Infeasible")
    assert (late.optimal, late.infeasible) == (False, False)


def test_another_solver_s_infeasible_gets_a_diagnosis(solver):
    with pytest.raises(NoPlanError, match="at most 50% of volume"):
        solve(street([1, 1, 1], [5, 5]), Goal("fewest", sensors=2, min_volume=0.9), Effort(solver=solver))


def test_an_unknown_solver_lists_the_known():
    with pytest.raises(InputError, match="one of highs, heuristic"):
        solve(street([1, 1], [5]), Goal(), Effort(solver="nonesuch"))


@pytest.mark.parametrize(
    ("model", "name"), list(zip(MODELS, ["m.lp", "m.lp", "m.mps", "m.mps"], strict=True))
)
def test_an_exported_model_has_the_same_optimum(model, name, tmp_path):
    problem, highs = grid_problem(3, corridors=model != "fewest", routes=10), highspy.Highs()
    export_model(problem, goal_of(model), tmp_path / name)
    highs.silent()
    highs.readModel(str(tmp_path / name))
    highs.run()
    expected = solve(problem, goal_of(model), Effort()).score.objective
    assert highs.getObjectiveValue() == pytest.approx(expected if model == "fewest" else -expected, rel=2e-4)


def test_export_refuses_other_formats_and_bad_places(tmp_path):
    (tmp_path / "folder.lp").mkdir()
    for name, words in (("model.txt", r"\.lp or \.mps"), ("folder.lp", "cannot be written")):
        with pytest.raises(InputError, match=words):
            export_model(street([1, 1], [5]), Goal(), tmp_path / name)
