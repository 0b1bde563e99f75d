"""One core's share of the branch and bound: solve a node, fix what prices rule out, and split it."""

import copy
import heapq
import math
from dataclasses import dataclass, field

import numpy as np

from slp.optimize.clock import Clock
from slp.optimize.formulation import Formulation
from slp.optimize.problem import Flags, Floats
from slp.optimize.record import Record, relative_gap
from slp.optimize.relaxation import Relaxation, WarmStart

FRACTION = 1e-6
# Carry on down a branch, which needs no new basis, while it is within this share of the gap from the best.
PLUNGE_SHARE = 0.3
IDLE_SOLVES = 10


@dataclass(frozen=True, order=True)
class Node:
    """A set of plans. Nodes sort best bound first; `lower` and `upper` limit the integer columns."""

    loss: float
    lower: Flags = field(compare=False)
    upper: Flags = field(compare=False)
    start: WarmStart | None = field(compare=False, default=None)
    # The side, column and distance of the branch that made it.
    branch: tuple[int, int, float] | None = field(compare=False, default=None)

    @property
    def bound(self) -> float:
        return -self.loss


class Brancher:
    """Works on copies of what is shared, so its results do not depend on the other core's pace.

    `history` holds, for each side of each integer column, the summed loss of bound per unit of change,
    and how many times it was seen. `abandoned` is the highest bound among the plans that were set aside.
    `held` is the open node that it will solve next, and `hint` the solution of the last one it picked.
    """

    def __init__(self, formulation: Formulation, clock: Clock) -> None:
        self.formulation, self.clock = formulation, clock
        self.columns = np.flatnonzero(formulation.program.integer)
        self.relaxation = Relaxation(formulation.program, clock)
        self.history = np.zeros((2, 2, len(self.columns)))
        self.abandoned = -math.inf
        self.nodes = 0
        self.held: Node | None = None
        self.hint: Floats | None = None
        self._current: WarmStart | None = None

    def explore(self, nodes: list[Node], record: Record, work: float) -> tuple[list[Node], Record]:
        """Work on the nodes for a while. Return those still open, and a record with any better plan."""
        record, relaxation = copy.copy(record), self.relaxation
        until = relaxation.work + work
        if not self.formulation.model.corridors:
            relaxation.price_cheaply()
        heapq.heapify(nodes)
        while (nodes or self.held) and relaxation.work < until and not self.clock.expired:
            children = self._split(self.held or heapq.heappop(nodes), record)
            self.held = None
            if children:
                top = max(nodes[0].bound if nodes else -math.inf, children[0].bound)
                if children[0].bound >= top - PLUNGE_SHARE * (top - record.cutoff):
                    self.held = children.pop(0)
            for child in children:
                heapq.heappush(nodes, child)
        return nodes, record

    def _split(self, node: Node, record: Record) -> list[Node]:
        """Return the node's children, the likelier first; none if it holds nothing worth finding."""
        if node.bound <= record.cutoff:
            return self._abandon(node.bound)
        relaxation = self.relaxation
        if node.start is not None and node.start is not self._current:
            relaxation.restore(node.start)
        self._current = None
        relaxation.set_bounds(self.columns, node.lower, node.upper)
        bound = min(node.bound, relaxation.solve(record.cutoff))
        self.nodes += 1
        if node.branch and math.isfinite(loss := node.bound - max(bound, record.cutoff)):
            self._learn(*node.branch, loss)
        if relaxation.values is None:
            unfinished = self.clock.expired and bound > record.cutoff
            return [Node(-bound, node.lower, node.upper)] if unfinished else self._abandon(bound)

        values = relaxation.values[self.columns]
        if node is not self.held:
            self.hint = values
        distance = np.minimum(values, 1 - values).clip(0) * (node.lower < node.upper)
        if distance.max(initial=0) <= FRACTION:
            choice = self.formulation.choice(relaxation.values)
            record.offer(choice)
            # Rounding can tip a plan just over a limit; only then are tiny fractions worth a branch.
            if not distance.any() or relative_gap(record.value, bound) == 0 or bound <= record.cutoff:
                return self._abandon(bound)
        lower, upper = self._fixed_by_price(node, record.cutoff)
        relaxation.shed_rows(IDLE_SOLVES)
        start = self._current = relaxation.warm_start()
        column = self._best_column(values, distance)
        children = []
        for side in (1, 0) if values[column] > 0.5 else (0, 1):
            low, high = lower.copy(), upper.copy()
            low[column] = high[column] = side
            children.append(Node(-bound, low, high, start, (side, column, abs(side - values[column]))))
        return children

    def _abandon(self, bound: float) -> list[Node]:
        self.abandoned = max(self.abandoned, bound)
        return []

    def _fixed_by_price(self, node: Node, cutoff: float) -> tuple[Flags, Flags]:
        bound, reduced = self.relaxation.priced()
        reduced = reduced[self.columns]
        otherwise = bound - np.abs(reduced)
        fixed = (otherwise <= cutoff) & (node.lower < node.upper)
        self._abandon(otherwise[fixed].max(initial=-math.inf))
        return node.lower | (fixed & (reduced > 0)), node.upper & ~(fixed & (reduced < 0))

    def _learn(self, side: int, column: int, distance: float, loss: float) -> None:
        self.history[:, side, column] += (max(loss, 0) / max(distance, FRACTION), 1)

    def _best_column(self, values: Floats, distance: Floats) -> int:
        """Return the column whose branches, by their history, will both lower the bound most."""
        fractional = distance > min(FRACTION, distance.max() / 2)
        # Sites decide almost everything; corridor arcs are left for last.
        sites = fractional & (self.columns < len(self.formulation.model.must))
        candidates = np.flatnonzero(sites if sites.any() else fractional)
        losses, seen = self.history
        usual = (losses.sum(axis=1, keepdims=True) + 1e-12) / (seen.sum(axis=1, keepdims=True) + 1)
        rate = (losses[:, candidates] + usual / 2) / (seen[:, candidates] + 1 / 2)
        expected = rate * np.array([values[candidates], 1 - values[candidates]])
        return int(candidates[np.maximum(expected, 1e-3 * expected.mean()).prod(axis=0).argmax()])
