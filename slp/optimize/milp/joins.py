"""Valid inequalities that tighten Y ≤ ΣK, by counting a route's unbroken stretches instead of its arcs.

Where arcs follow each other through site v, a join T ≥ 0 has T ≥ K(into v) + K(out of v) − x(v). In an
integer solution ΣK − ΣT is the number of measured stretches on the route, so Y ≤ ΣK − ΣT. With x = ½ all
along a route, this gives Y ≤ ½, where Y ≤ ΣK allows 1.
"""

import numpy as np

from slp.optimize.arrays import Flags, Ints, Ragged
from slp.optimize.milp.formulation import Formulation
from slp.optimize.milp.matrix import MilpBuilder
from slp.optimize.milp.presolve import row_hashes


def add_joins(
    build: MilpBuilder, formulation: Formulation, site_column: Ints, arc_column: Ints
) -> tuple[Ints, Ints]:
    """Add the joins, shared between routes where they are the same; return (route, join column) pairs."""
    return (_corridor_joins if formulation.corridors else _link_joins)(
        build, formulation, site_column, arc_column
    )


def _link_joins(
    build: MilpBuilder, formulation: Formulation, site_column: Ints, arc_column: Ints
) -> tuple[Ints, Ints]:
    arcs, driven = formulation.arcs, formulation.routes.arcs
    route, before, after = driven.row_of_item, driven.items[:-1], driven.items[1:]
    joined = (route[:-1] == route[1:]) & (arcs.head[before] == arcs.tail[after])
    site, one, other = arcs.head[before[joined]], arc_column[before[joined]], arc_column[after[joined]]
    key = (
        np.minimum(one, other) * build.column_count + np.maximum(one, other)
    ) * formulation.site_count + site
    _, first, kind = np.unique(key, return_index=True, return_inverse=True)
    join, each = build.columns(np.zeros(len(first))), np.arange(len(first))
    sides = [(each, one[first], 1), (each, other[first], 1)]
    build.rows(len(first), *sides, (each, site_column[site[first]], -1), (each, join, -1), lazy=True)
    return route[:-1][joined], join[kind]


def _corridor_joins(
    build: MilpBuilder, formulation: Formulation, site_column: Ints, arc_column: Ints
) -> tuple[Ints, Ints]:
    """A join holds all of one route's arcs into a site and out of it, also where the route turns there."""
    arcs, driven, sites = formulation.arcs, formulation.routes.arcs, formulation.site_count
    key_in, into, simple_in = _bundles(driven, arcs.head, arcs.last_checkpoint, sites)
    key_out, out, simple_out = _bundles(driven, arcs.tail, arcs.first_checkpoint, sites)
    key, at_in, at_out = np.intersect1d(key_in, key_out, assume_unique=True, return_indices=True)
    # The inequality holds only if joined arcs form simple paths: one arc in, one arc out, and never a loop.
    in_order = into.items[into.starts[at_in + 1] - 1] < out.items[out.starts[at_out]]
    valid = simple_in[at_in] & simple_out[at_out] & in_order
    key, sides = key[valid], [into.take(at_in[valid]), out.take(at_out[valid])]
    sides = [Ragged(side.starts, driven.items[side.items]) for side in sides]
    label = np.arange(len(arcs))
    hashes = row_hashes(sides[0], label) + 3 * row_hashes(sides[1], label)
    _, first, kind = np.unique(hashes, return_index=True, return_inverse=True)
    join, each = build.columns(np.zeros(len(first))), np.arange(len(first))
    entries = [(side.row_of_item, arc_column[side.items], 1) for side in (s.take(first) for s in sides)]
    build.rows(len(first), *entries, (each, site_column[key[first] % sites], -1), (each, join, -1), lazy=True)
    return key // sites, join[kind]


def _bundles(driven: Ragged, site: Ints, stop: Ints, sites: int) -> tuple[Ints, Ragged, Flags]:
    """Group places in `driven` by route and site; also say which groups hold distinct arcs of one stop."""
    key, group = np.unique(driven.row_of_item * sites + site[driven.items], return_inverse=True)
    places = Ragged.grouped(group, np.arange(len(group)), len(key))
    elsewhere = stop[driven.items] != stop[driven.items[places.items[places.starts[:-1]]]][group]
    pairs = np.sort(group * len(site) + driven.items)
    simple = places.count(elsewhere) == 0
    simple[pairs[1:][pairs[1:] == pairs[:-1]] // max(len(site), 1)] = False
    return key, places, simple
