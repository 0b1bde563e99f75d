import numpy as np
import pytest

from slp.errors import NoPlanError
from slp.optimize import solve
from slp.optimize.problem import MODELS, Effort
from tests.slp.optimize.small_problems import (
    brute_force,
    corridor_problem,
    idle_sites,
    link_problem,
    objective,
    random_goal,
    segment_choices,
)

MODES = pytest.mark.parametrize("make", [link_problem, corridor_problem])


def solved_cases(make, model, effort, seeds):
    """Yield each solution, checked against the definitions, with the optimum that brute force finds."""
    for seed in seeds:
        rng = np.random.default_rng([seed, MODELS.index(model)])
        problem = make(rng)
        goal = random_goal(rng, problem, model)
        best, measurable = brute_force(problem, goal)
        try:
            found = solve(problem, goal, effort)
        except NoPlanError:
            assert best is None or not measurable, f"seed {seed} has a plan"
            continue
        sites, segments = set(found.sites.tolist()), set(found.segments.tolist())
        assert segments in segment_choices(problem, sites), seed
        assert found.score.objective == pytest.approx(objective(problem, goal, sites, segments)), seed
        if make is corridor_problem and model != "od-survey":
            assert not idle_sites(problem, sites, segments), seed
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
