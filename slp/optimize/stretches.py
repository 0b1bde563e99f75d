"""Count a route's covered stretches, not its covered arcs.

Arcs that follow each other through a site v are one stretch. With a join T ≥ K(into v) + K(out of v) − x(v)
and T ≥ 0, a route has ΣK − ΣT stretches. A chain of half sensors then earns half a route, not many.
"""

import numpy as np

from slp.optimize.model import Model, fingerprints
from slp.optimize.problem import Flags, Ints, Ragged
from slp.optimize.program import Builder


def add_joins(build: Builder, model: Model, arc_column: Ints) -> tuple[Ints, Ints]:
    """Add the joins, shared between routes where they are the same; return (route, join column) pairs."""
    return (_corridor_joins if model.corridors else _link_joins)(build, model, arc_column)


def _link_joins(build: Builder, model: Model, arc_column: Ints) -> tuple[Ints, Ints]:
    arcs, driven = model.arcs, model.routes.arcs
    route, before, after = driven.row_of_item, driven.items[:-1], driven.items[1:]
    joined = (route[:-1] == route[1:]) & (arcs.head[before] == arcs.tail[after])
    site, one, other = arcs.head[before[joined]], arc_column[before[joined]], arc_column[after[joined]]
    key = (np.minimum(one, other) * build.column_count + np.maximum(one, other)) * len(model.must) + site
    _, first, kind = np.unique(key, return_index=True, return_inverse=True)
    join, each = build.columns(np.zeros(len(first))), np.arange(len(first))
    sides = [(each, one[first], 1), (each, other[first], 1)]
    build.rows(len(first), *sides, (each, site[first], -1), (each, join, -1), lazy=True)
    return route[:-1][joined], join[kind]


def _corridor_joins(build: Builder, model: Model, arc_column: Ints) -> tuple[Ints, Ints]:
    """A join holds all of one route's arcs into a site and out of it, also where the route turns there."""
    arcs, driven, sites = model.arcs, model.routes.arcs, len(model.must)
    key_in, into, plain_in = _bundles(driven, arcs.head, arcs.last_checkpoint, sites)
    key_out, out, plain_out = _bundles(driven, arcs.tail, arcs.first_checkpoint, sites)
    key, at_in, at_out = np.intersect1d(key_in, key_out, assume_unique=True, return_indices=True)
    # The count is true only if joined arcs form simple chains: one arc in, one arc out, and never a loop.
    in_order = into.items[into.starts[at_in + 1] - 1] < out.items[out.starts[at_out]]
    sound = plain_in[at_in] & plain_out[at_out] & in_order
    key, sides = key[sound], [into.take(at_in[sound]), out.take(at_out[sound])]
    sides = [Ragged(side.starts, driven.items[side.items]) for side in sides]
    label = np.arange(len(arcs))
    prints = fingerprints(sides[0], label) + 3 * fingerprints(sides[1], label)
    _, first, kind = np.unique(prints, return_index=True, return_inverse=True)
    join, each = build.columns(np.zeros(len(first))), np.arange(len(first))
    entries = [(side.row_of_item, arc_column[side.items], 1) for side in (s.take(first) for s in sides)]
    build.rows(len(first), *entries, (each, key[first] % sites, -1), (each, join, -1), lazy=True)
    return key // sites, join[kind]


def _bundles(driven: Ragged, site: Ints, stop: Ints, sites: int) -> tuple[Ints, Ragged, Flags]:
    """Group places in `driven` by route and site; also say which groups hold distinct arcs of one stop."""
    key, group = np.unique(driven.row_of_item * sites + site[driven.items], return_inverse=True)
    places = Ragged.grouped(group, np.arange(len(group)), len(key))
    elsewhere = stop[driven.items] != stop[driven.items[places.items[places.starts[:-1]]]][group]
    pairs = np.sort(group * len(site) + driven.items)
    plain = places.count(elsewhere) == 0
    plain[pairs[1:][pairs[1:] == pairs[:-1]] // max(len(site), 1)] = False
    return key, places, plain
