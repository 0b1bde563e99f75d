import pytest

from slp.errors import InputError
from slp.optimize.problem import Goal, Weights
from slp.studies.variation import variation_of


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("min-od=0.1:0.3:0.1", (0.1, 0.2, 0.3)),
        (" Min_Volume = 10%:35%:10% ", (0.1, 0.2, 0.3)),
        ("sensors=4:4:1", (4,)),
        ("budget=10:30%:10", (10, 20, 30)),
    ],
)
def test_ranges_include_their_end(text, values):
    assert variation_of(text).values == values


@pytest.mark.parametrize(
    "text",
    ["", "speed=1:2:1", "budget", "budget=1:2", "budget=a:b:c", "budget=5:1:1", "budget=1:5:0",
     "budget=-1:5:1",
     "budget=0:1e9:1", "budget=nan:1:1", "budget=0:inf:1", "sensors=1%:5%:1%", "weights=1", "weights=x"],
)  # fmt: skip
def test_a_bad_range_is_refused(text):
    with pytest.raises(InputError, match="--vary"):
        variation_of(text)


def test_budgets_are_shares_or_amounts():
    assert [goal.budget for goal in variation_of("budget=10%:20%:10%").goals(Goal(), 500, 0)] == [50, 100]
    assert [goal.budget for goal in variation_of("budget=10:20:10").goals(Goal(), 500, 0)] == [10, 20]


def test_weight_sets_start_from_those_given_and_repeat():
    given = Goal(weights=Weights(od=2, error=0))
    goals = variation_of("weights=6").goals(given, 1, 3)
    assert goals == variation_of("weights=6").goals(given, 1, 3)
    assert goals[0] == given
    assert sorted(goal.weights.od for goal in goals[1:]) == [0.5, 1, 2, 4, 8]
    assert not any(goal.weights.error for goal in goals)
