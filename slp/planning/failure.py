"""What a plan loses when one sensor fails."""

from bisect import bisect_right

import numpy as np

from slp.graph import Floats, Ints
from slp.network.topology import sums_by
from slp.optimize.problem import Segments, Solution


def coverage_lost(segments: Segments, solution: Solution) -> Floats:
    """Return the share of volume that goes with each site, once its neighbours close what gaps they can."""
    if segments.totals.volume <= 0:
        return np.zeros(len(solution.sites))
    start, end = segments.from_site, segments.to_site
    if segments.first_checkpoint is None or segments.last_checkpoint is None:
        start, end, volume = (
            start[solution.segments],
            end[solution.segments],
            segments.volume[solution.segments],
        )
        lost = sums_by(
            np.r_[start, end], np.r_[volume, volume * (start != end)], solution.sites.max(initial=0) + 1
        )
        return lost[solution.sites] / segments.totals.volume
    rows = np.flatnonzero(np.isin(start, solution.sites) & np.isin(end, solution.sites))
    rows = rows[np.argsort(segments.first_checkpoint[rows], kind="stable")]
    first, last, volume = (
        segments.first_checkpoint[rows],
        segments.last_checkpoint[rows],
        segments.volume[rows],
    )
    # A failure only matters within the stretch of touching segments that it lies on.
    stretch = np.cumsum(first > np.r_[-1, np.maximum.accumulate(last)[:-1]][: len(rows)])
    lost = np.zeros(len(solution.sites))
    for place, site in enumerate(solution.sites):
        needs_site = (start[rows] == site) | (end[rows] == site)
        near = np.isin(stretch, stretch[needs_site])
        before, after = (
            _most_volume(first[kept], last[kept], volume[kept]) for kept in (near, near & ~needs_site)
        )
        lost[place] = max(before - after, 0.0)
    return lost / segments.totals.volume


def _most_volume(first: Ints, last: Ints, volume: Floats) -> float:
    """Return the most volume on segments that do not overlap."""
    order = np.argsort(last, kind="stable")
    ends, best = last[order].tolist(), [0.0]
    for begins, gain in zip(first[order].tolist(), volume[order].tolist(), strict=True):
        best.append(max(best[-1], best[bisect_right(ends, begins)] + gain))
    return best[-1]
