import numpy as np
import pytest

from slp.errors import NoPlanError
from slp.optimize import solve
from slp.optimize.problem import Effort, Goal, Ragged
from tests.slp.optimize.small_problems import street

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
