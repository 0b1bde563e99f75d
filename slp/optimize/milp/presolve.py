"""Presolve: fix sites, then drop the arcs, hops and routes that no longer matter, and merge equal routes."""

from dataclasses import replace

import numpy as np

from slp.optimize.arrays import Flags, Ints, Ragged
from slp.optimize.milp.formulation import Formulation, RouteGroups
from slp.optimize.problem import Chains


def presolved(
    formulation: Formulation,
    must: Flags | bool = False,
    allowed: Flags | bool = True,
    usable: Flags | bool = True,
) -> Formulation:
    """Fix the `must` sites to 1, and fix to 0 the sites not `allowed` and the arcs not `usable`."""
    must, allowed, conflicts = formulation.must | must, formulation.allowed & allowed, formulation.conflicts
    allowed[conflicts[must[conflicts[:, ::-1]]]] = False
    keep = formulation.arcs_within(allowed) & usable
    chains = formulation.chains and _useful_hops(formulation.chains, allowed)
    reduced = replace(formulation, arcs=formulation.arcs.take(keep), chains=chains)
    if formulation.corridors and not formulation.spares:
        allowed &= must | formulation.arc_ends(keep) | reduced.on_chain
    routes = formulation.routes if formulation.uses_routes else formulation.routes.take(np.empty(0, np.int64))
    routes = replace(routes, arcs=routes.arcs.keep(keep))
    covered = np.zeros(len(routes), bool)
    if not formulation.corridors and formulation.arcs_per_route == 1:
        covered = routes.arcs.count(reduced.arcs_within(must)) > 0
    matters = (routes.arcs.lengths > 0) & ((routes.weight > 0) | (routes.fixed_charge > 0))
    return replace(
        reduced,
        must=must,
        allowed=allowed,
        conflicts=conflicts[(allowed | must)[conflicts].all(axis=1)],
        routes=_merged(routes, matters & ~covered, arc_variables(reduced)),
        route_offset=formulation.route_offset + routes.weight[covered].sum(),
    )


def arc_variables(formulation: Formulation) -> Ints:
    """Return the number of each arc's K. Links between the same two sites share one."""
    arcs = formulation.arcs
    if formulation.corridors:
        return np.arange(len(arcs))
    pair = np.minimum(arcs.tail, arcs.head) * formulation.site_count + np.maximum(arcs.tail, arcs.head)
    return np.unique(pair, return_inverse=True)[1]


def row_hashes(rows: Ragged, label: Ints) -> Ints:
    """Return a 64-bit number for each row that is equal for rows with the same labels in any order."""
    tokens = np.random.default_rng(0).integers(-(2**63), 2**63 - 1, int(label.max(initial=0)) + 1)
    sums = np.concatenate([[0], np.cumsum(tokens[label][rows.items])])
    return np.diff(sums[rows.starts])


def _merged(routes: RouteGroups, wanted: Flags, variable: Ints) -> RouteGroups:
    rows = np.flatnonzero(wanted)
    _, first, group = np.unique(
        row_hashes(routes.arcs, variable)[rows], return_index=True, return_inverse=True
    )
    weight, charge = (np.bincount(group, v[rows]).astype(float) for v in (routes.weight, routes.fixed_charge))
    order = np.argsort(first)
    return replace(routes.take(rows[first[order]]), weight=weight[order], fixed_charge=charge[order])


def _useful_hops(chains: Chains, allowed: Flags) -> Chains:
    keep = allowed[chains.site[chains.tail]] & allowed[chains.site[chains.head]]
    return replace(chains, tail=chains.tail[keep], head=chains.head[keep])
