import numpy as np

from slp.optimize.deadline import Deadline
from slp.optimize.fixed_sites import best_segments
from slp.optimize.milp.models import formulate
from slp.optimize.problem import Goal, flags
from slp.optimize.search.cuts import route_cuts
from slp.optimize.search.tree import Tree
from tests.slp.optimize.small_problems import grid_problem


def test_cuts_lower_the_bound_and_hold_for_real_plans():
    problem, rng = grid_problem(6, seed=1, corridors=True, routes=120), np.random.default_rng(0)
    formulation = formulate(problem, Goal(sensors=7))
    tree = Tree(formulation, Deadline())
    before, columns = tree.root_bound, tree.columns
    cuts = route_cuts(columns, tree.values)
    assert cuts.shape[0]
    assert (cuts @ tree.values > 1e-3).all()
    tree.add_cuts(-np.inf)
    assert tree.root_bound < before - 1e-4

    for _ in range(30):
        sites = rng.random(len(formulation.must)) < rng.uniform(0.15, 0.9)
        counted = flags(best_segments(problem, Goal(), sites), len(problem.segments))[formulation.arcs.row]
        plan = np.zeros(cuts.shape[1])
        plan[: len(sites)], plan[columns.arc] = sites, counted
        plan[columns.route] = formulation.routes.arcs.count(counted) > 0
        assert (cuts @ plan <= 1e-9).all()
