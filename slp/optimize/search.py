"""The search: a relaxation for the bound, local search for a plan, and a tree to close the gap."""

import math
from collections.abc import Callable
from concurrent.futures import Executor, ThreadPoolExecutor
from functools import partial
from typing import TypeVar

import numpy as np

from slp.optimize.clock import Clock
from slp.optimize.model import Choice, Model
from slp.optimize.problem import Effort, Flags
from slp.optimize.record import Record, relative_gap
from slp.optimize.tree import CORES, Tree

Result = TypeVar("Result")

# Effort is counted in simplex iterations and annealing steps, never in seconds, so that runs repeat.
FIRST_STAGE_WORK, STAGE_GROWTH = 4000, 1.5
NEARBY_WORK = 1000
# Where the root takes less than this, as much again in the tree often ends the search with no annealing.
PROBE_WORK = 1500
HEURISTIC_BOUND_WORK = 9000
LAST_RESORT_STEPS = 60_000
# Models with up to this many free sites and arcs are solved sooner than the compiled code loads.
SMALL_WITH_LINKS, SMALL_WITH_CORRIDORS = 200, 2000
# From this many arcs and arc visits, the root takes long enough to anneal on the other core meanwhile.
LARGE_WITH_LINKS, LARGE_WITH_CORRIDORS = 100_000, 15_000
# Within this gap of the root, the tree finds the best plan sooner than annealing does.
CLOSE_GAP = 3e-4
# Start afresh on a smaller model once prices have ruled out all but this share of it.
RESTART_SHARE = 0.5
# Stop adding cuts when a round closes less than this share of the gap that is left.
STALLED_SHARE = 0.02
USED = 1e-6


def search(record: Record, effort: Effort, clock: Clock, work: float = math.inf) -> None:
    """Improve the record's plan and bound until the gap is closed, or the clock or the work runs out."""
    model = record.model
    record.offer(model.choice(model.must, np.zeros(len(model.arcs), bool)))
    with ThreadPoolExecutor(CORES - 1, "bluesite-search") as pool:
        run = _Search(record, effort.seed, clock, pool)
        if effort.solver == "heuristic":
            run.heuristically()
        else:
            run.exactly(work)
        if clock.expired and not record.settled and not run.annealings and work == math.inf:
            # Stopped before any real plan was made: a moment more gives one.
            steps = min(_steps(model), LAST_RESORT_STEPS)
            record.offer(_annealed(model, steps, effort.seed, 0, Clock()))


def _size(model: Model) -> int:
    return int((model.allowed & ~model.must).sum()) + len(model.arcs)


def _small(model: Model) -> bool:
    return _size(model) <= (SMALL_WITH_CORRIDORS if model.corridors else SMALL_WITH_LINKS)


def _steps(model: Model) -> int:
    """Return a number of annealing steps to suit the model; fewer where each touches many routes."""
    per_site, most = (300, 300_000) if model.corridors else (500, 1_500_000)
    routes_per_arc = len(model.routes.arcs.items) / max(len(model.arcs), 1)
    return int(min(per_site * max(_size(model) - len(model.arcs), 20), most / (1 + routes_per_arc / 50)))


def _annealed(
    model: Model, steps: int, seed: int, number: int, clock: Clock, start: Flags | None = None
) -> Choice | None:
    # Imported here because numba takes longer to load than most small problems take to solve.
    from slp.optimize.anneal import anneal

    return anneal(model, steps, seed, number, clock, start)


class _Search:
    def __init__(self, record: Record, seed: int, clock: Clock, pool: Executor) -> None:
        self.record, self.seed, self.clock, self.pool = record, seed, clock, pool
        self.annealings = 0
        # The most that the plans dropped by restarts can be worth.
        self.ruled_out = -math.inf

    @property
    def over(self) -> bool:
        return self.record.settled or self.clock.expired

    def heuristically(self) -> None:
        """Anneal, with a capped relaxation beside it for a bound and a hint."""
        record, model = self.record, self.record.model
        root = partial(Tree, model, self.clock, work=HEURISTIC_BOUND_WORK)
        tree = self._beside(self._annealing(model), root)
        self._prove(tree)
        for attempt in range(4):
            if not self.over and (attempt == 0 or record.choice is None):
                record.offer(self._beside(self._guided(tree), self._guided(tree)))

    def exactly(self, work: float) -> None:
        record, model = self.record, self.record.model
        root = partial(Tree, model, self.clock, record.cutoff, work)
        large = LARGE_WITH_CORRIDORS if model.corridors else LARGE_WITH_LINKS
        is_large = len(model.arcs) + len(model.routes.arcs.items) > large
        tree = self._beside(self._annealing(model), root) if is_large and not _small(model) else root()
        self._prove(tree)
        if tree.values is not None:
            record.offer(tree.formulation.choice(np.floor(tree.values + USED)))
        self._search_nearby(tree)
        quick = not model.corridors and tree.values is not None and tree.root_work <= PROBE_WORK
        if quick and not self.over:
            tree.advance(record, PROBE_WORK, self.pool)
            self._prove(tree)
            self._search_nearby(tree)
            if work < math.inf and not _small(model):
                return
        if relative_gap(record.value, record.bound) > CLOSE_GAP and not _small(model):
            self._improve(tree)
        tree = self._restarted(tree)
        if model.corridors and not _small(tree.model) and work == math.inf:
            self._tighten(tree)
        self._branch(tree, work)

    def _branch(self, tree: Tree, work: float) -> None:
        """Branch in ever longer stages, with a look for better plans between them."""
        # One sensor fewer spares the tree most of its work, so a count is worth several looks at first.
        looks = 4 if self.record.whole_valued else 1
        stage_work, spent = float(FIRST_STAGE_WORK), 0.0
        while not self.over and tree.unfinished and spent < work:
            if spent:
                for _ in range(looks):
                    self._improve(tree)
                looks = 1
            for _ in range(4):
                if not self.over:
                    tree.advance(self.record, stage_work / 4, self.pool)
                    self._prove(tree)
            spent, stage_work = spent + stage_work, stage_work * STAGE_GROWTH

    def _prove(self, tree: Tree) -> None:
        self.record.prove(max(tree.bound, self.ruled_out))

    def _restarted(self, tree: Tree) -> Tree:
        """Start afresh for as long as prices rule out much of the model."""
        while not self.over and tree.values is not None:
            cutoff = self.record.cutoff
            smaller = tree.narrowed(cutoff)
            if _size(smaller) >= RESTART_SHARE * _size(tree.model):
                break
            tree, self.ruled_out = Tree(smaller, self.clock, cutoff), cutoff
            self._prove(tree)
            self._search_nearby(tree)
        return tree

    def _tighten(self, tree: Tree) -> None:
        """Add cuts while they close a fair part of the gap, and look for better plans on the other core."""
        record = self.record
        while not self.over and tree.values is not None:
            before = tree.root_bound
            self._beside(self._guided(tree), partial(tree.tighten, record.cutoff))
            self._prove(tree)
            if before - tree.root_bound <= STALLED_SHARE * (before - record.cutoff):
                break
        self._search_nearby(tree)

    def _improve(self, tree: Tree) -> None:
        if not self.over:
            self.record.offer(self._beside(self._guided(tree), self._guided(tree)))
            self._search_nearby(tree)

    def _search_nearby(self, tree: Tree) -> None:
        """Search the small model in which every site is settled that the relaxation and the plan agree on."""
        record = self.record
        if self.over or tree.values is None:
            return
        on, maybe = tree.hint > 1 - USED, tree.hint > USED
        if record.choice is not None and self.annealings:
            on, maybe = on & record.choice.sites, maybe | record.choice.sites
        model = tree.model.narrowed(on, maybe)
        if _size(model) < 0.7 * _size(tree.model):
            Tree(model, self.clock, record.value).advance(record, NEARBY_WORK, self.pool)

    def _guided(self, tree: Tree) -> Callable[[], Choice | None]:
        """Return the next annealing run. The kinds take turns, since each wins on some networks."""
        model, share, best = tree.model, tree.hint, self.record.choice
        anywhere = np.ones(len(share), bool)
        chosen = model.must if best is None else best.sites
        kind = self.annealings % 4
        if kind == 0:
            return self._annealing(model.narrowed(share > 1 - USED, anywhere))
        if kind == 1 and tree.values is not None:
            return self._annealing(model.narrowed(~anywhere, model.must | chosen | (share > USED)))
        if kind == 2:
            return self._annealing(model)
        return self._annealing(model, start=chosen)

    def _annealing(self, model: Model, start: Flags | None = None) -> Callable[[], Choice | None]:
        self.annealings += not self.clock.expired
        return partial(_annealed, model, _steps(model), self.seed, self.annealings, self.clock, start)

    def _beside(self, annealing: Callable[[], Choice | None], work: Callable[[], Result]) -> Result:
        """Do the work here, and the annealing on the other core."""
        job = self.pool.submit(annealing)
        result = work()
        self.record.offer(job.result())
        return result
