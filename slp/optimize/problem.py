"""The optimiser's input and output. The thesis's link model is the case of one link to a segment."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from slp.errors import InputError
from slp.optimize.arrays import Flags, Floats, Ints, Ragged, flags

__all__ = [
    "MODELS", "Chains", "Effort", "Flags", "Floats", "Goal", "Ints", "Phase", "Problem", "Ragged", "Score",
    "Segments", "Sites", "Solution", "Totals", "Trips", "Weights", "flags",
]  # fmt: skip

MODELS = ("balanced", "fewest", "flow", "od-survey")


def _check_lengths(length: int, **arrays: Any) -> None:
    for name, array in arrays.items():
        if array is not None and len(array) != length:
            raise ValueError(f"{name} has {len(array)} rows where {length} are needed")


def _check_amounts(**arrays: Floats | None) -> None:
    for name, array in arrays.items():
        if array is not None and not (np.isfinite(array) & (array >= 0)).all():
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

    Attributes
    ----------
    first_checkpoint, last_checkpoint
        None in link mode, where a link counts whenever both its ends have a sensor. In corridor mode, a
        checkpoint is a site on a corridor, and one corridor's checkpoints are numbered consecutively in the
        direction of travel. A segment then counts only if it is chosen, and chosen segments may share an
        end but never overlap.
    earning
        A factor from 0 to 1 on the volume, COV, error and flow terms of the objective. None means 1.
    delivered
        The volume times the chance of enough samples. None means all of the volume.
    delivers
        Whether a route counts through this segment in the objective. None means that it always does.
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
    earning: Floats | None = None
    delivered: Floats | None = None
    delivers: Flags | None = None

    def __post_init__(self) -> None:
        names = ("size", "volume", "cov", "error", "flow", "earning", "delivered")
        terms = {name: getattr(self, name) for name in names}
        _check_lengths(
            len(self), to_site=self.to_site, first=self.first_checkpoint, last=self.last_checkpoint, **terms
        )
        _check_lengths(len(self), delivers=self.delivers)
        _check_amounts(**terms)
        if self.earning is not None and (self.earning > 1 + 1e-9).any():
            raise ValueError("earning must be from 0 to 1")
        if self.first_checkpoint is not None and (
            self.last_checkpoint is None or (self.last_checkpoint <= self.first_checkpoint).any()
        ):
            raise ValueError("a segment's last checkpoint must come after its first")

    def __len__(self) -> int:
        return len(self.from_site)

    @property
    def are_links(self) -> bool:
        return self.first_checkpoint is None


@dataclass(frozen=True)
class Trips:
    """The routes of the OD term.

    Attributes
    ----------
    segments
        For each route, the segments whose whole length it drives, in the order in which it enters them.
    sites
        For each route, the distinct sites that it passes.
    weight
        What each route counts for in the route term and in `min_od`. None means that all count the same.
    """

    segments: Ragged
    sites: Ragged
    volume: Floats
    weight: Floats | None = None

    def __post_init__(self) -> None:
        _check_lengths(len(self), sites=self.sites, volume=self.volume, weight=self.weight)
        _check_amounts(volume=self.volume, weight=self.weight)

    def __len__(self) -> int:
        return len(self.segments)


@dataclass(frozen=True)
class Chains:
    """Journeys, one chain for each direction. They earn nothing, and share only sites with the segments.

    Each chain needs a path of one or more hops from a start to an end checkpoint, with every site chosen.

    Attributes
    ----------
    site, chain, is_start, is_end
        A row for each checkpoint, in driving order within each chain. `chain` is a row of `names`.
    tail, head
        A row for each allowed hop: the rows of its two checkpoints.
    """

    site: Ints
    chain: Ints
    is_start: Flags
    is_end: Flags
    tail: Ints
    head: Ints
    names: tuple[str, ...]

    def __post_init__(self) -> None:
        _check_lengths(len(self.site), chain=self.chain, is_start=self.is_start, is_end=self.is_end)
        _check_lengths(len(self.tail), head=self.head)
        _check_rows(len(self.site), tail=self.tail, head=self.head)
        _check_rows(len(self), chain=self.chain)
        if ((self.head <= self.tail) | (self.chain[self.head] != self.chain[self.tail])).any():
            raise ValueError("a hop must lead to a later checkpoint of the same chain")

    def __len__(self) -> int:
        return len(self.names)


@dataclass(frozen=True)
class Problem:
    """The data that every model is stated on."""

    sites: Sites
    segments: Segments
    trips: Trips
    chains: Chains | None = None

    def __post_init__(self) -> None:
        ends = {"from_site": self.segments.from_site, "to_site": self.segments.to_site}
        _check_rows(len(self.sites), trip_sites=self.trips.sites.items, **ends)
        _check_rows(len(self.segments), trip_segments=self.trips.segments.items)
        _check_rows(len(self.sites), chain_sites=None if self.chains is None else self.chains.site)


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
    """Which model to solve, and its limits. None means no limit; the budget is an amount.

    The minimums belong to `fewest`. `max_loss` caps every one of `Score.losses`, in corridor mode.
    """

    model: str = "balanced"
    sensors: int | None = None
    budget: float | None = None
    min_cov: float = 0.0
    min_volume: float = 0.0
    min_od: float = 0.0
    weights: Weights = Weights()
    min_delivered: float = 0.0
    max_loss: float | None = None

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
    """A plan's figures under one goal. Shares are fractions; `broken` names the requirements it fails.

    `losses` has, for each chosen site in ascending order, the share of volume that is lost if it alone fails.
    """

    objective: float
    cost: float
    volume: float
    od: float
    links: float
    cov: float
    error: float
    broken: tuple[str, ...]
    delivered: float = 0.0
    losses: tuple[float, ...] = ()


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


@dataclass(frozen=True)
class Phase:
    """The plan as it stands after one phase, and the best plan of the same size made without phases.

    `chains` are the rows of the chains that are unbroken by then.
    """

    nested: Solution
    alone: Solution
    chains: tuple[int, ...] = ()
