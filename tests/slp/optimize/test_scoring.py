from dataclasses import replace

import numpy as np
import pytest

from slp.optimize import solve
from slp.optimize.milp.formulation import Formulation, Selection
from slp.optimize.milp.models import formulate
from slp.optimize.problem import Effort, Goal, flags
from slp.optimize.scoring import score
from tests.slp.optimize.small_problems import corridor, street

SPANS = [(0, 1), (0, 2), (1, 2), (2, 3)]


@pytest.mark.parametrize(
    ("problem", "sites", "segments", "broken"),
    [
        (corridor(SPANS, 4), [0, 1, 2], [0, 2], ()),
        (corridor(SPANS, 4), [], [0, 1, 2, 3], ("sensors at segment ends", "segment overlap")),
        (corridor(SPANS, 4), [0, 1, 2], [2, 3], ("sensors at segment ends",)),
        (corridor(SPANS, 4), [0, 1, 2], [1, 2], ("segment overlap",)),
        (street([1] * 3, [5, 5]), [0, 1, 2], [0], ("every link counted once",)),
        (street([1] * 3, [5, 5]), [0, 1], [0, 1], ("sensors at segment ends", "every link counted once")),
    ],
)
def test_segments_need_sensors_at_their_ends_and_may_not_overlap(problem, sites, segments, broken):
    sites, segments = np.array(sites, np.int64), np.array(segments)
    assert score(problem, Goal(), sites, segments).broken == broken
    value = formulate(problem, Goal()).value(Selection(flags(sites, len(problem.sites)), segments))
    assert (value == -np.inf) == bool(broken)


def test_a_faulty_search_cannot_return_its_plan(monkeypatch):
    monkeypatch.setattr(Formulation, "selection", lambda *_: Selection(np.zeros(3, bool), np.arange(2)))
    monkeypatch.setattr(Formulation, "value", lambda *_: 9.0)
    with pytest.raises(RuntimeError, match="sensors at segment ends"):
        solve(street([1] * 3, [5, 5]), Goal(), Effort())


def test_neighbours_bridge_a_failure_only_where_a_longer_segment_is_allowed():
    problem, goal = corridor(SPANS, 4), Goal(max_loss=0.4)
    found = score(problem, goal, np.arange(4), np.array([0, 2, 3]))
    assert (found.losses, found.broken) == (pytest.approx([0.25, 0, 0.5, 0.25]), ("maximum loss",))
    assert not score(problem, replace(goal, max_loss=0.5), np.arange(4), np.array([0, 2, 3])).broken


def test_in_link_mode_a_node_takes_its_links_with_it():
    found = score(street([1] * 4, [2, 3, 5]), Goal(), np.arange(4), np.arange(3))
    assert found.losses == pytest.approx([0.2, 0.5, 0.8, 0.5])
