"""Branch and bound on two threads that synchronise after fixed amounts of work, so that runs repeat."""

import math
from concurrent.futures import Executor

import numpy as np

from slp.optimize.arrays import Floats
from slp.optimize.deadline import Deadline
from slp.optimize.milp.constraints import build_milp
from slp.optimize.milp.formulation import Formulation
from slp.optimize.milp.presolve import presolved
from slp.optimize.search.branching import Brancher, Node
from slp.optimize.search.incumbent import Incumbent
from slp.optimize.search.relaxation import BoundReport

# Not the machine's number of cores: the plan must not depend on the machine.
THREADS = 2
CUT_ROUNDS = 2
LEAST_ROUND_WORK, MOST_ROUND_WORK = 150, 4000


class Tree:
    """The search over one formulation. Making it solves the root LP, whose solution is `values`."""

    def __init__(
        self,
        formulation: Formulation,
        deadline: Deadline,
        cutoff: float = -math.inf,
        work: float = math.inf,
        report: BoundReport | None = None,
    ) -> None:
        self.formulation, self.deadline = formulation, deadline
        self.milp, self.columns = build_milp(formulation)
        self.branchers = [Brancher(self.milp, self.columns, deadline)]
        self.root_bound = math.inf
        self._blend: Floats | None = None
        self._solve_root(cutoff, work, report=report)

    def _solve_root(
        self,
        cutoff: float,
        work: float = math.inf,
        rounds: float = math.inf,
        report: BoundReport | None = None,
    ) -> None:
        root, integers = self.branchers[0].relaxation, self.branchers[0].integers
        self.root_bound = self._pruned_bound = min(self.root_bound, root.solve(cutoff, work, rounds, report))
        self.root_work = root.work
        self.values: Floats | None = root.values
        self.nodes: list[Node] = []
        if root.values is not None:
            self._dual_bound, self._reduced = root.reduced_costs()
            root.drop_slack_rows(1 if rounds == math.inf else 3)
            lower, upper = self.milp.lower[integers] > 0, self.milp.upper[integers] > 0
            self.nodes, self._pruned_bound = (
                [Node(-self.root_bound, lower, upper, root.warm_start())],
                -math.inf,
            )

    def add_cuts(self, cutoff: float) -> None:
        """Before any branching, add a few rounds of cuts to a corridor formulation."""
        from slp.optimize.search.cuts import route_cuts

        root = self.branchers[0].relaxation
        for _ in range(CUT_ROUNDS):
            if self.values is None:
                return
            # Separating an average of the last solutions gives cuts that stay tight for longer.
            self._blend = self.values if self._blend is None else (self._blend + self.values) / 2
            cuts = route_cuts(self.columns, np.where(self._blend < 0.004, 0, self._blend))
            self.milp = root.milp = self.milp.with_cuts(cuts)
            root.add_violated_rows(self.values)
            self._solve_root(cutoff, rounds=1)

    @property
    def bound(self) -> float:
        """The dual bound: the highest among the open and the pruned nodes."""
        best_open = [*self.nodes[:1], *self._held]
        return max(
            self._pruned_bound, *(b.pruned_bound for b in self.branchers), *(n.bound for n in best_open)
        )

    @property
    def hint(self) -> Floats:
        """Each site's x in the LP of the best-bound node solved last, or of the root."""
        latest = self.branchers[0].hint
        values = self.values if latest is None else latest
        return (
            self.formulation.must.astype(float) if values is None else values[: self.formulation.site_count]
        )

    @property
    def unfinished(self) -> bool:
        return bool(self.nodes or self._held)

    @property
    def _held(self) -> list[Node]:
        return [brancher.held for brancher in self.branchers if brancher.held]

    @property
    def work(self) -> int:
        return sum(brancher.relaxation.work for brancher in self.branchers) - self.root_work

    def reduced(self, cutoff: float) -> Formulation:
        """Return the formulation after reduced-cost fixing at the root, for plans above the cutoff."""
        fixed, sites = self._dual_bound - np.abs(self._reduced) <= cutoff, self.formulation.site_count
        on, off = fixed & (self._reduced > 0), fixed & (self._reduced < 0)
        usable = ~off[self.columns.arc] if self.formulation.corridors else True
        return presolved(
            self.formulation,
            on[:sites] & self.formulation.allowed,
            ~off[:sites] | self.formulation.must,
            usable,
        )

    def advance(self, incumbent: Incumbent, work: float, pool: Executor) -> None:
        """Search for about this many simplex iterations, offering the plans found to the incumbent."""
        until = self.work + work
        while self.unfinished and self.work < until and not self.deadline.expired:
            if len(self.branchers) < min(len(self.nodes) + len(self._held), THREADS):
                self.branchers.append(Brancher(self.milp, self.columns, self.deadline))
                self.branchers[-1].pseudocosts = self.branchers[0].pseudocosts.copy()
            self._round(incumbent, pool)

    def _round(self, incumbent: Incumbent, pool: Executor) -> None:
        branchers, pseudocosts = self.branchers, self.branchers[0].pseudocosts.copy()
        work = min(max(self.work // 12, LEAST_ROUND_WORK), MOST_ROUND_WORK) if len(branchers) > 1 else 1
        # A brancher with nothing in hand gets the first pick.
        turns = np.argsort([brancher.held is not None for brancher in branchers], kind="stable").argsort()
        shares = [self.nodes[turn :: len(branchers)] for turn in turns]
        others = [
            pool.submit(b.explore, share, incumbent, work)
            for b, share in zip(branchers[1:], shares[1:], strict=True)
        ]
        results = [branchers[0].explore(shares[0], incumbent, work), *(job.result() for job in others)]
        self.nodes = sorted(node for nodes, _ in results for node in nodes)
        for _, found in results:
            if found.value > incumbent.value:
                incumbent.offer(found.selection)
        pseudocosts += sum(brancher.pseudocosts - pseudocosts for brancher in branchers)
        for brancher in branchers:
            brancher.pseudocosts = pseudocosts.copy()
