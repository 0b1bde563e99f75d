"""The optimiser's input and output. The thesis's link model is the case of one link to a segment."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from slp.errors import InputError

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

MODELS = ("balanced", "fewest", "flow", "od-survey")


@dataclass(frozen=True)
class Ragged:
    """Rows of differing length: row r is `items[starts[r]:starts[r + 1]]`."""

    starts: Ints
    items: Ints

    def __len__(self) -> int:
        return len(self.starts) - 1

    @classmethod
    def of(cls, rows: Iterable[Sequence[int] | Ints]) -> "Ragged":
        arrays = [np.asarray(row, dtype=np.int64) for row in rows]
        return cls(_starts([len(row) for row in arrays]), np.concatenate([np.empty(0, np.int64), *arrays]))

    @classmethod
    def grouped(cls, row: Ints, items: Ints, rows: int) -> "Ragged":
        """Put each item in its row, keeping their order."""
        return cls(_starts(np.bincount(row, minlength=rows)), items[np.argsort(row, kind="stable")])

    @classmethod
    def ranges(cls, low: Ints, high: Ints) -> "Ragged":
        """Return a row of the numbers from each `low` up to, but not including, its `high`."""
        starts = _starts(high - low)
        return cls(starts, np.repeat(low - starts[:-1], high - low) + np.arange(starts[-1]))

    @property
    def lengths(self) -> Ints:
        return np.diff(self.starts)

    @cached_property
    def row_of_item(self) -> Ints:
        return np.repeat(np.arange(len(self)), self.lengths)

    def row(self, number: int) -> Ints:
        return self.items[self.starts[number] : self.starts[number + 1]]

    def count(self, marked: Flags) -> Ints:
        """Return how many marked items each row holds."""
        return np.diff(_starts(marked[self.items])[self.starts])

    def take(self, rows: Ints) -> "Ragged":
        places = Ragged.ranges(self.starts[rows], self.starts[rows + 1])
        return Ragged(places.starts, self.items[places.items])

    def keep(self, marked: Flags) -> "Ragged":
        """Drop unmarked items, and renumber the rest as `array[marked]` does."""
        kept = marked[self.items]
        return Ragged(_starts(kept)[self.starts], (np.cumsum(marked) - 1)[self.items[kept]])


def _starts(lengths: Any) -> Ints:
    starts = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(np.asarray(lengths, dtype=np.int64), out=starts[1:])
    return starts


def flags(rows: Ints | Sequence[int], length: int) -> Flags:
    """Return an array that is true at the given rows."""
    marked = np.zeros(length, bool)
    marked[np.asarray(rows, dtype=np.int64)] = True
    return marked


def _check_lengths(length: int, **arrays: Any) -> None:
    for name, array in arrays.items():
        if array is not None and len(array) != length:
            raise ValueError(f"{name} has {len(array)} rows where {length} are needed")


def _check_amounts(**arrays: Floats) -> None:
    for name, array in arrays.items():
        if not (np.isfinite(array) & (array >= 0)).all():
            raise InputError(f"Every {name} must be a number of zero or more: correct the network's values.")


def _check_rows(length: int, **arrays: Ints | None) -> None:
    for name, array in arrays.items():
        if array is not None and array.size and not 0 <= array.min() <= array.max() < length:
            raise ValueError(f"{name} names a row outside 0 to {length - 1}")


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

    def __post_init__(self) -> None:
        _check_lengths(len(self), existing=self.existing, required=self.required, forbidden=self.forbidden)
        _check_amounts(cost=self.cost)
        _check_rows(len(self), conflicts=self.conflicts)
        if self.districts is not None:
            _check_rows(len(self), districts=self.districts.items)
            minimum = () if self.district_minimum is None else self.district_minimum
            _check_lengths(len(self.districts), district_minimum=minimum)

    def __len__(self) -> int:
        return len(self.cost)

    def district_name(self, number: int) -> str:
        return self.district_names[number] if number < len(self.district_names) else str(number + 1)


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

    The checkpoints are None in link mode, where a link counts whenever both its ends have a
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
    first_checkpoint: Ints | None = None
    last_checkpoint: Ints | None = None

    def __post_init__(self) -> None:
        terms = {name: getattr(self, name) for name in ("size", "volume", "cov", "error", "flow")}
        _check_lengths(
            len(self), to_site=self.to_site, first=self.first_checkpoint, last=self.last_checkpoint, **terms
        )
        _check_amounts(**terms)
        if self.first_checkpoint is not None and (
            self.last_checkpoint is None or (self.last_checkpoint <= self.first_checkpoint).any()
        ):
            raise ValueError("a segment's last stop must come after its first")

    def __len__(self) -> int:
        return len(self.from_site)

    @property
    def are_links(self) -> bool:
        return self.first_checkpoint is None


@dataclass(frozen=True)
class Trips:
    """The routes of the OD term, each counting the same.

    Attributes
    ----------
    segments
        For each route, the segments whose whole length it drives, in the order in which it enters them.
    sites
        For each route, the distinct sites that it passes.
    """

    segments: Ragged
    sites: Ragged
    volume: Floats

    def __post_init__(self) -> None:
        _check_lengths(len(self), sites=self.sites, volume=self.volume)
        _check_amounts(volume=self.volume)

    def __len__(self) -> int:
        return len(self.segments)


@dataclass(frozen=True)
class Problem:
    sites: Sites
    segments: Segments
    trips: Trips

    def __post_init__(self) -> None:
        ends = {"from_site": self.segments.from_site, "to_site": self.segments.to_site}
        _check_rows(len(self.sites), trip_sites=self.trips.sites.items, **ends)
        _check_rows(len(self.segments), trip_segments=self.trips.segments.items)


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
    weights: Weights = Weights()

    def __post_init__(self) -> None:
        if self.model not in MODELS:
            raise InputError(f"There is no model {self.model!r}: give one of {', '.join(MODELS)}.")


@dataclass(frozen=True)
class Effort:
    """How hard to search, and with what."""

    time_limit_s: float = 60.0
    gap: float = 1e-4
    seed: int = 0
    solver: str = "highs"


@dataclass(frozen=True)
class Score:
    """A plan's figures under one goal. Shares are fractions; `broken` names the requirements it fails."""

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
