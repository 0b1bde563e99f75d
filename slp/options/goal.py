"""Options that say what a plan must achieve, and how hard to search for it."""

import math
from dataclasses import dataclass
from pathlib import Path

from field.core.options import OptionGroup, option
from slp.errors import InputError

MODELS = ("balanced", "fewest", "flow", "od-survey")
DEFAULT_GAP = {"links": 0.0001, "corridors": 0.005}


@dataclass(frozen=True)
class GoalOptions(OptionGroup):
    """What to optimise."""

    model: str = option("balanced", "What to optimise.", choices=MODELS)
    sensors: int | None = option(None, "The most new sensors to place.", low=0)
    budget: str | None = option(None, "An amount, or a share such as 30% of the cost of every candidate.")
    min_cov: float = option(0.0, "For fewest: the least COV of a measured segment (fraction).", low=0)
    min_volume: float | None = option(
        None, "For fewest: the least share of traffic to measure (fraction).", low=0, high=1
    )
    min_delivered: float | None = option(
        None, "For fewest: the least share of traffic to get enough samples for (fraction).", low=0, high=1
    )
    min_od: float | None = option(
        None, "For fewest: the least share of trips to measure (fraction).", low=0, high=1
    )
    score: str = option(
        "delivered",
        "For corridors: whether a segment earns by its chance of enough samples, or in full.",
        choices=("delivered", "measured"),
    )
    max_loss: float | None = option(
        None, "The largest share of traffic that one sensor's failure may lose (fraction).", low=0, high=1
    )
    phases: str | None = option(None, "New sensors in each phase of buying, such as 10,10,20.")
    phase_budgets: str | None = option(None, "The amount to spend in each phase, such as 50000,80000.")
    weight_volume: float = option(1.0, "Weight of measured traffic.", low=0, high=1e4)
    weight_cov: float = option(1.0, "Weight of measured travel-time variation.", low=0, high=1e4)
    weight_sensors: float = option(1.0, "Weight against the number of sensors.", low=0, high=1e4)
    weight_error: float = option(1.0, "Weight against prediction error.", low=0, high=1e4)
    weight_od: float = option(1.0, "Weight of measured routes.", low=0, high=1e4)
    weight_readings: float = option(1.0, "For od-survey: weight of repeated readings.", low=0, high=1e4)

    def __post_init__(self) -> None:
        super().__post_init__()
        self.budget_amount(0.0)
        sensors, budgets = self.phase_sensors, self.phase_amounts
        if sensors and budgets and len(sensors) != len(budgets):
            raise InputError("--phases and --phase-budgets differ in length: give a figure for each phase.")
        if sensors and self.sensors not in (None, sum(sensors)):
            raise InputError(
                f"--phases adds up to {sum(sensors)} sensors but --sensors is {self.sensors}: "
                "leave out --sensors, or make them agree."
            )

    @property
    def phase_sensors(self) -> tuple[int, ...]:
        return tuple(int(size) for size in _phase_sizes(self.phases, "phases", int, "10,10,20"))

    @property
    def phase_amounts(self) -> tuple[float, ...]:
        return _phase_sizes(self.phase_budgets, "phase-budgets", float, "50000,80000")

    def budget_amount(self, full_cost: float) -> float | None:
        """Return the budget as an amount, given the cost of equipping every candidate."""
        if self.budget is None:
            return None
        text = self.budget.strip()
        try:
            number = float(text.removesuffix("%"))
        except ValueError:
            number = math.nan
        if not 0 <= number < math.inf:
            raise InputError(
                f"--budget cannot be {self.budget!r}: give an amount of zero or more, such as 50000, "
                "or a share such as 30%."
            )
        return number / 100 * full_cost if text.endswith("%") else number


def _phase_sizes(text: str | None, flag: str, kind: type, example: str) -> tuple[float, ...]:
    if text is None:
        return ()
    try:
        sizes = tuple(kind(part) for part in text.split(","))
    except ValueError:
        sizes = ()
    if not sizes or not all(0 < size < 1e18 for size in sizes):
        raise InputError(
            f"--{flag} cannot be {text!r}: give a number above 0 for each phase, with commas only "
            f"between phases, such as {example}."
        )
    return sizes


@dataclass(frozen=True)
class SearchOptions(OptionGroup):
    """How to search."""

    time_limit_s: float = option(60.0, "The longest time to search (s).", flag="time-limit", above=0)
    gap: float | None = option(
        None,
        "Stop once no plan can be better by more than this fraction: 0.005 for corridors, 0.0001 for links.",
        low=0,
        below=1,
    )
    seed: int = option(0, "Seed of the local search.", low=0, high=2**31 - 1)
    solver: str = option("highs", "highs, heuristic, or a solver that PuLP finds, such as cbc.")
    export_model: Path | None = option(None, "Also write the model to this .lp or .mps file.")


@dataclass(frozen=True)
class SitingOptions(OptionGroup):
    """Where sensors may stand, and what they may measure."""

    segments: str = option(
        "corridors",
        "Measure along corridors, or only between adjacent nodes as the thesis does.",
        choices=("corridors", "links"),
    )
    min_length_m: float = option(500.0, "The shortest segment (m).", flag="min-length", above=0)
    max_length_m: float = option(2500.0, "The longest segment off motorways (m).", flag="max-length", above=0)
    max_motorway_length_m: float = option(
        5000.0, "The longest segment on motorways (m).", flag="max-motorway-length", above=0
    )
    od_routes: int = option(2000, "For corridors: how many trips stand for all routes in the search.", low=1)
    site_cost: float = option(5000.0, "Cost of a site that needs its own power, in your currency.", low=0)
    signal_cost: float = option(3500.0, "Cost of a site at traffic signals, in your currency.", low=0)
    site_costs: Path | None = option(None, "Points, areas or node ids with a cost column.")
    existing: Path | None = option(None, "Points or node ids that are already equipped: kept, and free.")
    required: Path | None = option(
        None, "Points or node ids that must get a sensor; areas that must hold one."
    )
    forbidden: Path | None = option(None, "Points, areas or node ids that must get no new sensor.")
    districts: Path | None = option(None, "Polygons that must each hold a minimum number of sensors.")
    district_minimum: int = option(
        1, "Sensors in each district that has no value in a minimum column.", low=0
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.min_length_m > min(self.max_length_m, self.max_motorway_length_m):
            raise InputError("--min-length is above --max-length or --max-motorway-length: lower it.")
