"""The tight formulation: x for sites, K for arcs, T for joins between arcs, Y for routes."""

import math
from dataclasses import dataclass

import numpy as np

from slp.optimize.model import Choice, Model
from slp.optimize.problem import Floats, Ints, Ragged, flags
from slp.optimize.program import Builder, Program
from slp.optimize.stretches import add_joins

# Shares are scaled up so that a solver's absolute tolerance on a row stays below ours.
SHARE_SCALE = 1e4
# Above this many site visits, od-survey uses its small but weak rows.
LARGEST_TIGHT_SURVEY = 100_000


@dataclass(frozen=True)
class Formulation:
    """A model's program. Sites are the first columns; `arc_column` and `route_column` find the others."""

    model: Model
    program: Program
    arc_column: Ints
    route_column: Ints

    def choice(self, values: Floats) -> Choice:
        return self.model.choice(values[: len(self.model.must)] > 0.5, values[self.arc_column] > 0.5)


def formulate(model: Model, joins: bool = True) -> Formulation:
    """Return the model as a program. Without `joins` it is as exact, but its relaxation is weaker."""
    build, routes = Builder(), model.routes
    build.columns(model.site_gain, model.must, model.allowed | model.must, integer=True)
    _limit_sites(build, model)
    arc = _corridor_arcs(build, model) if model.corridors else _link_arcs(build, model)
    for amount, least in ((model.arcs.volume, model.min_volume), (model.arcs.accuracy, model.min_accuracy)):
        if least > -math.inf:
            build.rows(1, (0, arc, -SHARE_SCALE * amount), limit=-SHARE_SCALE * least)
    if model.arcs_per_route == 2:
        route = _survey_routes(build, model)
    else:
        route = build.columns(model.route_gain * routes.count)
        entries = [(np.arange(len(routes)), route, 1), (routes.arcs.row_of_item, arc[routes.arcs.items], -1)]
        if joins:
            entries.append((*add_joins(build, model, arc), 1))
        build.rows(len(routes), *entries, lazy=True)
    if model.min_routes > model.sure_routes:
        build.rows(1, (0, route, -routes.count), limit=model.sure_routes - model.min_routes)
    return Formulation(model, build.program(model.route_gain * model.sure_routes), arc, route)


def _limit_sites(build: Builder, model: Model) -> None:
    site = np.arange(len(model.must))
    if model.budget < model.cost.sum():
        whole = (model.cost == np.round(model.cost)).all() and model.cost.max() < 2**53
        # Whole costs can only add up to a multiple of their common divisor.
        unit = float(np.gcd.reduce(model.cost.astype(np.int64))) if whole else model.cost.max() / SHARE_SCALE
        limit = model.budget / unit
        build.rows(1, (0, site, model.cost / unit), limit=math.floor(limit) if whole else limit)
    if model.sensors < model.new.sum():
        build.rows(1, (0, site, model.new), limit=model.sensors)
    pairs, districts = model.conflicts, model.districts
    each = np.arange(len(pairs))
    build.rows(len(pairs), (each, pairs[:, 0], 1), (each, pairs[:, 1], 1), limit=1)
    build.rows(len(districts), (districts.row_of_item, districts.items, -1), limit=-model.district_minimum)
    # A site that must be chosen and may not be leaves no plan.
    barred = np.flatnonzero(model.must & ~model.allowed)
    build.rows(len(barred), (np.arange(len(barred)), barred, 1))


def _link_arcs(build: Builder, model: Model) -> Ints:
    """One K for all links between two sites: K ≤ each x, and K ≥ x + x − 1 only where K is unwanted."""
    arcs, twins = model.arcs, model.twins()
    first = np.unique(twins, return_index=True)[1]
    tail, head = arcs.tail[first], arcs.head[first]
    gain = np.bincount(twins, arcs.gain).astype(float)
    column = build.columns(gain)
    unwanted = (gain < 0) | ((np.bincount(twins, arcs.accuracy) < 0) & (model.min_accuracy > -math.inf))
    # With one end settled, or on a loop, K is the other end's x.
    tied = model.must[tail] | model.must[head] | (tail == head)
    each = np.arange(tied.sum())
    build.rows(
        len(each),
        (each, column[tied], 1),
        (each, np.where(model.must[tail], head, tail)[tied], -1),
        equal=True,
    )
    each = np.arange((~tied).sum())
    for end in (tail, head):
        build.rows(len(each), (each, column[~tied], 1), (each, end[~tied], -1))
    forced = unwanted & ~tied
    each = np.arange(forced.sum())
    build.rows(
        len(each), (each, tail[forced], 1), (each, head[forced], 1), (each, column[forced], -1), limit=1
    )
    return column[twins]


def _corridor_arcs(build: Builder, model: Model) -> Ints:
    """Arcs that start, or end, at a stop sum to at most its x. Those over one place sum to at most 1."""
    arcs = model.arcs
    column = build.columns(arcs.gain, integer=True)
    for stop, site in ((arcs.first_checkpoint, arcs.tail), (arcs.last_checkpoint, arcs.head)):
        _, first, row = np.unique(stop, return_index=True, return_inverse=True)
        build.rows(len(first), (row, column, 1), (np.arange(len(first)), site[first], -1))
    # Overlaps are worst just after a start that is followed by an end, so only those places need a row.
    starts, ends = np.unique(arcs.first_checkpoint), np.unique(arcs.last_checkpoint)
    places = np.unique(starts[np.searchsorted(starts, ends) - 1])
    low, high = np.searchsorted(places, arcs.first_checkpoint), np.searchsorted(places, arcs.last_checkpoint)
    spans = Ragged.ranges(low, high)
    build.rows(len(places), (spans.items, column[spans.row_of_item], 1), limit=1, lazy=True)

    # A sensor that measures nothing must not make up a district's number.
    counted = flags(model.districts.items, len(model.must)) & ~model.kept
    number = np.cumsum(counted) - 1
    served = [(number[end[counted[end]]], column[counted[end]], -1) for end in (arcs.tail, arcs.head)]
    build.rows(int(counted.sum()), (number[counted], np.flatnonzero(counted), 1), *served)
    return column


def _survey_routes(build: Builder, model: Model) -> Ints:
    """With n readers on a route and U = min(n, 1), its repeated readings are n − U, and Y ≤ n − U."""
    routes = model.routes
    row, site, each = routes.arcs.row_of_item, model.arcs.tail[routes.arcs.items], np.arange(len(routes))
    tight = len(site) <= LARGEST_TIGHT_SURVEY
    touched = build.columns(-routes.toll, integer=not tight)
    covered = build.columns(model.route_gain * routes.count)
    if tight:
        visit = np.arange(len(site))
        build.rows(len(site), (visit, site, 1), (visit, touched[row], -1), lazy=True)
    else:
        build.rows(len(routes), (row, site, 1), (each, touched, -routes.arcs.lengths))
    build.rows(len(routes), (each, covered, 1), (each, touched, 1), (row, site, -1))
    build.rows(len(routes), (each, covered, 1), (each, touched, -1))
    return covered
