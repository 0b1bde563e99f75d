import numpy as np
import pytest

from slp.optimize import solve
from slp.optimize.backends.highs import solve_milp
from slp.optimize.deadline import Deadline
from slp.optimize.milp.constraints import build_milp
from slp.optimize.milp.models import formulate
from slp.optimize.problem import Effort, Goal
from slp.optimize.search import relaxation, strategy
from slp.optimize.search.incumbent import Incumbent
from slp.optimize.search.tree import Tree
from tests.slp.optimize.small_problems import grid_problem


@pytest.mark.parametrize("corridors", [False, True])
@pytest.mark.parametrize("goal", [Goal(sensors=6), Goal("fewest", min_volume=0.15, min_od=0.5)])
def test_our_tree_agrees_with_highs_on_the_plain_formulation(corridors, goal, monkeypatch):
    monkeypatch.setattr(strategy, "SMALL_WITH_LINKS", 0)
    monkeypatch.setattr(strategy, "SMALL_WITH_CORRIDORS", 0)
    problem = grid_problem(4, seed=3, corridors=corridors, routes=30)
    plain = solve_milp(build_milp(formulate(problem, goal), joins=False)[0], 0.0, Deadline())
    assert solve(problem, goal, Effort(gap=0)).score.objective == pytest.approx(abs(plain.bound))


def test_a_root_that_is_cut_short_still_gives_a_true_bound(monkeypatch):
    monkeypatch.setattr("slp.optimize.search.relaxation.SLICE_ITERATIONS", 20)
    formulation = formulate(grid_problem(6), Goal(sensors=8))
    bounds = [Tree(formulation, Deadline(), work=work).root_bound for work in (1, 60, 200, np.inf)]
    assert bounds == sorted(bounds, reverse=True)
    assert np.inf > bounds[0] > bounds[-1]


def test_progress_has_a_true_gap_before_the_root_ends_and_does_not_steer_the_search(monkeypatch):
    monkeypatch.setattr(relaxation, "SLICE_ITERATIONS", 20)
    formulation = formulate(grid_problem(4, 1, corridors=True, routes=8), Goal(budget=117))
    finished, watching = Incumbent(formulation, 0.0), Incumbent(formulation, 0.0)
    strategy.search(finished, Effort(), Deadline())
    watching.see_plan(finished.selection)
    loose = watching.seen_gap
    Tree(formulation, Deadline(), report=watching.see_bound)
    assert 0 < watching.seen_gap < loose
    assert (watching.selection, watching.bound) == (None, formulation.trivial_bound())
