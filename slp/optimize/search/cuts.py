"""Cutting planes for corridor mode, and their separation.

Take any set C of sites, in any order. The arcs into a checkpoint exclude each other, as do those out of it:
call either set a bundle, and pick one bundle for each site of C. If a route is covered, then either one of
its counted arcs has no end in C, or some site of C is chosen, and the first chosen site has no counted arc
to an earlier one. Hence the valid inequality

    Y ≤ Σ over C of (x − ΣK of its bundle's arcs to earlier sites) + ΣK of the route's arcs outside C.

The rows of milp/joins.py are the case where C and the bundles lie on the route. Here they may also lie on
the opposite carriageway, or on other streets.
"""

from typing import NamedTuple

import numpy as np
from numba import njit
from numba.extending import register_jitable
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from slp.optimize.arrays import Flags, Floats, Ints, Ragged
from slp.optimize.milp.constraints import Columns

USED = 1e-6
LEAST_VIOLATION = 5e-3
MOST_CUTS = 400
# Beyond these sizes separation would cost more than the cuts save.
MOST_SITES, MOST_ROUTES, MOST_ROUTE_SITES = 2000, 4000, 40


class Support(NamedTuple):
    """The sites and arcs that are positive in an LP solution. Bundle b starts at `member_starts[b]`."""

    share: Floats
    bundle_starts: Ints
    member_starts: Ints
    member_site: Ints
    member_share: Floats
    distance: Floats
    previous: Ints


def route_cuts(columns: Columns, values: Floats) -> sparse.csr_array:
    """Return rows, each with a limit of zero, that are valid for every plan and violated by these values."""
    formulation, arcs = columns.formulation, columns.formulation.arcs
    share, covered = values[columns.arc], values[columns.route]
    used = share > USED
    sites, ends = np.unique(np.concatenate([arcs.tail[used], arcs.head[used]]), return_inverse=True)
    driven = formulation.routes.arcs.keep(used)
    open_routes = (driven.lengths > 1) & (driven.count(share[used] > 1 - USED) == 0) & (covered > USED)
    routes = np.flatnonzero(open_routes)[:MOST_ROUTES]
    if not len(routes) or len(sites) > MOST_SITES:
        return sparse.csr_array((0, len(values)))

    # Each arc is in two bundles: those out of its first stop, and those into its last.
    bundle, other = (
        np.concatenate([2 * arcs.first_checkpoint, 2 * arcs.last_checkpoint + 1]),
        np.concatenate([arcs.head, arcs.tail]),
    )
    support, names = _support(values[sites], ends, np.tile(share[used], 2), bundle[np.tile(used, 2)])
    driven = driven.take(routes)
    rank, picked = np.full((2, len(routes), len(sites)), -1)
    most = _separate(
        support, driven.starts, ends.reshape(2, -1).T[driven.items], share[used][driven.items], rank, picked
    )
    excess = covered[routes] - most
    best = np.argsort(-excess * formulation.routes.weight[routes], kind="stable")
    best = best[excess[best] > LEAST_VIOLATION][:MOST_CUTS]

    routes, place = routes[best], np.full((len(best), formulation.site_count), len(sites))
    cut, site = np.nonzero(rank[best] >= 0)
    place[cut, sites[site]] = rank[best[cut], site]
    linked = picked[best[cut], site] >= 0
    members = Ragged.grouped(bundle, np.arange(len(bundle)), int(bundle.max()) + 1)
    members = members.take(names[picked[best[cut], site][linked]])
    in_cut, owner = cut[linked][members.row_of_item], sites[site[linked]][members.row_of_item]
    earlier = place[in_cut, other[members.items]] < place[in_cut, owner]
    own = formulation.routes.arcs.take(routes)
    outside = np.minimum(*(place[own.row_of_item, end[own.items]] for end in (arcs.tail, arcs.head))) == len(
        sites
    )
    parts = [
        (np.arange(len(routes)), columns.route[routes], 1.0),
        (cut, sites[site], -1.0),
        (in_cut[earlier], columns.arc[members.items[earlier] % len(arcs)], 1.0),
        (own.row_of_item[outside], columns.arc[own.items[outside]], -1.0),
    ]
    row, column, value = (
        np.concatenate(part) for part in zip(*(np.broadcast_arrays(*p) for p in parts), strict=True)
    )
    return sparse.csr_array((value, (row, column)), (len(routes), len(values)))


def _support(share: Floats, owner: Ints, member_share: Floats, bundle: Ints) -> tuple[Support, Ints]:
    """Return the support, and the name of each of its bundles. `owner` lists all tails, then all heads."""
    other, order = np.roll(owner, len(owner) // 2), np.lexsort((bundle, owner))
    firsts = np.flatnonzero(np.diff(bundle[order], prepend=-1))
    # Ranking a site after another adds its x, less the K of the arc between them, to the right-hand side.
    step = np.full((len(share), len(share)), np.inf)
    np.minimum.at(step, (other, owner), np.maximum(share[owner] - member_share, 0) + 1e-5)
    distance, previous = dijkstra(
        sparse.csr_array(np.where(np.isinf(step), 0, step)), return_predecessors=True
    )
    bundle_starts = np.searchsorted(owner[order][firsts], np.arange(len(share) + 1))
    members = (np.append(firsts, len(order)), other[order], member_share[order])
    return Support(share, bundle_starts, *members, distance, previous.astype(np.int64)), bundle[order][firsts]


compiled = register_jitable


@compiled
def _own_cost(support: Support, site: int, rank: Ints) -> tuple[float, int]:
    """Return the site's term after those already ranked, and the bundle that makes it least."""
    best, picked = 0.0, -1
    for bundle in range(support.bundle_starts[site], support.bundle_starts[site + 1]):
        shared = 0.0
        for member in range(support.member_starts[bundle], support.member_starts[bundle + 1]):
            shared += support.member_share[member] * (rank[support.member_site[member]] >= 0)
        if shared > best:
            best, picked = shared, bundle
    return support.share[site] - best, picked


@compiled
def _grow(support: Support, sites: Ints, wanted: Flags, rank: Ints, picked: Ints, lists: Ints) -> float:
    """Rank the wanted sites in turn, each after any cheaper path to it; return the sum of their terms."""
    ranked, way = lists[0], lists[1]
    total, count = 0.0, 0
    for site in range(len(rank)):
        rank[site] = -1
    for number in range(len(sites)):
        site = sites[number]
        if not wanted[number] or rank[site] >= 0:
            continue
        cost, source = _own_cost(support, site, rank)[0] - 1e-4, -1
        for earlier in ranked[:count]:
            if support.distance[earlier, site] < cost:
                cost, source = support.distance[earlier, site], earlier
        steps = 0
        while site >= 0 and rank[site] < 0:
            way[steps], steps = site, steps + 1
            site = support.previous[source, site] if source >= 0 else -1
        for site in way[:steps][::-1]:
            cost, picked[site] = _own_cost(support, site, rank)
            rank[site], ranked[count] = count, site
            total, count = total + cost, count + 1
    return total


@njit(cache=True, nogil=True)
def _separate(support: Support, starts: Ints, ends: Ints, share: Floats, rank: Ints, picked: Ints) -> Floats:
    """For each route, minimise the right-hand side by local search on C; store its ranks and bundles."""
    size = len(support.share)
    most, lists = np.full(len(starts) - 1, np.inf), np.zeros((5, size), np.int64)
    wanted = np.zeros(size, np.bool_)
    for route in range(len(most)):
        sites, count = _sites_of(ends[starts[route] : starts[route + 1]], lists[2])
        for attempt in range(4 if count <= MOST_ROUTE_SITES else 0):
            for number in range(count):
                wanted[number] = attempt < 2 or (support.share[sites[number]] < 1 - USED and number % 2 == 1)
            for number in range(count // 2):
                sites[number], sites[count - 1 - number] = sites[count - 1 - number], sites[number]
            best = np.inf
            for trial in range(2 * count + 1):
                wanted[trial % count] ^= trial > 0
                cost = _grow(support, sites, wanted, lists[3], lists[4], lists)
                for arc in range(starts[route], starts[route + 1]):
                    cost += share[arc] * (lists[3, ends[arc, 0]] < 0 and lists[3, ends[arc, 1]] < 0)
                if cost < most[route] - USED:
                    most[route] = cost
                    for site in range(size):
                        rank[route, site], picked[route, site] = lists[3, site], lists[4, site]
                wanted[trial % count] ^= cost >= best - USED
                best = min(best, cost)
    return most


@compiled
def _sites_of(ends: Ints, sites: Ints) -> tuple[Ints, int]:
    """Return the distinct ends of a route's arcs in the order in which it meets them."""
    count = 0
    for at in range(2 * len(ends)):
        site, known = ends[at // 2, at % 2], False
        for number in range(count):
            known |= sites[number] == site
        if not known:
            sites[count], count = site, count + 1
    return sites[:count], count
