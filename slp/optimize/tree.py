"""Branch and bound on two cores that meet after fixed amounts of work, so that every run is the same."""

import math
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np

from slp.optimize.branching import Brancher, Node
from slp.optimize.clock import Clock
from slp.optimize.formulation import formulate
from slp.optimize.model import Model
from slp.optimize.problem import Floats
from slp.optimize.record import Record

# Not the machine's number of cores: the plan must not depend on the machine.
CORES = 2
CUT_ROUNDS = 2
LEAST_ROUND_WORK, MOST_ROUND_WORK = 150, 4000


class Tree:
    """The search over one model. Making it solves the root relaxation, whose solution is `values`."""

    def __init__(self, model: Model, clock: Clock, cutoff: float = -math.inf, work: float = math.inf) -> None:
        self.model, self.clock = model, clock
        self.formulation = formulate(model)
        self.branchers = [Brancher(self.formulation, clock)]
        self.root_bound = math.inf
        self._blend: Floats | None = None
        self._solve_root(cutoff, work)

    def _solve_root(self, cutoff: float, work: float = math.inf, rounds: float = math.inf) -> None:
        root, program, columns = (
            self.branchers[0].relaxation,
            self.formulation.program,
            self.branchers[0].columns,
        )
        self.root_bound = self._abandoned = min(self.root_bound, root.solve(cutoff, work, rounds))
        self.root_work = root.work
        self.values: Floats | None = root.values
        self.nodes: list[Node] = []
        if root.values is not None:
            self._price_bound, self._reduced = root.priced()
            root.shed_rows(1 if rounds == math.inf else 3)
            lower, upper = program.lower[columns] > 0, program.upper[columns] > 0
            self.nodes, self._abandoned = [Node(-self.root_bound, lower, upper, root.warm_start())], -math.inf

    def tighten(self, cutoff: float) -> None:
        """Before any branching, add a few rounds of cuts to a corridor model."""
        from slp.optimize.clusters import cluster_cuts

        root = self.branchers[0].relaxation
        for _ in range(CUT_ROUNDS):
            if self.values is None:
                return
            # Cuts against a blend of the last solutions stay useful for longer than those against one.
            self._blend = self.values if self._blend is None else (self._blend + self.values) / 2
            cuts = cluster_cuts(self.formulation, np.where(self._blend < 0.004, 0, self._blend))
            root.program = root.program.with_cuts(cuts)
            self.formulation = replace(self.formulation, program=root.program)
            root.add_broken_rows(self.values)
            self._solve_root(cutoff, rounds=1)

    @property
    def bound(self) -> float:
        """The most that any of the model's plans can be worth."""
        best_open = [*self.nodes[:1], *self._held]
        return max(self._abandoned, *(b.abandoned for b in self.branchers), *(n.bound for n in best_open))

    @property
    def hint(self) -> Floats:
        """Each site's share in the relaxation of the most promising node solved lately, or of the root."""
        latest = self.branchers[0].hint
        values = self.values if latest is None else latest
        return self.model.must.astype(float) if values is None else values[: len(self.model.must)]

    @property
    def unfinished(self) -> bool:
        return bool(self.nodes or self._held)

    @property
    def _held(self) -> list[Node]:
        return [brancher.held for brancher in self.branchers if brancher.held]

    @property
    def work(self) -> int:
        return sum(brancher.relaxation.work for brancher in self.branchers) - self.root_work

    def narrowed(self, cutoff: float) -> Model:
        """Return the model less whatever the root's prices show cannot be in a plan above the cutoff."""
        fixed, sites = self._price_bound - np.abs(self._reduced) <= cutoff, len(self.model.must)
        on, off = fixed & (self._reduced > 0), fixed & (self._reduced < 0)
        usable = ~off[self.formulation.arc_column] if self.model.corridors else None
        return self.model.narrowed(on[:sites] & self.model.allowed, ~off[:sites] | self.model.must, usable)

    def advance(self, record: Record, work: float, pool: Executor) -> None:
        """Search for about this many simplex iterations, offering the plans found to the record."""
        until = self.work + work
        while self.unfinished and self.work < until and not self.clock.expired:
            if len(self.branchers) < min(len(self.nodes) + len(self._held), CORES):
                self.branchers.append(Brancher(self.formulation, self.clock))
                self.branchers[-1].history = self.branchers[0].history.copy()
            self._round(record, pool)

    def _round(self, record: Record, pool: Executor) -> None:
        branchers, history = self.branchers, self.branchers[0].history.copy()
        work = min(max(self.work // 12, LEAST_ROUND_WORK), MOST_ROUND_WORK) if len(branchers) > 1 else 1
        # A brancher with nothing in hand gets the first pick.
        turns = np.argsort([brancher.held is not None for brancher in branchers], kind="stable").argsort()
        shares = [self.nodes[turn :: len(branchers)] for turn in turns]
        others = [
            pool.submit(b.explore, share, record, work)
            for b, share in zip(branchers[1:], shares[1:], strict=True)
        ]
        results = [branchers[0].explore(shares[0], record, work), *(job.result() for job in others)]
        self.nodes = sorted(node for nodes, _ in results for node in nodes)
        for _, found in results:
            if found.value > record.value:
                record.offer(found.choice)
        history += sum(brancher.history - history for brancher in branchers)
        for brancher in branchers:
            brancher.history = history.copy()
