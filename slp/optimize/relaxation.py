"""The linear relaxation, holding only the rows that matter near the current solution."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from slp.optimize.clock import Clock
from slp.optimize.highs import INFEASIBLE, Status, gain_scale, loaded
from slp.optimize.problem import Floats, Ints
from slp.optimize.program import Program

VIOLATION = 1e-7
LEAST_BATCH = 200
DEVEX = 1
# HiGHS cannot be interrupted without a Python call per iteration, so long solves go in slices.
SLICE_ITERATIONS = 3000
# What a call to HiGHS costs beyond its iterations, in iterations.
CALL_WORK = 10


@dataclass(frozen=True)
class WarmStart:
    rows: Ints
    basis: Any


class Relaxation:
    """After `solve`, `values` is the solution, or None if it was cut off or the clock ran out.

    `work` counts simplex iterations: a measure of effort that, unlike time, is the same on every run.
    """

    def __init__(self, program: Program, clock: Clock) -> None:
        self.program, self.clock = program, clock
        self.scale = gain_scale(program)
        self.rows = np.flatnonzero(~program.lazy)
        self.idle = np.zeros(len(program.limit), np.int64)
        self.lower, self.upper = program.lower.copy(), program.upper.copy()
        self.values: Floats | None = None
        self.work = 0
        rows = {name: getattr(program, name)[self.rows] for name in ("matrix", "limit", "equal")}
        self.highs = loaded(replace(program, **rows), self.scale, False, presolve="off", solver="simplex")

    def price_cheaply(self) -> None:
        """Use Devex pricing, which suits short solves: steepest edge must be set up for each new basis."""
        self.highs.setOptionValue("simplex_dual_edge_weight_strategy", DEVEX)

    def set_bounds(self, columns: Ints, lower: NDArray[Any], upper: NDArray[Any]) -> None:
        changed = (self.lower[columns] != lower) | (self.upper[columns] != upper)
        columns = columns[changed]
        self.lower[columns], self.upper[columns] = lower[changed], upper[changed]
        self.highs.changeColsBounds(len(columns), columns, self.lower[columns], self.upper[columns])

    def solve(self, cutoff: float, work: float = math.inf, rounds: float = math.inf) -> float:
        """Return a true bound: the optimum, or the cutoff if the optimum is below it, or the best in time.

        After `rounds` solves, `values` is the last solution even if it breaks rows that are left out.
        """
        self.values, bound = None, math.inf
        until = self.work + work
        while not self.clock.expired and self.work < until:
            status, value = self._run(cutoff)
            if status in (Status.kIterationLimit, Status.kTimeLimit):
                bound = min(bound, self.priced()[0])
                continue
            if status != Status.kOptimal or value <= cutoff:
                return min(bound, value)
            bound, values, rounds = value, np.array(self.highs.getSolution().col_value), rounds - 1
            if rounds <= 0 or not self.add_broken_rows(values):
                self.values = values
                break
        return bound

    def add_broken_rows(self, values: Floats) -> bool:
        """Add the rows that the values break most deeply; return whether there were any."""
        matrix = self.program.matrix
        excess = matrix @ values - self.program.limit
        excess[self.rows] = 0
        broken = np.flatnonzero(excess > VIOLATION)
        if len(broken):
            depth = excess[broken] / np.sqrt(np.diff(matrix.indptr)[broken] + 1)
            self._add(broken[np.argsort(-depth, kind="stable")[: max(LEAST_BATCH, len(self.rows) // 6)]])
        return bool(len(broken))

    def priced(self) -> tuple[float, Floats]:
        """Return the bound that the row prices prove, however rough, and each column's reduced gain."""
        program, duals = self.program, np.array(self.highs.getSolution().row_dual)
        prices = np.zeros(len(program.limit))
        if len(duals) == len(self.rows):
            prices[self.rows] = -duals / self.scale
        prices = np.where(program.equal, prices, np.maximum(prices, 0))
        reduced = program.gain - prices @ program.matrix
        best = np.where(reduced > 0, self.upper, self.lower)
        return float(program.offset + (prices * program.limit).sum() + (reduced * best).sum()), reduced

    def shed_rows(self, after: int) -> None:
        """Drop the inequalities that have had no price at the end of this many solves."""
        basic = self.highs.getBasicVariables()[1]
        slack = self.rows[-1 - basic[basic < 0]]
        idle = np.zeros(len(self.program.limit), np.int64)
        idle[slack] = np.pad(self.idle, (0, len(idle) - len(self.idle)))[slack] + 1
        self.idle = idle
        stale = np.flatnonzero((idle[self.rows] >= after) & ~self.program.equal[self.rows])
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
        part, limit = self.program.matrix[rows], self.program.limit[rows]
        least = np.where(self.program.equal[rows], limit, -np.inf)
        self.highs.addRows(len(rows), least, limit, part.nnz, part.indptr[:-1], part.indices, part.data)
        self.rows = np.concatenate([self.rows, rows])

    def _run(self, cutoff: float) -> tuple[Any, float]:
        highs = self.highs
        highs.setOptionValue("objective_bound", -cutoff * self.scale)
        highs.setOptionValue("simplex_iteration_limit", SLICE_ITERATIONS)
        # HiGHS counts its time limit over all of its runs.
        highs.setOptionValue("time_limit", highs.getRunTime() + self.clock.left_s)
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
            # Numerical trouble: try once more from nothing, and failing that claim nothing.
            highs.clearSolver()
        return status, math.inf
