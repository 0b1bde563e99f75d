import pytest

from benchmarks.printed_model import solve_printed
from slp.optimize import evaluate, solve
from slp.optimize.problem import Effort, Goal
from tests.slp.optimize.small_problems import grid_problem, street


@pytest.mark.parametrize("goal", [Goal(budget=170), Goal("fewest", None, 300, 0.03, 0.15, 0.3)])
def test_the_printed_model_has_the_same_optimum(goal):
    problem = grid_problem(4, routes=20)
    printed = solve_printed(problem, goal, "pulp-highs", 0.0, 60)
    score = evaluate(problem, goal, printed.sites).score
    assert (printed.optimal, score.broken) == (True, ())
    assert score.objective == pytest.approx(solve(problem, goal, Effort(gap=0)).score.objective)


def test_a_route_may_have_more_links_than_there_are_routes():
    printed = solve_printed(street([1] * 4, [5, 5, 5], [[0, 1, 2]]), Goal(), "pulp-highs", 0.0, 60)
    assert printed.sites.tolist() == [0, 1, 2, 3]
