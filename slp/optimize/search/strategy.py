"""The order of the search: root LP, primal heuristics, reduced-cost fixing, cuts, then branch and bound."""

import math
from collections.abc import Callable
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np

from slp.optimize.arrays import Flags
from slp.optimize.deadline import Deadline
from slp.optimize.milp.formulation import Formulation, Selection
from slp.optimize.milp.presolve import presolved
from slp.optimize.problem import Effort
from slp.optimize.search.incumbent import Incumbent, relative_gap
from slp.optimize.search.tree import THREADS, Tree

Result = TypeVar("Result")
Annealing = Callable[[], Selection | None]

# Work is counted in simplex iterations and annealing steps, never in seconds, so that runs repeat.
FIRST_STAGE_WORK, STAGE_GROWTH = 4000, 1.5
SUB_MILP_WORK = 1000
# Where the root takes less than this, as much again in the tree often ends the search with no annealing.
PROBE_WORK = 1500
HEURISTIC_BOUND_WORK = 9000
LAST_RESORT_STEPS = 60_000
# With up to this many free sites and arcs, the tree finishes sooner than the compiled annealer loads.
SMALL_WITH_LINKS, SMALL_WITH_CORRIDORS = 200, 2000
# From this many arcs and arc visits, the root takes long enough to anneal on the other thread meanwhile.
LARGE_WITH_LINKS, LARGE_WITH_CORRIDORS = 100_000, 15_000
# Within this gap of the root, the tree finds the optimum sooner than annealing does.
CLOSE_GAP = 3e-4
# Restart once reduced-cost fixing leaves less than this share of the formulation.
RESTART_SHARE = 0.5
# Stop adding cuts when a round closes less than this share of the gap that is left.
STALLED_SHARE = 0.02
POSITIVE = 1e-6
# Under a loss cap: the pairs of annealing runs, and the most free sites on which branching is worth trying.
CAPPED_ROUNDS, CAPPED_TREE_SITES, CAPPED_TREE_WORK = 6, 50, 20_000


def search(incumbent: Incumbent, effort: Effort, deadline: Deadline, work: float = math.inf) -> None:
    """Improve the incumbent and its bound until the gap is closed, or the time or the work runs out."""
    formulation = incumbent.formulation
    incumbent.offer(formulation.selection(formulation.must, np.zeros(len(formulation.arcs), bool)))
    with ThreadPoolExecutor(THREADS - 1, "bluesite-search") as pool:
        run = _Search(incumbent, effort.seed, deadline, pool)
        if formulation.loss_cap is not None:
            run.under_loss_cap(effort, work)
        elif effort.solver == "heuristic":
            run.heuristically()
        else:
            run.exactly(work)
        if deadline.expired and not incumbent.settled and not run.annealings and work == math.inf:
            # Stopped before any real plan was made: a short annealing run gives one.
            steps = min(_steps(formulation), LAST_RESORT_STEPS)
            incumbent.offer(_annealed(formulation, steps, effort.seed, 0, Deadline()))


def _size(formulation: Formulation) -> int:
    return int(formulation.free.sum()) + len(formulation.arcs)


def _small(formulation: Formulation) -> bool:
    return _size(formulation) <= (SMALL_WITH_CORRIDORS if formulation.corridors else SMALL_WITH_LINKS)


def _steps(formulation: Formulation) -> int:
    """Return a number of annealing steps to suit the formulation; fewer where each touches many routes."""
    per_site, most = (300, 300_000) if formulation.corridors else (500, 1_500_000)
    routes_per_arc = len(formulation.routes.arcs.items) / max(len(formulation.arcs), 1)
    return int(min(per_site * max(formulation.free.sum(), 20), most / (1 + routes_per_arc / 50)))


def _annealed(
    formulation: Formulation,
    steps: int,
    seed: int,
    number: int,
    deadline: Deadline,
    start: Flags | None = None,
) -> Selection | None:
    # Imported here because numba takes longer to load than most small problems take to solve.
    from slp.optimize.heuristic.anneal import anneal

    return anneal(formulation, steps, seed, number, deadline, start)


class _Search:
    def __init__(self, incumbent: Incumbent, seed: int, deadline: Deadline, pool: Executor) -> None:
        self.incumbent, self.seed, self.deadline, self.pool = incumbent, seed, deadline, pool
        self.annealings = 0
        # The dual bound of the plans that restarts have excluded.
        self.excluded_bound = -math.inf

    @property
    def over(self) -> bool:
        return self.incumbent.settled or self.deadline.expired

    def heuristically(self) -> None:
        """Anneal, with a root LP of limited work beside it for a bound and for guidance."""
        incumbent, formulation = self.incumbent, self.incumbent.formulation
        root = partial(Tree, formulation, self.deadline, work=HEURISTIC_BOUND_WORK)
        tree = self._in_parallel(self._annealing(formulation), root)
        self._take_bound(tree)
        for attempt in range(4):
            if not self.over and (attempt == 0 or incumbent.selection is None):
                incumbent.offer(self._in_parallel(self._guided(tree), self._guided(tree)))

    def exactly(self, work: float) -> None:
        incumbent, formulation = self.incumbent, self.incumbent.formulation
        root = partial(Tree, formulation, self.deadline, incumbent.cutoff, work, incumbent.see_bound)
        large = LARGE_WITH_CORRIDORS if formulation.corridors else LARGE_WITH_LINKS
        if len(formulation.arcs) + len(formulation.routes.arcs.items) > large and not _small(formulation):
            tree = self._in_parallel(self._annealing(formulation), root)
        else:
            tree = root()
        self._take_bound(tree)
        if tree.values is not None:
            incumbent.offer(tree.columns.selection(np.floor(tree.values + POSITIVE)))
        self._sub_milp(tree)
        quick = not formulation.corridors and tree.values is not None and tree.root_work <= PROBE_WORK
        if quick and not self.over:
            tree.advance(incumbent, PROBE_WORK, self.pool)
            self._take_bound(tree)
            self._sub_milp(tree)
            if work < math.inf and not _small(formulation):
                return
        if relative_gap(incumbent.value, incumbent.bound) > CLOSE_GAP and not _small(formulation):
            self._improve(tree)
        tree = self._restarted(tree)
        if formulation.corridors and not _small(tree.formulation) and work == math.inf:
            self._add_cuts(tree)
        self._branch(tree, work)

    def under_loss_cap(self, effort: Effort, work: float) -> None:
        """Take the dual bound from the problem without the cap, and anneal with the cap as a penalty."""
        incumbent, formulation = self.incumbent, self.incumbent.formulation
        relaxed = Incumbent(replace(formulation, loss_cap=None), incumbent.gap)
        relaxed.offer(incumbent.selection)
        search(relaxed, effort, self.deadline.part(0.4), work)
        incumbent.offer(relaxed.selection)
        incumbent.tighten_bound(relaxed.bound)
        if effort.solver != "heuristic" and formulation.free.sum() <= CAPPED_TREE_SITES and not self.over:
            tree = Tree(formulation, self.deadline, incumbent.cutoff)
            tree.advance(incumbent, min(work, CAPPED_TREE_WORK), self.pool)
            self._take_bound(tree)
        start = None if relaxed.selection is None else relaxed.selection.sites
        for attempt in range(CAPPED_ROUNDS if work == math.inf else 1):
            if self.over:
                return
            best = start if incumbent.selection is None or not attempt else incumbent.selection.sites
            # With no feasible plan yet, one run looks for any plan at all.
            fresh = formulation.with_objective() if attempt and incumbent.selection is None else formulation
            incumbent.offer(self._in_parallel(self._annealing(fresh), self._annealing(formulation, best)))

    def _branch(self, tree: Tree, work: float) -> None:
        """Branch in ever longer stages, with the primal heuristics between them."""
        # When the objective is a count, one sensor fewer prunes most of the tree, so try harder at first.
        tries = 4 if self.incumbent.integral_objective else 1
        stage_work, spent = float(FIRST_STAGE_WORK), 0.0
        while not self.over and tree.unfinished and spent < work:
            if spent:
                for _ in range(tries):
                    self._improve(tree)
                tries = 1
            for _ in range(4):
                if not self.over:
                    tree.advance(self.incumbent, stage_work / 4, self.pool)
                    self._take_bound(tree)
            spent, stage_work = spent + stage_work, stage_work * STAGE_GROWTH

    def _take_bound(self, tree: Tree) -> None:
        self.incumbent.tighten_bound(max(tree.bound, self.excluded_bound))

    def _restarted(self, tree: Tree) -> Tree:
        """Restart for as long as reduced-cost fixing removes much of the formulation."""
        while not self.over and tree.values is not None:
            cutoff = self.incumbent.cutoff
            smaller = tree.reduced(cutoff)
            if _size(smaller) >= RESTART_SHARE * _size(tree.formulation):
                break
            tree, self.excluded_bound = Tree(smaller, self.deadline, cutoff), cutoff
            self._take_bound(tree)
            self._sub_milp(tree)
        return tree

    def _add_cuts(self, tree: Tree) -> None:
        """Add cuts while they close a fair part of the gap, and anneal on the other thread."""
        incumbent = self.incumbent
        while not self.over and tree.values is not None:
            before = tree.root_bound
            self._in_parallel(self._guided(tree), partial(tree.add_cuts, incumbent.cutoff))
            self._take_bound(tree)
            if before - tree.root_bound <= STALLED_SHARE * (before - incumbent.cutoff):
                break
        self._sub_milp(tree)

    def _improve(self, tree: Tree) -> None:
        if not self.over:
            self.incumbent.offer(self._in_parallel(self._guided(tree), self._guided(tree)))
            self._sub_milp(tree)

    def _sub_milp(self, tree: Tree) -> None:
        """Fix the sites that are integer in the LP (RENS) and equal in the incumbent (RINS), and branch."""
        incumbent = self.incumbent
        if self.over or tree.values is None:
            return
        on, maybe = tree.hint > 1 - POSITIVE, tree.hint > POSITIVE
        if incumbent.selection is not None and self.annealings:
            on, maybe = on & incumbent.selection.sites, maybe | incumbent.selection.sites
        restricted = presolved(tree.formulation, on, maybe)
        if _size(restricted) < 0.7 * _size(tree.formulation):
            Tree(restricted, self.deadline, incumbent.value).advance(incumbent, SUB_MILP_WORK, self.pool)

    def _guided(self, tree: Tree) -> Annealing:
        """Return the next annealing run. Four kinds take turns, since each wins on some networks."""
        formulation, x, best = tree.formulation, tree.hint, self.incumbent.selection
        chosen = formulation.must if best is None else best.sites
        kind = self.annealings % 4
        if kind == 0:
            return self._annealing(presolved(formulation, must=x > 1 - POSITIVE))
        if kind == 1 and tree.values is not None:
            return self._annealing(presolved(formulation, allowed=formulation.must | chosen | (x > POSITIVE)))
        if kind == 2:
            return self._annealing(formulation)
        return self._annealing(formulation, start=chosen)

    def _annealing(self, formulation: Formulation, start: Flags | None = None) -> Annealing:
        self.annealings += not self.deadline.expired
        steps = _steps(formulation)
        return partial(_annealed, formulation, steps, self.seed, self.annealings, self.deadline, start)

    def _in_parallel(self, annealing: Annealing, work: Callable[[], Result]) -> Result:
        """Do the work on this thread, and the annealing on the other."""

        def annealed() -> Selection | None:
            self.incumbent.see_plan(found := annealing())
            return found

        job = self.pool.submit(annealed)
        result = work()
        self.incumbent.offer(job.result())
        return result
