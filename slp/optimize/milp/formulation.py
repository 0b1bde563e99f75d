"""All four models, in both modes, as one maximisation over sites x, arcs K and routes Y.

    maximise    site_gain·x + arc gain·K + route_gain·(weight·Y) − fixed charges of routes with an arc
    subject to  the linear side constraints in `limits`, conflicts, districts, chains and the loss cap

An arc is a segment that the goal can use, and Y is 1 for a route with a counted arc. In `od-survey` an arc
is a site instead, and a route needs two.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Literal, cast

import numpy as np

from slp.optimize.arrays import Flags, Floats, Ints, Ragged, flags
from slp.optimize.problem import Chains, Segments
from slp.optimize.scoring import losses, unbroken_chains


@dataclass(frozen=True)
class Arcs:
    """`row` is the segment's row in the problem; `tail` and `head` are sites."""

    row: Ints
    tail: Ints
    head: Ints
    first_checkpoint: Ints
    last_checkpoint: Ints
    gain: Floats

    def __len__(self) -> int:
        return len(self.row)

    def take(self, rows: Flags | Ints) -> "Arcs":
        return Arcs(*(getattr(self, item.name)[rows] for item in fields(self)))


@dataclass(frozen=True)
class RouteGroups:
    """Routes with the same arcs, merged into one row. A row pays its `fixed_charge` once any arc counts."""

    arcs: Ragged
    weight: Floats
    fixed_charge: Floats

    def __len__(self) -> int:
        return len(self.weight)

    def take(self, rows: Ints) -> "RouteGroups":
        return RouteGroups(self.arcs.take(rows), self.weight[rows], self.fixed_charge[rows])


@dataclass(frozen=True)
class Limit:
    """A linear side constraint: Σ amounts ≥ `least`, over the chosen sites or the counted arcs.

    Arc amounts are indexed by `Arcs.row`. An upper limit, such as the budget, is stated negated.
    """

    over: Literal["sites", "arcs"]
    amounts: Floats
    least: float


@dataclass(frozen=True)
class LossCap:
    """No site's loss may exceed `most`. It depends on all the problem's segments, counted or not.

    It is not linear, so it has no rows in the MILP: the search tests each integer solution against it.
    """

    segments: Segments
    priority: Floats
    site_count: int
    most: float

    def bearing_on(self, site: int) -> Flags:
        """Return the sites that this site's loss depends on: those on the same corridors."""
        table = self.segments
        near = np.isin(self._corridor, self._corridor[(table.from_site == site) | (table.to_site == site)])
        return flags(np.r_[table.from_site[near], table.to_site[near]], self.site_count)

    @cached_property
    def _corridor(self) -> Ints:
        first, last = cast(Ints, self.segments.first_checkpoint), cast(Ints, self.segments.last_checkpoint)
        spanned = flags(Ragged.ranges(first, last).items, last.max(initial=0))
        return np.cumsum(~spanned, dtype=np.int64)[first]


@dataclass(frozen=True)
class Selection:
    """Values of the decision variables: the chosen sites, and the `row` of each counted arc."""

    sites: Flags
    rows: Ints


@dataclass(frozen=True)
class Formulation:
    """One maximisation, as above.

    Attributes
    ----------
    kept, must, allowed
        `kept` sites are the user's, and stay even if they measure nothing. `must` and `allowed` are the lower
        and upper bounds of x, which include whatever a search has fixed.
    spares
        Whether any corridor site may be chosen without ending a counted arc, as those on a chain always may.
    route_offset, min_route_weight
        The weight of the routes that every plan covers, and the least covered weight, offset included.
    """

    site_gain: Floats
    kept: Flags
    must: Flags
    allowed: Flags
    conflicts: Ints
    districts: Ragged
    district_minimum: Ints
    arcs: Arcs
    routes: RouteGroups
    corridors: bool
    limits: Mapping[str, Limit]
    chains: Chains | None = None
    loss_cap: LossCap | None = None
    spares: bool = False
    arcs_per_route: int = 1
    route_gain: float = 0.0
    route_offset: float = 0.0
    min_route_weight: float = -math.inf

    @property
    def site_count(self) -> int:
        return len(self.must)

    @property
    def free(self) -> Flags:
        return self.allowed & ~self.must

    @property
    def uses_routes(self) -> bool:
        wanted = self.route_gain > 0 or self.min_route_weight > self.route_offset
        return wanted or bool(self.routes.fixed_charge.any())

    @property
    def integral_objective(self) -> bool:
        """Whether every plan's value is a whole number, so that a bound can be rounded down."""
        routes = self.route_gain * np.append(self.routes.weight, self.route_offset)
        gains = np.concatenate([self.site_gain, self.arcs.gain, self.routes.fixed_charge, routes])
        return bool((gains == np.round(gains)).all())

    @property
    def on_chain(self) -> Flags:
        return flags([] if self.chains is None else self.chains.site, self.site_count)

    def limits_over(self, kind: str) -> list[Limit]:
        return [limit for limit in self.limits.values() if limit.over == kind]

    def without(self, *names: str) -> "Formulation":
        """Return the formulation less the named limits."""
        return replace(self, limits={name: limit for name, limit in self.limits.items() if name not in names})

    def without_districts(self) -> "Formulation":
        return replace(self, districts=Ragged.of([]), district_minimum=self.district_minimum[:0])

    def with_objective(
        self, site_gain: Floats | float = 0.0, arc_gain: Floats | float = 0.0, route_gain: float = 0.0
    ) -> "Formulation":
        """Return the same constraints under another objective; with no arguments, a feasibility problem."""
        return replace(
            self,
            site_gain=site_gain + np.zeros(self.site_count),
            arcs=replace(self.arcs, gain=arc_gain + np.zeros(len(self.arcs))),
            routes=replace(self.routes, fixed_charge=np.zeros(len(self.routes))),
            route_gain=route_gain,
        )

    def arcs_within(self, sites: Flags) -> Flags:
        return sites[self.arcs.tail] & sites[self.arcs.head]

    def arc_ends(self, counted: Flags) -> Flags:
        return flags(np.concatenate([self.arcs.tail[counted], self.arcs.head[counted]]), self.site_count)

    def serving(self, sites: Flags, counted: Flags) -> Flags:
        """Return the sites that count toward a district's minimum: in corridor mode, those with a purpose."""
        return self.kept | self.arc_ends(counted) | (sites & self.on_chain) if self.corridors else sites

    def selection(self, sites: Flags, counted: Flags) -> Selection:
        """Return a plan. Links count by themselves; corridor sites with no purpose are dropped."""
        if not self.corridors:
            return Selection(sites, self.arcs.row[self.arcs_within(sites)])
        return Selection(self.serving(sites, counted) | (sites & self.spares), self.arcs.row[counted])

    def over_loss_cap(self, sites: Flags) -> Flags:
        cap = self.loss_cap
        return (
            np.zeros(len(sites), bool)
            if cap is None
            else losses(cap.segments, cap.priority, sites) > cap.most
        )

    def value(self, selection: Selection) -> float:
        """Return the plan's objective, or minus infinity if it is infeasible."""
        sites, counted = selection.sites, np.isin(self.arcs.row, selection.rows)
        hits = self.routes.arcs.count(counted)
        covered = self.route_offset + self.routes.weight[hits >= self.arcs_per_route].sum()
        used = {"sites": np.flatnonzero(sites), "arcs": self.arcs.row[counted]}
        feasible = (
            sites[self.must].all()
            and self.allowed[sites].all()
            and self._can_count(sites, counted)
            and all(limit.amounts[used[limit.over]].sum() >= limit.least for limit in self.limits.values())
            and covered >= self.min_route_weight
            and not sites[self.conflicts].all(axis=1).any()
            and (self.districts.count(self.serving(sites, counted)) >= self.district_minimum).all()
            and (self.chains is None or unbroken_chains(self.chains, sites).all())
            and not self.over_loss_cap(sites).any()
        )
        gains = self.site_gain[sites].sum() + self.arcs.gain[counted].sum() + self.route_gain * covered
        return float(gains - self.routes.fixed_charge[hits > 0].sum()) if feasible else -math.inf

    def _can_count(self, sites: Flags, counted: Flags) -> bool:
        within = self.arcs_within(sites)
        if not self.corridors:
            return bool((counted == within).all())
        first, last = (
            np.sort(self.arcs.first_checkpoint[counted]),
            np.sort(self.arcs.last_checkpoint[counted]),
        )
        return bool(within[counted].all() and (last[:-1] <= first[1:]).all())

    def trivial_bound(self) -> float:
        """Return a dual bound that needs no solver: every positive gain at once."""
        sites = np.where(self.must, self.site_gain, np.maximum(self.site_gain, 0))[self.allowed].sum()
        gain = np.maximum(self.arcs.gain, 0)
        if self.corridors and len(gain):
            # Arcs cannot overlap, so each step between checkpoints earns at most its best arc's rate.
            steps = self.arcs.last_checkpoint - self.arcs.first_checkpoint
            rate = np.zeros(self.arcs.last_checkpoint.max())
            for step in range(int(steps.max())):
                long = steps > step
                np.maximum.at(rate, self.arcs.first_checkpoint[long] + step, gain[long] / steps[long])
            gain = rate
        return float(sites + gain.sum() + self.route_gain * (self.route_offset + self.routes.weight.sum()))
