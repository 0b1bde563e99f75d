from slp.optimize.deadline import Deadline
from slp.optimize.milp.models import formulate
from slp.optimize.problem import Goal
from slp.optimize.search import cuts
from slp.optimize.search.tree import Tree
from slp.optimize.search.warm_up import compile_separation
from tests.slp.optimize.small_problems import grid_problem


def test_it_compiles_for_the_types_that_a_search_passes():
    compile_separation()
    problem = grid_problem(6, seed=1, corridors=True, routes=120)
    tree = Tree(formulate(problem, Goal(sensors=7)), Deadline())
    assert cuts.route_cuts(tree.columns, tree.values).shape[0]
    assert len(cuts._separate.signatures) == 1
