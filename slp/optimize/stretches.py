"""Count a route's covered stretches, not its covered arcs.

Arcs that follow each other through a site v are one stretch. With T ≥ K(into v) + K(out of v) − x(v) and
T ≥ 0, a route has ΣK − ΣT stretches. A chain of half sensors then earns half a route, not many.
"""

import numpy as np
from scipy import sparse

from slp.optimize.model import Model
from slp.optimize.problem import Ints
from slp.optimize.program import Builder


def stretch_counts(build: Builder, model: Model, arc_column: Ints, joins: bool) -> sparse.csr_array:
    """Add the joins T, and return each route's number of stretches as a row over all columns so far."""
    driven = model.routes.arcs
    route, join = (
        (np.empty(0, np.int64),) * 2
        if model.corridors or not joins
        else _link_joins(build, model, arc_column)
    )
    values = np.concatenate([np.ones(len(driven.items)), -np.ones(len(join))])
    places = (np.concatenate([driven.row_of_item, route]), np.concatenate([arc_column[driven.items], join]))
    return sparse.csr_array((values, places), (len(driven), build.column_count))


def _link_joins(build: Builder, model: Model, arc_column: Ints) -> tuple[Ints, Ints]:
    arcs, driven = model.arcs, model.routes.arcs
    route, before, after = driven.row_of_item, driven.items[:-1], driven.items[1:]
    joined = (route[:-1] == route[1:]) & (arcs.head[before] == arcs.tail[after])
    site, one, other = arcs.head[before[joined]], arc_column[before[joined]], arc_column[after[joined]]
    width = build.column_count
    key = (np.minimum(one, other) * width + np.maximum(one, other)) * len(model.must) + site
    _, first, kind = np.unique(key, return_index=True, return_inverse=True)
    join, each = build.columns(np.zeros(len(first))), np.arange(len(first))
    build.rows(
        len(first), (each, one[first], 1), (each, other[first], 1), (each, site[first], -1), (each, join, -1)
    )
    return route[:-1][joined], join[kind]
