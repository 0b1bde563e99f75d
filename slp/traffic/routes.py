"""Routes: each pair's quickest path at equilibrium, and fair samples of them."""

import numpy as np

from slp.graph import Demand, Floats, Ints, Routes
from slp.network.paths import Router
from slp.network.topology import ranges, sums_by

_GOLDEN = (5**0.5 - 1) / 2


def routes_of(router: Router, demand: Demand, cost_s: Floats, limit: int | None = None) -> Routes:
    """Return a route for each pair with trips or, past the limit, a sample that carries the same total."""
    volume = demand.volume_vph
    if limit is not None and np.count_nonzero(volume) > limit:
        volume = _thinned(volume, limit)
    wanted = volume > 0
    routes = Routes(
        demand.origin[wanted], demand.destination[wanted], volume[wanted], *router.paths(cost_s, wanted)
    )
    return some_routes(routes, np.flatnonzero(np.diff(routes.starts) > 0))


def some_routes(routes: Routes, rows: Ints) -> Routes:
    """Return these routes, in this order."""
    counts = np.diff(routes.starts)[rows]
    links = routes.links[ranges(routes.starts[rows], counts)[0]]
    return Routes(
        routes.origin[rows],
        routes.destination[rows],
        routes.volume_vph[rows],
        np.r_[0, np.cumsum(counts)],
        links,
    )


def trip_sample(routes: Routes, size: int) -> Routes:
    """Return every route if there are few; else `size` evenly spaced trips, so a busy route may recur."""
    if len(routes) <= size:
        return routes
    weight = routes.volume_vph if routes.volume_vph.sum() > 0 else np.ones(len(routes))
    marks = (np.arange(size) + np.arange(size) * _GOLDEN % 1) / size * weight.sum()
    sample = some_routes(routes, np.searchsorted(np.cumsum(weight), marks, side="right"))
    return Routes(
        sample.origin, sample.destination, np.full(size, weight.sum() / size), sample.starts, sample.links
    )


def link_flows(routes: Routes, link_count: int) -> Floats:
    """Return the volume that the routes put on each link."""
    return sums_by(routes.links, np.repeat(routes.volume_vph, np.diff(routes.starts)), link_count)


def _thinned(volume: Floats, limit: int) -> Floats:
    """Keep the heavy pairs as they are; let every so many light ones be carried by one of them."""
    unit = volume.sum() / limit
    light = volume < unit
    carried = np.diff(np.floor(np.cumsum(volume * light) / unit + 0.5), prepend=0)
    return np.where(light, carried * unit, volume)
