from types import SimpleNamespace

import numpy as np
import pytest

from slp.optimize.problem import Segments, Totals
from slp.planning.failure import coverage_lost


def lost(pairs, chosen, *, corridor):
    start, end = np.array(pairs).T
    size = (end - start).astype(float)
    stops = (start, end) if corridor else ()
    segments = Segments(start, end, size, size, size, size, size, Totals(10, 10, 10, 10), *stops)
    return list(coverage_lost(segments, SimpleNamespace(sites=np.arange(4), segments=np.array(chosen))))


def test_neighbours_bridge_a_failure_only_where_a_longer_segment_is_allowed():
    assert lost([(0, 1), (0, 2), (1, 2), (2, 3)], [0, 2, 3], corridor=True) == pytest.approx(
        [0.1, 0, 0.2, 0.1]
    )


def test_in_link_mode_a_node_takes_its_links_with_it():
    assert lost([(0, 1), (1, 2), (2, 3)], [0, 1, 2], corridor=False) == pytest.approx([0.1, 0.2, 0.2, 0.1])
