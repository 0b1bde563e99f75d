import numpy as np

from slp.optimize.clock import Clock
from slp.optimize.clusters import cluster_cuts
from slp.optimize.evaluate import best_segments
from slp.optimize.goals import model_of
from slp.optimize.problem import Goal, flags
from slp.optimize.tree import Tree
from tests.slp.optimize.small_problems import grid_problem


def test_cuts_lower_the_bound_and_hold_for_real_plans():
    problem, rng = grid_problem(6, seed=1, corridors=True, routes=120), np.random.default_rng(0)
    model = model_of(problem, Goal(sensors=7))
    tree = Tree(model, Clock())
    before, formulation = tree.root_bound, tree.formulation
    cuts = cluster_cuts(formulation, tree.values)
    assert cuts.shape[0]
    assert (cuts @ tree.values > 1e-3).all()
    tree.tighten(-np.inf)
    assert tree.root_bound < before - 1e-4

    for _ in range(30):
        sites = rng.random(len(model.must)) < rng.uniform(0.15, 0.9)
        counted = flags(best_segments(problem, Goal(), sites), len(problem.segments))[model.arcs.row]
        plan = np.zeros(cuts.shape[1])
        plan[: len(sites)], plan[formulation.arc_column] = sites, counted
        plan[formulation.route_column] = model.routes.arcs.count(counted) > 0
        assert (cuts @ plan <= 1e-9).all()
