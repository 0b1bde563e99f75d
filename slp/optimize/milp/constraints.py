"""The MILP's columns and rows: x for sites, K for arcs, F for hops, T for joins and Y for routes."""

import math
from dataclasses import dataclass

import numpy as np

from slp.optimize.arrays import Flags, Floats, Ints, Ragged, flags
from slp.optimize.milp.formulation import Formulation, Selection
from slp.optimize.milp.joins import add_joins
from slp.optimize.milp.matrix import Milp, MilpBuilder
from slp.optimize.milp.presolve import arc_variables
from slp.optimize.problem import Chains

# Shares are scaled up so that a solver's absolute tolerance on a row stays below ours.
SHARE_SCALE = 1e4
# Above this many site visits, od-survey uses aggregated rows, which are fewer but weaker.
LARGEST_TIGHT_SURVEY = 100_000


@dataclass(frozen=True)
class Columns:
    """The MILP's column for each of a formulation's sites, arcs, routes and chains."""

    formulation: Formulation
    site: Ints
    arc: Ints
    route: Ints
    chain: Ints

    def selection(self, values: Floats) -> Selection:
        return self.formulation.selection(values[self.site] > 0.5, values[self.arc] > 0.5)


def build_milp(formulation: Formulation, joins: bool = True) -> tuple[Milp, Columns]:
    """Return the MILP, whose first columns are the sites. Without `joins` only its relaxation is weaker."""
    build = MilpBuilder()
    columns = add_formulation(build, formulation, joins)
    return build.milp(formulation.route_gain * formulation.route_offset), columns


def add_formulation(
    build: MilpBuilder, formulation: Formulation, joins: bool = True, optional_chains: bool = False
) -> Columns:
    """Add the formulation's columns and rows, but not the constant term of its objective."""
    routes, must = formulation.routes, formulation.must
    site = build.columns(formulation.site_gain, must, formulation.allowed | must, integer=True)
    _site_rows(build, formulation, site)
    serving = _district_rows(build, formulation, site)
    if formulation.corridors:
        arc = _corridor_arcs(build, formulation, site, serving)
    else:
        arc = _link_arcs(build, formulation, site)
    for limit in formulation.limits_over("arcs"):
        amounts = limit.amounts[formulation.arcs.row]
        build.rows(1, (0, arc, -SHARE_SCALE * amounts), limit=-SHARE_SCALE * limit.least)
    if formulation.arcs_per_route == 2:
        route = _survey_routes(build, formulation, site)
    else:
        # Y ≤ ΣK − ΣT along the route.
        route = build.columns(formulation.route_gain * routes.weight)
        entries = [(np.arange(len(routes)), route, 1), (routes.arcs.row_of_item, arc[routes.arcs.items], -1)]
        if joins:
            entries.append((*add_joins(build, formulation, site, arc), 1))
        build.rows(len(routes), *entries, lazy=True)
    if (wanted := formulation.min_route_weight - formulation.route_offset) > 0:
        build.rows(1, (0, route, -routes.weight), limit=-wanted)
    chain = _chain_flows(build, formulation.chains, site, optional_chains) if formulation.chains else site[:0]
    return Columns(formulation, site, arc, route, chain)


def _site_rows(build: MilpBuilder, formulation: Formulation, site: Ints) -> None:
    for limit in formulation.limits_over("sites"):
        use, most = -limit.amounts, -limit.least
        if most < np.maximum(use, 0).sum():
            largest = np.abs(use).max()
            whole = (use == np.round(use)).all() and largest < 2**53
            # Whole amounts add up to a multiple of their greatest common divisor, so the limit rounds down.
            unit = (float(np.gcd.reduce(use.astype(np.int64))) if whole else largest / SHARE_SCALE) or 1.0
            build.rows(1, (0, site, use / unit), limit=math.floor(most / unit) if whole else most / unit)
    pairs, each = site[formulation.conflicts], np.arange(len(formulation.conflicts))
    build.rows(len(pairs), (each, pairs[:, 0], 1), (each, pairs[:, 1], 1), limit=1)


def _needs_an_arc(formulation: Formulation) -> Flags:
    """Return the sites that count toward a district only while they end a counted arc."""
    in_district = flags(formulation.districts.items, formulation.site_count)
    return in_district & ~formulation.kept & ~formulation.on_chain & formulation.corridors


def _district_rows(build: MilpBuilder, formulation: Formulation, site: Ints) -> Ints:
    """Return the column by which each site counts toward its districts: x, unless it may be a spare."""
    serving, districts = site.copy(), formulation.districts
    if formulation.spares:
        own = np.flatnonzero(_needs_an_arc(formulation))
        serving[own], each = build.columns(np.zeros(len(own))), np.arange(len(own))
        build.rows(len(own), (each, serving[own], 1), (each, site[own], -1))
    members = (districts.row_of_item, serving[districts.items], -1)
    build.rows(len(districts), members, limit=-formulation.district_minimum)
    # A site that is fixed to both 1 and 0 makes the MILP infeasible.
    barred = site[formulation.must & ~formulation.allowed]
    build.rows(len(barred), (np.arange(len(barred)), barred, 1))
    return serving


def _link_arcs(build: MilpBuilder, formulation: Formulation, site: Ints) -> Ints:
    """K ≤ each x. K ≥ x + x − 1 is added only where a solver could gain by leaving K at 0."""
    arcs, variable, must = formulation.arcs, arc_variables(formulation), formulation.must
    first = np.unique(variable, return_index=True)[1]
    tail, head = arcs.tail[first], arcs.head[first]
    gain = np.bincount(variable, arcs.gain).astype(float)
    column, unwanted = build.columns(gain), gain < 0
    for limit in formulation.limits_over("arcs"):
        unwanted |= np.bincount(variable, limit.amounts[arcs.row]) < 0
    # With one end fixed to 1, or on a loop, K equals the other end's x.
    tied = must[tail] | must[head] | (tail == head)
    each, other = np.arange(tied.sum()), np.where(must[tail], head, tail)[tied]
    build.rows(len(each), (each, column[tied], 1), (each, site[other], -1), equal=True)
    each = np.arange((~tied).sum())
    for end in (tail, head):
        build.rows(len(each), (each, column[~tied], 1), (each, site[end[~tied]], -1))
    forced = unwanted & ~tied
    each = np.arange(forced.sum())
    ends = [(each, site[end[forced]], 1) for end in (tail, head)]
    build.rows(len(each), *ends, (each, column[forced], -1), limit=1)
    return column[variable]


def _corridor_arcs(build: MilpBuilder, formulation: Formulation, site: Ints, serving: Ints) -> Ints:
    """ΣK out of a checkpoint ≤ its x, and likewise into it. Over arcs that overlap, ΣK ≤ 1."""
    arcs = formulation.arcs
    column = build.columns(arcs.gain, integer=True)
    for checkpoint, end in ((arcs.first_checkpoint, arcs.tail), (arcs.last_checkpoint, arcs.head)):
        _, first, row = np.unique(checkpoint, return_index=True, return_inverse=True)
        build.rows(len(first), (row, column, 1), (np.arange(len(first)), site[end[first]], -1))
    # One row for each maximal clique of overlapping arcs: it lies just after a start that an end follows.
    starts, ends = np.unique(arcs.first_checkpoint), np.unique(arcs.last_checkpoint)
    cliques = np.unique(starts[np.searchsorted(starts, ends) - 1])
    spans = Ragged.ranges(
        *(np.searchsorted(cliques, at) for at in (arcs.first_checkpoint, arcs.last_checkpoint))
    )
    build.rows(len(cliques), (spans.items, column[spans.row_of_item], 1), limit=1, lazy=True)

    counted = _needs_an_arc(formulation)
    number = np.cumsum(counted) - 1
    served = [(number[end[counted[end]]], column[counted[end]], -1) for end in (arcs.tail, arcs.head)]
    build.rows(int(counted.sum()), (number[counted], serving[counted], 1), *served)
    return column


def _chain_flows(build: MilpBuilder, chains: Chains, site: Ints, optional: bool) -> Ints:
    """One unit of flow F crosses each chain, and at most x of it enters or leaves a checkpoint.

    A path can be cut short at any start or end that it passes, so flow only begins at starts and only stops
    at ends. Return the column of each chain's total flow, which is fixed to 1 unless `optional`.
    """
    start, end = chains.is_start, chains.is_end
    useful = (start | ~end)[chains.tail] & (end | ~start)[chains.head]
    tail, head = chains.tail[useful], chains.head[useful]
    flow = build.columns(np.zeros(len(tail)))
    total = build.columns(np.zeros(len(chains)), lower=not optional, integer=optional)
    leaving = (chains.chain[tail[start[tail]]], flow[start[tail]], 1)
    build.rows(len(chains), leaving, (np.arange(len(chains)), total, -1), equal=True)
    inner = ~start & ~end
    number = np.cumsum(inner) - 1
    balance = [(number[at[inner[at]]], flow[inner[at]], sign) for at, sign in ((tail, 1), (head, -1))]
    build.rows(int(inner.sum()), *balance, equal=True)
    for at, hops in ((tail, flow), (head[end[head]], flow[end[head]])):
        checkpoint, row = np.unique(at, return_inverse=True)
        each = np.arange(len(checkpoint))
        build.rows(len(each), (row, hops, 1), (each, site[chains.site[checkpoint]], -1))
    return total


def _survey_routes(build: MilpBuilder, formulation: Formulation, site: Ints) -> Ints:
    """With n readers on a route and U = min(n, 1), its repeated readings are n − U, and Y ≤ n − U."""
    routes = formulation.routes
    row, each = routes.arcs.row_of_item, np.arange(len(routes))
    reader = site[formulation.arcs.tail[routes.arcs.items]]
    tight = len(reader) <= LARGEST_TIGHT_SURVEY
    touched = build.columns(-routes.fixed_charge, integer=not tight)
    covered = build.columns(formulation.route_gain * routes.weight)
    if tight:
        visit = np.arange(len(reader))
        build.rows(len(reader), (visit, reader, 1), (visit, touched[row], -1), lazy=True)
    else:
        build.rows(len(routes), (row, reader, 1), (each, touched, -routes.arcs.lengths))
    build.rows(len(routes), (each, covered, 1), (each, touched, 1), (row, reader, -1))
    build.rows(len(routes), (each, covered, 1), (each, touched, -1))
    return covered
