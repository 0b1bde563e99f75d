from dataclasses import replace

import numpy as np
import pytest

from slp.errors import InputError
from slp.optimize.problem import Goal, Ragged
from tests.slp.optimize.small_problems import street


def rows(ragged):
    return [ragged.row(number).tolist() for number in range(len(ragged))]


def test_ragged_rows_can_be_taken_counted_and_thinned():
    ragged, marked = Ragged.of([[2, 0], [], [1, 2, 3]]), np.array([True, False, True, False])
    assert rows(ragged.take(np.array([2, 1, 2]))) == [[1, 2, 3], [], [1, 2, 3]]
    assert ragged.count(marked).tolist() == [2, 0, 1]
    assert rows(ragged.keep(marked)) == [[1, 0], [], [1]]
    assert rows(Ragged.grouped(ragged.items, ragged.row_of_item, 4)) == [[0], [2], [0, 2], [2]]


@pytest.mark.parametrize("cost", [-1, np.nan, np.inf])
def test_a_bad_amount_is_refused(cost):
    with pytest.raises(InputError, match="cost"):
        street([1, cost], [5])


def test_arrays_that_do_not_fit_together_are_refused():
    problem = street([1, 1], [5])
    with pytest.raises(ValueError, match="to_site"):
        replace(problem, segments=replace(problem.segments, to_site=np.array([2])))
    with pytest.raises(InputError, match="no model"):
        Goal("best")
