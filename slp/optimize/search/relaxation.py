"""The LP relaxation, with lazy rows added when they are violated and dropped when they stay slack."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from slp.optimize.arrays import Floats, Ints
from slp.optimize.backends.highs import INFEASIBLE, Status, gain_scale, loaded
from slp.optimize.deadline import Deadline
from slp.optimize.milp.matrix import Milp

VIOLATION = 1e-7
LEAST_BATCH = 200
DEVEX = 1
# HiGHS cannot be interrupted without a Python call per iteration, so long solves go in slices.
SLICE_ITERATIONS = 3000
# What a call to HiGHS costs beyond its iterations, in iterations.
CALL_WORK = 10

BoundReport = Callable[[float], None]


@dataclass(frozen=True)
class WarmStart:
    rows: Ints
    basis: Any


class Relaxation:
    """After `solve`, `values` is the solution, or None if it was cut off or the deadline ran out.

    `work` counts simplex iterations: a measure of effort that, unlike time, is the same on every run.
    """

    def __init__(self, milp: Milp, deadline: Deadline) -> None:
        self.milp, self.deadline = milp, deadline
        self.scale = gain_scale(milp)
        self.rows = np.flatnonzero(~milp.lazy)
        self.idle = np.zeros(len(milp.limit), np.int64)
        self.lower, self.upper = milp.lower.copy(), milp.upper.copy()
        self.values: Floats | None = None
        self.work = 0
        rows = {name: getattr(milp, name)[self.rows] for name in ("matrix", "limit", "equal")}
        self.highs = loaded(replace(milp, **rows), self.scale, False, presolve="off", solver="simplex")

    def use_devex(self) -> None:
        """Use Devex pricing, which suits short solves: steepest edge must be set up for each new basis."""
        self.highs.setOptionValue("simplex_dual_edge_weight_strategy", DEVEX)

    def set_bounds(self, columns: Ints, lower: NDArray[Any], upper: NDArray[Any]) -> None:
        changed = (self.lower[columns] != lower) | (self.upper[columns] != upper)
        columns = columns[changed]
        self.lower[columns], self.upper[columns] = lower[changed], upper[changed]
        self.highs.changeColsBounds(len(columns), columns, self.lower[columns], self.upper[columns])

    def solve(
        self,
        cutoff: float,
        work: float = math.inf,
        rounds: float = math.inf,
        report: BoundReport | None = None,
    ) -> float:
        """Return a dual bound: the LP optimum, the cutoff if that is higher, or a weaker one if stopped.

        After `rounds` solves, `values` is the last solution even if it violates rows that are left out.
        `report` gets each bound on the way.
        """
        self.values, bound = None, math.inf
        until = self.work + work
        while not self.deadline.expired and self.work < until:
            if report:
                report(bound)
            status, value = self._run(cutoff)
            if status in (Status.kIterationLimit, Status.kTimeLimit):
                bound = min(bound, self.reduced_costs()[0])
                continue
            if status != Status.kOptimal or value <= cutoff:
                return min(bound, value)
            bound, values, rounds = value, np.array(self.highs.getSolution().col_value), rounds - 1
            if rounds <= 0 or not self.add_violated_rows(values):
                self.values = values
                break
        return bound

    def add_violated_rows(self, values: Floats) -> bool:
        """Add the rows that the values violate most; return whether there were any."""
        matrix = self.milp.matrix
        excess = matrix @ values - self.milp.limit
        excess[self.rows] = 0
        violated = np.flatnonzero(excess > VIOLATION)
        if len(violated):
            depth = excess[violated] / np.sqrt(np.diff(matrix.indptr)[violated] + 1)
            self._add(violated[np.argsort(-depth, kind="stable")[: max(LEAST_BATCH, len(self.rows) // 6)]])
        return bool(len(violated))

    def reduced_costs(self) -> tuple[float, Floats]:
        """Return the Lagrangian bound, which holds for any duals, and the reduced costs."""
        milp, duals = self.milp, np.array(self.highs.getSolution().row_dual)
        multipliers = np.zeros(len(milp.limit))
        if len(duals) == len(self.rows):
            multipliers[self.rows] = -duals / self.scale
        multipliers = np.where(milp.equal, multipliers, np.maximum(multipliers, 0))
        reduced = milp.gain - multipliers @ milp.matrix
        best = np.where(reduced > 0, self.upper, self.lower)
        return float(milp.offset + (multipliers * milp.limit).sum() + (reduced * best).sum()), reduced

    def drop_slack_rows(self, after: int) -> None:
        """Drop the inequalities that have been slack after this many solves in a row."""
        basic = self.highs.getBasicVariables()[1]
        slack = self.rows[-1 - basic[basic < 0]]
        idle = np.zeros(len(self.milp.limit), np.int64)
        idle[slack] = np.pad(self.idle, (0, len(idle) - len(self.idle)))[slack] + 1
        self.idle = idle
        stale = np.flatnonzero((idle[self.rows] >= after) & ~self.milp.equal[self.rows])
        if len(stale) > len(self.rows) // 20:
            self.highs.deleteRows(len(stale), stale)
            self.rows = np.delete(self.rows, stale)

    def warm_start(self) -> WarmStart:
        return WarmStart(self.rows, self.highs.getBasis())

    def restore(self, start: WarmStart) -> None:
        shared = min(len(start.rows), len(self.rows))
        shared = int(np.append(start.rows[:shared] != self.rows[:shared], True).argmax())
        if shared < len(self.rows):
            self.highs.deleteRows(len(self.rows) - shared, np.arange(shared, len(self.rows)))
            self.rows = self.rows[:shared]
        if shared < len(start.rows):
            self._add(start.rows[shared:])
        self.highs.setBasis(start.basis)

    def _add(self, rows: Ints) -> None:
        part, limit = self.milp.matrix[rows], self.milp.limit[rows]
        least = np.where(self.milp.equal[rows], limit, -np.inf)
        self.highs.addRows(len(rows), least, limit, part.nnz, part.indptr[:-1], part.indices, part.data)
        self.rows = np.concatenate([self.rows, rows])

    def _run(self, cutoff: float) -> tuple[Any, float]:
        highs = self.highs
        highs.setOptionValue("objective_bound", -cutoff * self.scale)
        highs.setOptionValue("simplex_iteration_limit", SLICE_ITERATIONS)
        # HiGHS counts its time limit over all of its runs.
        highs.setOptionValue("time_limit", highs.getRunTime() + self.deadline.left_s)
        for _ in range(2):
            highs.run()
            status, info = highs.getModelStatus(), highs.getInfo()
            self.work += max(info.simplex_iteration_count, 0) + CALL_WORK
            if status in INFEASIBLE:
                return status, -math.inf
            if status == Status.kObjectiveBound:
                return status, cutoff
            if status in (Status.kOptimal, Status.kIterationLimit, Status.kTimeLimit):
                return status, -info.objective_function_value / self.scale
            # Numerical trouble: try once more without the basis, and failing that give no bound.
            highs.clearSolver()
        return status, math.inf
