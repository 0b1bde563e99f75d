from dataclasses import replace

import numpy as np
import pytest

from slp.errors import NoPlanError
from slp.optimize import solve
from slp.optimize.problem import Chains, Effort, Goal, Ragged
from tests.slp.optimize.small_problems import corridor, street

COSTS, VOLUMES, ROUTES = [10, 20, 30, 40, 50], [10, 20, 30, 40], [[0], [3]]


def districts(*rows, minimum):
    names = ("North", "South")
    return {"districts": Ragged.of(rows), "district_minimum": np.array(minimum), "district_names": names}


@pytest.mark.parametrize(
    ("rules", "goal", "words"),
    [
        ({}, Goal(budget=29), "the cheapest needs 30"),
        ({"existing": [1]}, Goal(budget=9), "the cheapest needs 10"),
        ({}, Goal(sensors=1), "raise --sensors to at least 2"),
        ({}, Goal("od-survey", budget=5), "single route: the cheapest needs 30"),
        ({"required": [0], "forbidden": [0]}, Goal(), "share 1 site"),
        ({"required": [3, 4]}, Goal(budget=80), "alone cost 90"),
        ({"required": [0, 3, 4]}, Goal(sensors=2), "raise --sensors to 3"),
        ({"required": [0, 1], "conflicts": np.array([[0, 1]])}, Goal(), "within one detection radius"),
        ({"forbidden": [1, 3]}, Goal(), "forbid fewer"),
        ({}, Goal("fewest", min_cov=0.9), "the highest is 0.2"),
        (
            {"existing": [0, 1], "covs": [0.01, 0.2, 0.2, 0.2]},
            Goal("fewest", min_cov=0.1),
            "--min-cov to 0.01",
        ),
        ({}, Goal("fewest", budget=60, min_volume=0.5), "at most 30% of volume; 50% needs a budget of 90"),
        ({}, Goal("fewest", sensors=2, min_volume=0.5), "at most 40% of volume; 50% needs 3 new sensors"),
        ({}, Goal("fewest", budget=100, min_od=1), "at most 50% of routes; 100% needs a budget of 120"),
        (
            {"forbidden": [4]},
            Goal("fewest", min_volume=0.9),
            "no limit on sensors, a plan covers at most 60%",
        ),
        ({"existing": [0, 1], "errors": [9.0, 0, 0, 0]}, Goal("fewest", sensors=0), "mean prediction error"),
        (districts([0], [3, 4], minimum=[1, 3]), Goal(), "South must hold 3 sensors but has 2 usable sites"),
        (districts([0], [3, 4], minimum=[1, 2]), Goal(budget=70), "its minimum, which needs a budget of 100"),
    ],
)
def test_the_error_says_what_fails_and_what_can_be_had(rules, goal, words):
    with pytest.raises(NoPlanError, match=words):
        solve(street(COSTS, VOLUMES, ROUTES, **rules), goal, Effort())


def with_journey(problem):
    site = np.arange(5)
    tail, head = np.array([(0, 1), (1, 2), (2, 3), (3, 4), (1, 3)]).T
    return replace(problem, chains=Chains(site, 0 * site, site == 0, site == 4, tail, head, ("Mill Lane",)))


@pytest.mark.parametrize(
    ("rules", "goal", "words"),
    [
        ({}, Goal(sensors=3), "every journey from end to end, which needs 4 new sensors"),
        ({"existing": [4]}, Goal("flow", budget=69), "needs a budget of 70"),
        ({"forbidden": [3]}, Goal(), "Mill Lane cannot be measured"),
        ({"conflicts": np.array([[1, 3]])}, Goal(), "far enough apart"),
    ],
)
def test_a_journey_that_cannot_be_measured_says_what_it_needs(rules, goal, words):
    with pytest.raises(NoPlanError, match=words):
        solve(with_journey(street(COSTS, VOLUMES, ROUTES, **rules)), goal, Effort())


def test_too_little_delivered_volume_names_its_own_option():
    problem = street(COSTS, VOLUMES)
    problem = replace(problem, segments=replace(problem.segments, delivered=problem.segments.volume / 2))
    with pytest.raises(NoPlanError, match=r"at most 50% of volume with enough samples.*--min-delivered"):
        solve(problem, Goal("fewest", min_delivered=0.6), Effort())


@pytest.mark.parametrize("goal", [Goal(max_loss=0.1), Goal("fewest", min_volume=0.8, max_loss=0.1)])
def test_a_loss_cap_that_cannot_be_met_names_one_that_can(goal):
    problem = corridor([(0, 1), (1, 2), (1, 3), (2, 3), (0, 2), (2, 4), (3, 4)], 5)
    with pytest.raises(NoPlanError, match=r"give --max-loss 0\.2\b"):
        solve(problem, goal, Effort())
    assert solve(problem, replace(goal, max_loss=0.2), Effort()).score.volume == pytest.approx(0.8)
