"""A formulation and a starting plan as the flat arrays that the compiled loop reads."""

import math

import numpy as np

from slp.optimize.arrays import Flags, Floats, Ints, Ragged
from slp.optimize.heuristic import moves
from slp.optimize.milp.formulation import Arcs, Formulation
from slp.optimize.problem import Chains
from slp.optimize.scoring import share

# The share of its routes' gain that a corridor arc is credited with, since other arcs cover most of them too.
ROUTE_CREDIT = 0.02
# Losses are multiples of this, so that adding and subtracting them is exact.
LOSS_UNIT = 2.0**-44
_NONE = np.empty(0, np.int64)
_NO_CHAINS = Chains(_NONE, _NONE, _NONE > 0, _NONE > 0, _NONE, _NONE, ())


def flatten(formulation: Formulation) -> moves.FlatFormulation:
    arcs, routes, sites = formulation.arcs, formulation.routes, formulation.site_count
    chains, districts = formulation.chains or _NO_CHAINS, formulation.districts
    volumes = _loss_segments(formulation)
    arc_ends, checkpoint_site, corridor = _checkpoints(arcs)
    loss_ends, loss_site, loss_corridor = _checkpoints(volumes)
    partners, near = _neighbours(formulation, chains, checkpoint_site, corridor)
    hops = np.argsort(chains.tail, kind="stable")
    lists = {
        moves.ARCS: _distinct(np.r_[arcs.tail, arcs.head], np.tile(np.arange(len(arcs)), 2), sites),
        moves.PARTNERS: partners,
        moves.NEAR: near,
        moves.CONFLICTS: _both_ways(formulation.conflicts, sites),
        moves.IN_DISTRICTS: Ragged.grouped(districts.items, districts.row_of_item, sites),
        moves.CORRIDORS: _distinct(checkpoint_site, corridor, sites),
        moves.ON_CHAINS: _distinct(chains.site, chains.chain, sites),
        moves.LOSS_CORRIDORS: _distinct(loss_site, loss_corridor, sites),
        moves.ROUTES_OF_ARC: Ragged.grouped(routes.arcs.items, routes.arcs.row_of_item, len(arcs)),
        moves.ARCS_INTO: Ragged.grouped(arc_ends[:, 3], np.arange(len(arcs)), len(corridor)),
        moves.LOSS_ARCS_INTO: Ragged.grouped(loss_ends[:, 3], np.arange(len(volumes)), len(loss_site)),
        moves.HOPS: Ragged.grouped(chains.chain[chains.tail[hops]], hops, len(chains)),
    }
    starts, offset = np.zeros((len(lists), max(map(len, lists.values())) + 1), np.int64), 0
    for kind, rows in lists.items():
        starts[kind, : len(rows) + 1] = rows.starts + offset
        offset += len(rows.items)
    on_sites, on_arcs = formulation.limits_over("sites"), formulation.limits_over("arcs")
    least = [0, formulation.min_route_weight, 0, 0, 0, *(limit.least for limit in on_sites + on_arcs)]
    cap = formulation.loss_cap
    return moves.FlatFormulation(
        starts=starts,
        items=np.concatenate([rows.items for rows in lists.values()]).astype(np.int64),
        arcs=arc_ends,
        arc_priority=_arc_priority(formulation),
        arc_amounts=np.column_stack([arcs.gain, *(limit.amounts[arcs.row] for limit in on_arcs)]),
        site_amounts=np.column_stack([formulation.site_gain, *(limit.amounts for limit in on_sites)]),
        route_amounts=np.column_stack([routes.weight, routes.fixed_charge]),
        free=formulation.free,
        serves_when_on=formulation.on_chain | (not formulation.corridors),
        checkpoint_site=checkpoint_site,
        corridor_starts=_corridor_starts(corridor),
        hops=np.column_stack([chains.tail, chains.head]).astype(np.int64),
        chain_checkpoints=np.column_stack([chains.site, chains.is_start, chains.is_end]).astype(np.int64),
        loss_arcs=loss_ends,
        loss_volume=np.round(volumes.gain / LOSS_UNIT) * LOSS_UNIT,
        loss_priority=np.empty(0) if cap is None else cap.priority[volumes.row],
        loss_site=loss_site,
        loss_starts=_corridor_starts(loss_corridor),
        most_loss=0.0 if cap is None else math.floor(cap.most / LOSS_UNIT) * LOSS_UNIT,
        least=np.array(least, float),
        route_gain=float(formulation.route_gain),
        arcs_per_route=formulation.arcs_per_route,
        corridors=formulation.corridors,
    )


def _checkpoints(arcs: Arcs) -> tuple[Ints, Ints, Ints]:
    """Number the arcs' checkpoints from 0. Return the arcs' ends, and each checkpoint's site and corridor."""
    both = np.concatenate([arcs.first_checkpoint, arcs.last_checkpoint])
    _, where, number = np.unique(both, return_index=True, return_inverse=True)
    first, last = number.reshape(2, -1)
    is_last = (
        np.cumsum(np.bincount(first, minlength=len(where)) - np.bincount(last, minlength=len(where))) <= 0
    )
    ends = np.column_stack([arcs.tail, arcs.head, first, last]).astype(np.int64)
    return ends, np.r_[arcs.tail, arcs.head][where].astype(np.int64), np.cumsum(is_last) - is_last


def _corridor_starts(corridor: Ints) -> Ints:
    return np.searchsorted(corridor, np.arange(corridor.max(initial=-1) + 2))


def _loss_segments(formulation: Formulation) -> Arcs:
    """Return the segments that losses depend on, with their share of volume as gain; none without a cap."""
    table = None if formulation.loss_cap is None else formulation.loss_cap.segments
    if table is None or table.first_checkpoint is None or table.last_checkpoint is None:
        return formulation.arcs.take(_NONE)
    ends = (table.from_site, table.to_site, table.first_checkpoint, table.last_checkpoint)
    segments = Arcs(np.arange(len(table)), *ends, share(table.volume, table.totals.volume))
    possible = formulation.allowed | formulation.must
    return segments.take(possible[table.from_site] & possible[table.to_site])


def _neighbours(
    formulation: Formulation, chains: Chains, site: Ints, corridor: Ints
) -> tuple[Ragged, Ragged]:
    """Return, for each site, those that it can form a pair with, and those that could replace it."""
    arcs, routes = formulation.arcs, formulation.routes
    partners = near = np.column_stack([arcs.tail, arcs.head])
    if formulation.corridors:
        near = np.vstack([_apart(site, corridor, 1), _apart(site, corridor, 2)])
    elif formulation.arcs_per_route == 2:
        partners = near = _apart(arcs.tail[routes.arcs.items], routes.arcs.row_of_item, 1)
    partners = np.vstack([partners, chains.site[np.column_stack([chains.tail, chains.head])]])
    near = np.vstack([near, *(_apart(chains.site, chains.chain, step) for step in (1, 2))])
    return _both_ways(partners, formulation.site_count), _both_ways(near, formulation.site_count)


def _apart(site: Ints, line: Ints, step: int) -> Ints:
    """Return the pairs of sites that are `step` rows apart on one line."""
    rows = np.flatnonzero(line[step:] == line[:-step])
    return np.column_stack([site[rows], site[rows + step]])


def _arc_priority(formulation: Formulation) -> Floats:
    """Return how corridor arcs rank against those they overlap: by gain, else by what the limits ask for."""
    arcs, routes = formulation.arcs, formulation.routes
    weight = np.bincount(routes.arcs.items, routes.weight[routes.arcs.row_of_item], len(arcs))
    if arcs.gain.any():
        return arcs.gain + ROUTE_CREDIT * formulation.route_gain * weight + 1e-12
    priority = ROUTE_CREDIT * weight / max(routes.weight.sum(), 1)
    for limit in formulation.limits_over("arcs"):
        priority += (1 if limit.least > 0 else 0.2) * limit.amounts[arcs.row]
    return priority + 1e-12


def _distinct(row: Ints, item: Ints, rows: int) -> Ragged:
    width = int(item.max(initial=0)) + 1
    return Ragged.grouped(*np.divmod(np.unique(row.astype(np.int64) * width + item), width), rows)


def _both_ways(pairs: Ints, sites: int) -> Ragged:
    return _distinct(pairs.ravel(), pairs[:, ::-1].ravel(), sites)


def starting_state(formulation: Formulation, flat: moves.FlatFormulation, on: Flags) -> moves.State:
    """Return the state with these sites chosen. The loop's first call counts their arcs."""
    sites, arcs, checkpoints = len(on), len(formulation.arcs), len(flat.checkpoint_site)
    order = np.concatenate([np.flatnonzero(flat.free & on), np.flatnonzero(flat.free & ~on)])
    place = np.zeros(sites, np.int64)
    place[order] = np.arange(len(order))
    served = (formulation.kept & formulation.corridors).astype(np.int64) + (on & flat.serves_when_on)
    lacking = formulation.district_minimum - formulation.districts.count(served > 0)
    totals, chains = np.zeros(len(flat.least)), len(formulation.chains or ())
    gain, *amounts = flat.site_amounts[on].sum(axis=0)
    totals[: moves.FIRST_LIMIT] = gain, formulation.route_offset, -np.maximum(lacking, 0).sum(), 0, 0
    totals[moves.FIRST_LIMIT : moves.FIRST_LIMIT + len(amounts)] = amounts
    return moves.State(
        on=on.copy(),
        counted=np.zeros(arcs, bool),
        hits=np.zeros(len(formulation.routes), np.int64),
        served=served,
        lacking=lacking.astype(np.int64),
        totals=totals,
        order=order,
        place=place,
        sizes=np.array([(flat.free & on).sum(), 0, on.sum()]),
        journal=np.zeros(2 * arcs + 1, np.int64),
        path_priority=np.zeros(checkpoints),
        path_arc=np.full((2, checkpoints), -1),
        missing=np.zeros(chains, np.int64),
        missing_to=np.zeros(len(flat.chain_checkpoints), np.int64),
        site_loss=np.zeros(sites),
        checkpoint_loss=np.zeros(len(flat.loss_site)),
        live_arcs=np.zeros(len(flat.loss_arcs), np.int64),
        live_before=np.zeros(len(flat.loss_site), np.int64),
        schedule=np.zeros((len(flat.loss_arcs) + 1, 2)),
        best_on=on.copy(),
        best_counted=np.zeros(arcs, bool),
        best_value=np.full(1, -np.inf),
    )
