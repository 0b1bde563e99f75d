"""What a sweep varies: `NAME=FROM:TO:STEP`, or the weights."""

import re
from dataclasses import dataclass, fields, replace
from decimal import Decimal, InvalidOperation

import numpy as np

from slp.errors import InputError
from slp.optimize.problem import Goal, Weights

FEWEST_NAMES = ("min-cov", "min-volume", "min-delivered", "min-od")
_SHARES = (*FEWEST_NAMES, "max-loss")
NAMES = ("budget", "sensors", *_SHARES, *(f"weight-{term.name}" for term in fields(Weights)))
MOST_RUNS, DEFAULT_WEIGHT_SETS = 200, 16
# Each weight is drawn from between this many times less and this many times more than the one given.
WEIGHT_SPREAD = 4.0
_EXAMPLE = "give NAME=FROM:TO:STEP, such as budget=10%:90%:10% or sensors=10:60:10, or weights"
_LABELS = {
    "budget": "Budget",
    "sensors": "Sensors allowed",
    "min-cov": "Least COV, α",
    "min-volume": "Least share measured, γ",
    "min-delivered": "Least share delivered",
    "min-od": "Least share of trips, δ",
    "max-loss": "Largest single loss allowed",
    "weights": "Set",
}


@dataclass(frozen=True)
class Variation:
    """The values of one option; for `weights`, the numbers of the sets. `percent` budgets are shares."""

    name: str
    values: tuple[float, ...]
    percent: bool = False

    @property
    def label(self) -> str:
        """The name in words, for an axis or a column."""
        label = _LABELS.get(self.name, self.name.replace("-", " of ").capitalize())
        return label + (" (share of the cost of every site)" if self.percent else "")

    def spelled(self, value: float) -> str:
        return f"{value:,.10g}{'%' if self.percent else ''}"

    def option(self, value: float) -> dict[str, object]:
        """Return the value as an option of `plan`."""
        if self.name == "weights":
            return {}
        return {self.name.replace("-", "_"): f"{value}%" if self.percent else value}

    def goals(self, base: Goal, full_cost: float, seed: int) -> list[Goal]:
        if self.name == "weights":
            return [
                replace(base, weights=each) for each in _weight_sets(base.weights, len(self.values), seed)
            ]
        return [self._goal(base, value, full_cost) for value in self.values]

    def _goal(self, base: Goal, value: float, full_cost: float) -> Goal:
        if self.name == "budget":
            return replace(base, budget=value / 100 * full_cost if self.percent else value)
        if self.name == "sensors":
            return replace(base, sensors=int(value))
        if self.name in _SHARES:
            return replace(base, **{self.name.replace("-", "_"): value})  # type: ignore[arg-type]
        return replace(base, weights=replace(base.weights, **{self.name.removeprefix("weight-"): value}))


def variation_of(text: str) -> Variation:
    """Read `--vary`. TO is included when a step lands on it."""
    name, _, span = "".join(str(text).lower().split()).partition("=")
    name = name.lstrip("-").replace("_", "-")
    if name == "weights":
        if span and not (re.fullmatch(r"[0-9]{1,4}", span) and 2 <= int(span) <= MOST_RUNS):
            raise InputError(f"--vary cannot be {text!r}: give weights=N with 2 to {MOST_RUNS} sets.")
        return Variation(name, tuple(range(1, int(span or DEFAULT_WEIGHT_SETS) + 1)))
    if name not in NAMES:
        raise InputError(f"--vary cannot vary {name!r}: give one of {', '.join(NAMES)}, or weights.")
    parts = span.split(":")
    percent = any(part.endswith("%") for part in parts)
    try:
        # Decimals, so that 0.1:0.3:0.1 ends on 0.3.
        first, last, step = (Decimal(part.removesuffix("%")) for part in parts)
        sound = all(number.is_finite() for number in (first, last, step)) and step > 0 and 0 <= first <= last
        count = int((last - first) / step) + 1 if sound and (last - first) / step < MOST_RUNS else None
    except (ValueError, ArithmeticError, InvalidOperation):
        raise InputError(f"--vary cannot be {text!r}: {_EXAMPLE}.") from None
    if not sound:
        raise InputError(f"--vary cannot be {text!r}: FROM must be from zero up to TO, and STEP above zero.")
    if count is None:
        raise InputError(f"--vary {text} makes more than {MOST_RUNS} runs: give a larger step.")
    if percent and name not in ("budget", *_SHARES):
        raise InputError(f"--vary cannot be {text!r}: give {name} without a percent sign.")
    unit = 100 if percent and name != "budget" else 1
    values = tuple(float((first + number * step) / unit) for number in range(count))
    return Variation(name, values, percent and name == "budget")


def _weight_sets(given: Weights, count: int, seed: int) -> list[Weights]:
    """Return the given weights, then sets that spread each evenly over its range (a Latin hypercube)."""
    rng, names = np.random.default_rng(seed), [term.name for term in fields(Weights)]
    levels = WEIGHT_SPREAD ** np.linspace(-1, 1, count - 1)
    factors = np.column_stack([rng.permutation(levels) for _ in names])
    drawn = (
        [float(f"{getattr(given, n) * f:.3g}") for n, f in zip(names, row, strict=True)] for row in factors
    )
    return [given, *(Weights(*values) for values in drawn)]
