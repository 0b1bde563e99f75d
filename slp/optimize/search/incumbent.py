"""The incumbent, which is the best feasible plan so far, with the dual bound."""

import math

from slp.optimize.milp.formulation import Formulation, Selection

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


class Incumbent:
    """Checks every plan against the whole formulation, so no heuristic or subproblem has to be trusted."""

    def __init__(self, formulation: Formulation, gap: float) -> None:
        self.formulation = formulation
        self.gap = gap
        self.integral_objective = formulation.integral_objective
        self.selection: Selection | None = None
        self.value = -math.inf
        self.bound = formulation.trivial_bound()
        # What threads have found before they next meet. It depends on timing, so it only feeds the progress.
        self._seen_value, self._seen_bound = -math.inf, math.inf

    def see_plan(self, selection: Selection | None) -> None:
        if selection is not None:
            self._seen_value = max(self._seen_value, self.formulation.value(selection))

    def see_bound(self, bound: float) -> None:
        self._seen_bound = min(self._seen_bound, bound)

    @property
    def seen_gap(self) -> float:
        """The gap between the best plan and bound that any thread has so far."""
        return relative_gap(max(self.value, self._seen_value), min(self.bound, self._seen_bound))

    def offer(self, selection: Selection | None) -> bool:
        """Keep the plan if it is feasible and the best so far."""
        value = -math.inf if selection is None else self.formulation.value(selection)
        if value <= self.value:
            return False
        self.selection, self.value, self.bound = selection, value, max(self.bound, value)
        return True

    def tighten_bound(self, bound: float) -> None:
        """Record that no plan is worth more than both this bound and the incumbent."""
        if self.integral_objective and math.isfinite(bound):
            bound = math.floor(bound + 1e-6 + NOISE * abs(bound))
        self.bound = max(min(self.bound, bound), self.value)

    @property
    def cutoff(self) -> float:
        """The value that a plan must exceed to be worth looking for."""
        if self.selection is None:
            return -math.inf
        cutoff = self.value + max(0.999 * self.gap * abs(self.value), NOISE / 2)
        return math.floor(cutoff) + 0.999 if self.integral_objective and abs(cutoff) < 1e5 else cutoff

    @property
    def infeasible(self) -> bool:
        return self.bound == -math.inf

    @property
    def proven(self) -> bool:
        return self.selection is not None and relative_gap(self.value, self.bound) <= self.gap

    @property
    def settled(self) -> bool:
        return self.infeasible or self.proven
