"""The optimiser's input and output. The thesis's link model is the case of one link to a segment."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class Ragged:
    """Rows of differing length: row r is `items[starts[r]:starts[r + 1]]`."""

    starts: Ints
    items: Ints

    def __len__(self) -> int:
        return len(self.starts) - 1


@dataclass(frozen=True)
class Sites:
    """Places for a sensor.

    Attributes
    ----------
    existing
        Already equipped: always in the plan, free, and not counted as a new sensor.
    required
        Always in the plan, and paid for.
    conflicts
        Pairs, shape (n, 2), that cannot both be chosen.
    districts, district_minimum, district_names
        Each district's sites, and how many of them the plan must hold.
    """

    cost: Floats
    existing: Flags
    required: Flags
    forbidden: Flags
    conflicts: Ints | None = None
    districts: Ragged | None = None
    district_minimum: Ints | None = None
    district_names: tuple[str, ...] = ()


@dataclass(frozen=True)
class Totals:
    """The whole network's sums of the segments' terms: the denominators of every share."""

    size: float
    volume: float
    cov: float
    error: float


@dataclass(frozen=True)
class Segments:
    """What a pair of sensors can measure.

    The terms add up over segments. For a link, `size` is 1 and the others are its volume, COV, prediction
    error and volume × COV. For a corridor segment, `size` is its length and the others are summed over
    that length. A segment's own COV is therefore `cov / size`.

    `first_stop` and `last_stop` are None in link mode, where a link counts whenever both its ends have a
    sensor. In corridor mode they number the stops (a site on a corridor) so that one corridor's stops are
    consecutive in the direction of travel. A segment then counts only if it is chosen, and chosen
    segments may share an end but never overlap.
    """

    from_site: Ints
    to_site: Ints
    size: Floats
    volume: Floats
    cov: Floats
    error: Floats
    flow: Floats
    totals: Totals
    first_stop: Ints | None = None
    last_stop: Ints | None = None


@dataclass(frozen=True)
class Trips:
    """The routes of the OD term, each counting the same.

    Attributes
    ----------
    segments
        For each route, the segments whose whole length it drives, in the order in which it enters them.
    sites
        For each route, the distinct sites that it passes.
    origin
        A number shared by routes that start together.
    """

    segments: Ragged
    sites: Ragged
    origin: Ints
    volume: Floats


@dataclass(frozen=True)
class Problem:
    sites: Sites
    segments: Segments
    trips: Trips


@dataclass(frozen=True)
class Weights:
    """Weights of the objective's terms. `readings` belongs to `od-survey` alone."""

    volume: float = 1.0
    cov: float = 1.0
    sensors: float = 1.0
    error: float = 1.0
    od: float = 1.0
    readings: float = 1.0


@dataclass(frozen=True)
class Goal:
    """Which model to solve, and its limits. None means no limit; the budget is an amount."""

    model: str = "balanced"
    sensors: int | None = None
    budget: float | None = None
    min_cov: float = 0.0
    min_volume: float = 0.0
    min_od: float = 0.0
    weights: Weights = Weights()  # noqa: RUF009 (frozen)


@dataclass(frozen=True)
class Effort:
    """How hard to search, and with what."""

    time_limit_s: float = 60.0
    gap: float = 1e-4
    seed: int = 0
    solver: str = "highs"


@dataclass(frozen=True)
class Score:
    """A plan's figures under one goal. Shares are fractions; `broken` names the requirements that it fails."""

    objective: float
    cost: float
    volume: float
    od: float
    links: float
    cov: float
    error: float
    broken: tuple[str, ...]


@dataclass(frozen=True)
class Solution:
    """Chosen sites and counted segments, by row number, ascending.

    `status` is `optimal` only when `gap` is proven to be within the one asked for, else `feasible`.
    """

    sites: Ints
    segments: Ints
    score: Score
    status: str
    bound: float
    gap: float
    solve_seconds: float
    warnings: tuple[str, ...] = ()
