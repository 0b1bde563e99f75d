"""The best plan and the best bound so far."""

import math

from slp.optimize.model import Choice, Model

# Differences this small are rounding, not a gap.
NOISE = 1e-9


def relative_gap(value: float, bound: float) -> float:
    """Return how much better than `value` a plan could be, as a fraction of it; 1 for a value of zero."""
    if value == -math.inf:
        return math.inf
    excess = bound - value
    if excess <= NOISE * max(1.0, abs(value)):
        return 0.0
    return excess / abs(value) if abs(value) > NOISE else 1.0


class Record:
    """Checks every plan against the whole model, so no search step has to be trusted."""

    def __init__(self, model: Model, gap: float) -> None:
        self.model = model
        self.gap = gap
        self.whole_valued = model.whole_valued
        self.choice: Choice | None = None
        self.value = -math.inf
        self.bound = model.loose_bound()

    def offer(self, choice: Choice | None) -> bool:
        """Keep the plan if it is allowed and the best so far."""
        value = -math.inf if choice is None else self.model.value(choice)
        if value <= self.value:
            return False
        self.choice, self.value, self.bound = choice, value, max(self.bound, value)
        return True

    def prove(self, bound: float) -> None:
        """Note that no plan is worth more than the bound or the best so far."""
        if self.whole_valued and math.isfinite(bound):
            bound = math.floor(bound + 1e-6 + NOISE * abs(bound))
        self.bound = max(min(self.bound, bound), self.value)

    @property
    def cutoff(self) -> float:
        """The value that a plan must exceed to be worth looking for."""
        if self.choice is None:
            return -math.inf
        cutoff = self.value + max(0.999 * self.gap * abs(self.value), NOISE / 2)
        return math.floor(cutoff) + 0.999 if self.whole_valued and abs(cutoff) < 1e5 else cutoff

    @property
    def impossible(self) -> bool:
        return self.bound == -math.inf

    @property
    def proven(self) -> bool:
        return self.choice is not None and relative_gap(self.value, self.bound) <= self.gap

    @property
    def settled(self) -> bool:
        return self.impossible or self.proven
