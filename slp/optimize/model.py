"""All four models, in both modes, as one maximisation over sites, arcs and routes.

    maximise    site_gain·x + arc gain·K + route_gain·(routes covered) − Σ toll of routes touched
    subject to  the budget, the sensor count, conflicts, districts, and least amounts of volume,
                accuracy and routes

An arc is a segment that the goal can use. In `od-survey` it is a site instead, and a route needs two.
"""

import math
from dataclasses import dataclass, fields, replace

import numpy as np

from slp.optimize.problem import Flags, Floats, Ints, Ragged, flags


@dataclass(frozen=True)
class Arcs:
    """`row` is the segment's row in the problem; `accuracy` is its share of size less its share of error."""

    row: Ints
    tail: Ints
    head: Ints
    first_checkpoint: Ints
    last_checkpoint: Ints
    gain: Floats
    volume: Floats
    accuracy: Floats

    def __len__(self) -> int:
        return len(self.row)

    def take(self, rows: Flags | Ints) -> "Arcs":
        return Arcs(*(getattr(self, item.name)[rows] for item in fields(self)))


@dataclass(frozen=True)
class Routes:
    """Each row stands for `count` routes, and costs `toll` once it has any arc."""

    arcs: Ragged
    count: Floats
    toll: Floats

    def __len__(self) -> int:
        return len(self.count)

    def take(self, rows: Ints) -> "Routes":
        return Routes(self.arcs.take(rows), self.count[rows], self.toll[rows])


@dataclass(frozen=True)
class Choice:
    """Chosen sites, and the `row` of each counted arc."""

    sites: Flags
    rows: Ints


@dataclass(frozen=True)
class Model:
    """A least amount that is not asked for is minus infinity. `sure_routes` are covered by every plan.

    `kept` sites are the user's, and stay even if they measure nothing; `must` adds those that a search fixed.
    """

    site_gain: Floats
    cost: Floats
    new: Flags
    kept: Flags
    must: Flags
    allowed: Flags
    conflicts: Ints
    districts: Ragged
    district_minimum: Ints
    arcs: Arcs
    routes: Routes
    corridors: bool
    arcs_per_route: int = 1
    route_gain: float = 0.0
    sure_routes: float = 0.0
    budget: float = math.inf
    sensors: float = math.inf
    min_volume: float = -math.inf
    min_accuracy: float = -math.inf
    min_routes: float = -math.inf

    @property
    def uses_routes(self) -> bool:
        return self.route_gain > 0 or self.min_routes > self.sure_routes or bool(self.routes.toll.any())

    @property
    def whole_valued(self) -> bool:
        """Whether every plan's value is a whole number, so that a bound can be rounded down."""
        gains = np.concatenate([self.site_gain, self.arcs.gain, self.routes.toll, [self.route_gain]])
        return bool((gains == np.round(gains)).all())

    def arcs_within(self, sites: Flags) -> Flags:
        return sites[self.arcs.tail] & sites[self.arcs.head]

    def choice(self, sites: Flags, counted: Flags) -> Choice:
        """Return a plan. Links count by themselves; corridor sites that serve no counted arc are dropped."""
        if not self.corridors:
            return Choice(sites, self.arcs.row[self.arcs_within(sites)])
        ends = np.concatenate([self.arcs.tail[counted], self.arcs.head[counted]])
        return Choice(self.kept | flags(ends, len(sites)), self.arcs.row[counted])

    def value(self, choice: Choice) -> float:
        """Return the plan's objective, or minus infinity if it breaks a requirement."""
        sites, counted = choice.sites, np.isin(self.arcs.row, choice.rows)
        hits = self.routes.arcs.count(counted)
        covered = self.sure_routes + self.routes.count[hits >= self.arcs_per_route].sum()
        holds = (
            sites[self.must].all()
            and self.allowed[sites].all()
            and self.cost[sites].sum() <= self.budget
            and self.new[sites].sum() <= self.sensors
            and not sites[self.conflicts].all(axis=1).any()
            and (self.districts.count(sites) >= self.district_minimum).all()
            and self.arcs.volume[counted].sum() >= self.min_volume
            and self.arcs.accuracy[counted].sum() >= self.min_accuracy
            and covered >= self.min_routes
        )
        gains = self.site_gain[sites].sum() + self.arcs.gain[counted].sum() + self.route_gain * covered
        return float(gains - self.routes.toll[hits > 0].sum()) if holds else -math.inf

    def loose_bound(self) -> float:
        """Return a bound that needs no solver: every gain at once."""
        sites = np.where(self.must, self.site_gain, np.maximum(self.site_gain, 0))[self.allowed].sum()
        gain = np.maximum(self.arcs.gain, 0)
        if self.corridors and len(gain):
            # Arcs cannot overlap, so each step between stops earns at most its best arc's rate.
            steps = self.arcs.last_checkpoint - self.arcs.first_checkpoint
            rate = np.zeros(self.arcs.last_checkpoint.max())
            for step in range(int(steps.max())):
                long = steps > step
                np.maximum.at(rate, self.arcs.first_checkpoint[long] + step, gain[long] / steps[long])
            gain = rate
        return float(sites + gain.sum() + self.route_gain * (self.sure_routes + self.routes.count.sum()))

    def narrowed(self, must: Flags, allowed: Flags, usable: Flags | None = None) -> "Model":
        """Return the model with more sites decided, less the arcs and routes that no longer matter."""
        must, allowed = self.must | must, self.allowed & allowed
        allowed[self.conflicts[must[self.conflicts[:, ::-1]]]] = False
        keep = self.arcs_within(allowed) if usable is None else self.arcs_within(allowed) & usable
        arcs = self.arcs.take(keep)
        if self.corridors:
            allowed &= must | flags(np.concatenate([arcs.tail, arcs.head]), len(must))
        routes = self.routes if self.uses_routes else self.routes.take(np.empty(0, np.int64))
        routes = replace(routes, arcs=routes.arcs.keep(keep))
        sure = np.zeros(len(routes), bool)
        if not self.corridors and self.arcs_per_route == 1:
            sure = routes.arcs.count(must[arcs.tail] & must[arcs.head]) > 0
        return replace(
            self,
            must=must,
            allowed=allowed,
            conflicts=self.conflicts[(allowed | must)[self.conflicts].all(axis=1)],
            arcs=arcs,
            routes=_merged(routes, ~sure & (routes.arcs.lengths > 0), self._twins(arcs)),
            sure_routes=self.sure_routes + routes.count[sure].sum(),
        )

    def twins(self) -> Ints:
        """Return a number shared by arcs that always count together: links between the same two sites."""
        return self._twins(self.arcs)

    def _twins(self, arcs: Arcs) -> Ints:
        if self.corridors:
            return np.arange(len(arcs))
        pair = np.minimum(arcs.tail, arcs.head) * len(self.must) + np.maximum(arcs.tail, arcs.head)
        return np.unique(pair, return_inverse=True)[1]


def fingerprints(rows: Ragged, label: Ints) -> Ints:
    """Return a 64-bit number for each row that is equal for rows with the same labels in any order."""
    tokens = np.random.default_rng(0).integers(-(2**63), 2**63 - 1, int(label.max(initial=0)) + 1)
    sums = np.concatenate([[0], np.cumsum(tokens[label][rows.items])])
    return np.diff(sums[rows.starts])


def _merged(routes: Routes, wanted: Flags, twins: Ints) -> Routes:
    rows = np.flatnonzero(wanted)
    _, first, kind = np.unique(fingerprints(routes.arcs, twins)[rows], return_index=True, return_inverse=True)
    count, toll = (np.bincount(kind, values[rows]).astype(float) for values in (routes.count, routes.toll))
    order = np.argsort(first)
    return replace(routes.take(rows[first[order]]), count=count[order], toll=toll[order])
