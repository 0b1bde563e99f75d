"""One thread's share of the branch and bound: solve a node's LP, fix by reduced cost, and branch."""

import copy
import heapq
import math
from dataclasses import dataclass, field

import numpy as np

from slp.optimize.arrays import Flags, Floats
from slp.optimize.deadline import Deadline
from slp.optimize.milp.constraints import Columns
from slp.optimize.milp.matrix import Milp
from slp.optimize.search.incumbent import Incumbent, relative_gap
from slp.optimize.search.relaxation import Relaxation, WarmStart

FRACTION = 1e-6
# Plunge, which needs no new basis, while the child is within this share of the gap from the best bound.
PLUNGE_SHARE = 0.3
IDLE_SOLVES = 10


@dataclass(frozen=True, order=True)
class Node:
    """Nodes sort best bound first; `lower` and `upper` are the bounds of the integer columns."""

    minus_bound: float
    lower: Flags = field(compare=False)
    upper: Flags = field(compare=False)
    start: WarmStart | None = field(compare=False, default=None)
    # The side, column and distance of the branch that made it.
    branch: tuple[int, int, float] | None = field(compare=False, default=None)

    @property
    def bound(self) -> float:
        return -self.minus_bound


class Brancher:
    """Works on copies of what is shared, so its results do not depend on the other thread's pace.

    Attributes
    ----------
    pseudocosts
        For each side of each integer column, the summed fall in bound per unit of change, and its count.
    pruned_bound
        The highest dual bound among the nodes that were pruned, which is part of the tree's bound.
    held
        The open node that it will plunge into next.
    hint
        The LP solution of the last node that it took from the queue.
    """

    def __init__(self, milp: Milp, columns: Columns, deadline: Deadline) -> None:
        self.columns, self.formulation, self.deadline = columns, columns.formulation, deadline
        self.integers = np.flatnonzero(milp.integer)
        self.relaxation = Relaxation(milp, deadline)
        self.pseudocosts = np.zeros((2, 2, len(self.integers)))
        self.pruned_bound = -math.inf
        self.nodes = 0
        self.held: Node | None = None
        self.hint: Floats | None = None
        self._current: WarmStart | None = None

    def explore(self, nodes: list[Node], incumbent: Incumbent, work: float) -> tuple[list[Node], Incumbent]:
        """Work on the nodes for a while. Return those still open, and a copy of the incumbent."""
        incumbent, relaxation = copy.copy(incumbent), self.relaxation
        until = relaxation.work + work
        if not self.formulation.corridors:
            relaxation.use_devex()
        heapq.heapify(nodes)
        while (nodes or self.held) and relaxation.work < until and not self.deadline.expired:
            children = self._children(self.held or heapq.heappop(nodes), incumbent)
            self.held = None
            if children:
                top = max(nodes[0].bound if nodes else -math.inf, children[0].bound)
                if children[0].bound >= top - PLUNGE_SHARE * (top - incumbent.cutoff):
                    self.held = children.pop(0)
            for child in children:
                heapq.heappush(nodes, child)
        return nodes, incumbent

    def _children(self, node: Node, incumbent: Incumbent) -> list[Node]:
        """Return the node's children, the likelier first; none if it is pruned."""
        if node.bound <= incumbent.cutoff:
            return self._prune(node.bound)
        relaxation = self.relaxation
        if node.start is not None and node.start is not self._current:
            relaxation.restore(node.start)
        self._current = None
        relaxation.set_bounds(self.integers, node.lower, node.upper)
        bound = min(node.bound, relaxation.solve(incumbent.cutoff))
        self.nodes += 1
        if node.branch and math.isfinite(fall := node.bound - max(bound, incumbent.cutoff)):
            self._learn(*node.branch, fall)
        if relaxation.values is None:
            unfinished = self.deadline.expired and bound > incumbent.cutoff
            return [Node(-bound, node.lower, node.upper)] if unfinished else self._prune(bound)

        values = relaxation.values[self.integers]
        if node is not self.held:
            self.hint = values
        distance = np.minimum(values, 1 - values).clip(0) * (node.lower < node.upper)
        column = None
        if distance.max(initial=0) <= FRACTION:
            selection = self.columns.selection(relaxation.values)
            incumbent.offer(selection)
            if relative_gap(incumbent.value, bound) == 0 or bound <= incumbent.cutoff:
                return self._prune(bound)
            if self.formulation.over_loss_cap(selection.sites).any():
                if (column := self._loss_column(node, selection.sites)) is None:
                    return []
            elif not distance.any():
                # Tiny fractions are worth a branch, since rounding can tip a plan just over a limit.
                return self._prune(bound)
        lower, upper = self._fixed_by_reduced_cost(node, incumbent.cutoff)
        relaxation.drop_slack_rows(IDLE_SOLVES)
        start = self._current = relaxation.warm_start()
        column = self._best_column(values, distance) if column is None else column
        children = []
        for side in (1, 0) if values[column] > 0.5 else (0, 1):
            low, high = lower.copy(), upper.copy()
            low[column] = high[column] = side
            children.append(Node(-bound, low, high, start, (side, column, abs(side - values[column]))))
        return children

    def _loss_column(self, node: Node, sites: Flags) -> int | None:
        """Return an unfixed site that bears on a loss over the cap. With none, the node is infeasible."""
        cap, unfixed = self.formulation.loss_cap, (node.lower < node.upper)[: len(sites)]
        if cap is None:
            return None
        options = [
            unfixed & cap.bearing_on(int(site))
            for site in np.flatnonzero(self.formulation.over_loss_cap(sites))
        ]
        fewest = min(options, key=np.count_nonzero)
        return int(np.argmax(fewest * (1 + sites))) if fewest.any() else None

    def _prune(self, bound: float) -> list[Node]:
        self.pruned_bound = max(self.pruned_bound, bound)
        return []

    def _fixed_by_reduced_cost(self, node: Node, cutoff: float) -> tuple[Flags, Flags]:
        bound, reduced = self.relaxation.reduced_costs()
        reduced = reduced[self.integers]
        otherwise = bound - np.abs(reduced)
        fixed = (otherwise <= cutoff) & (node.lower < node.upper)
        self._prune(otherwise[fixed].max(initial=-math.inf))
        return node.lower | (fixed & (reduced > 0)), node.upper & ~(fixed & (reduced < 0))

    def _learn(self, side: int, column: int, distance: float, fall: float) -> None:
        self.pseudocosts[:, side, column] += (max(fall, 0) / max(distance, FRACTION), 1)

    def _best_column(self, values: Floats, distance: Floats) -> int:
        """Return the column whose branches, by their pseudocosts, will both lower the bound most."""
        fractional = distance > min(FRACTION, distance.max() / 2)
        # Sites decide almost everything; corridor arcs are left for last.
        sites = fractional & (self.integers < self.formulation.site_count)
        candidates = np.flatnonzero(sites if sites.any() else fractional)
        falls, seen = self.pseudocosts
        usual = (falls.sum(axis=1, keepdims=True) + 1e-12) / (seen.sum(axis=1, keepdims=True) + 1)
        rate = (falls[:, candidates] + usual / 2) / (seen[:, candidates] + 1 / 2)
        expected = rate * np.array([values[candidates], 1 - values[candidates]])
        return int(candidates[np.maximum(expected, 1e-3 * expected.mean()).prod(axis=0).argmax()])
