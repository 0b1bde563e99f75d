"""The annealer's compiled inner loop: change a few sites, recount what they touch, keep or undo.

It is all in one file because numba's cache notices changes only to the file of the function that it stores.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import njit
from numba.extending import register_jitable

from slp.optimize.arrays import Flags, Floats, Ints

# The running totals, followed by the formulation's limits: those over sites, then those over arcs.
# All but the first have a least value. DISTRICTS, CHAINS and LOSS hold minus a violation.
VALUE, ROUTES, DISTRICTS, CHAINS, LOSS, FIRST_LIMIT = range(6)
# The lists in `FlatFormulation.starts`: by site, then by arc, checkpoint, checkpoint and chain.
ARCS, PARTNERS, NEAR, CONFLICTS, IN_DISTRICTS, CORRIDORS, ON_CHAINS, LOSS_CORRIDORS = range(8)
ROUTES_OF_ARC, ARCS_INTO, LOSS_ARCS_INTO, HOPS = range(8, 12)
MOST_FLIPS = 16
UNREACHABLE = 1000


class FlatFormulation(NamedTuple):
    """Row r of list k is `items[starts[k, r]:starts[k, r + 1]]`. The loss cap has arcs of its own."""

    starts: Ints
    items: Ints
    arcs: Ints  # tail, head, first checkpoint, last checkpoint
    arc_priority: Floats
    arc_amounts: Floats  # gain, then each limit's amount
    site_amounts: Floats  # gain, then each limit's amount
    route_amounts: Floats  # weight, fixed charge
    free: Flags
    serves_when_on: Flags
    checkpoint_site: Ints
    corridor_starts: Ints
    hops: Ints  # tail, head
    chain_checkpoints: Ints  # site, is a start, is an end
    loss_arcs: Ints
    loss_volume: Floats
    loss_priority: Floats
    loss_site: Ints
    loss_starts: Ints
    most_loss: float
    least: Floats
    route_gain: float
    arcs_per_route: int
    corridors: bool


class State(NamedTuple):
    """The current plan with its running totals, working space, and the best plan so far."""

    on: Flags
    counted: Flags
    hits: Ints  # each route's counted arcs
    served: Ints  # each site's reasons to count toward a district
    lacking: Ints  # each district's shortfall
    totals: Floats
    order: Ints  # the free sites, chosen ones first
    place: Ints  # each site's place in `order`
    sizes: Ints  # chosen free sites, entries in the journal, starting sites not yet counted
    journal: Ints  # the arcs that this move toggled
    path_priority: Floats
    path_arc: Ints  # the arc into each checkpoint: on the path being built, and in the plan
    missing: Ints  # the sensors that each chain lacks
    missing_to: Ints
    site_loss: Floats
    checkpoint_loss: Floats
    live_arcs: Ints
    live_before: Ints
    schedule: Floats  # priority and volume of the best choice among the first so many live arcs
    best_on: Flags
    best_counted: Flags
    best_value: Floats


# Nothing here allocates, and counting references to so many arrays would cost more than the moves do.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False}
compiled = register_jitable(**_OPTIONS)


@compiled
def _serve(flat: FlatFormulation, state: State, site: int, step: int) -> None:
    """Add or remove one reason for the site to count toward its districts."""
    before = state.served[site]
    state.served[site] += step
    if before == 0 or state.served[site] == 0:
        for at in range(flat.starts[IN_DISTRICTS, site], flat.starts[IN_DISTRICTS, site + 1]):
            lacking = state.lacking[flat.items[at]]
            state.totals[DISTRICTS] += max(lacking, 0) - max(lacking - step, 0)
            state.lacking[flat.items[at]] -= step


@compiled
def _toggle(flat: FlatFormulation, state: State, arc: int) -> None:
    state.counted[arc] = not state.counted[arc]
    step = 1 if state.counted[arc] else -1
    covered = charge = 0.0
    for at in range(flat.starts[ROUTES_OF_ARC, arc], flat.starts[ROUTES_OF_ARC, arc + 1]):
        route = flat.items[at]
        most = state.hits[route] + (step > 0)
        state.hits[route] += step
        if most <= 2:
            covered += flat.route_amounts[route, 0] * (most == flat.arcs_per_route)
            charge += flat.route_amounts[route, 1] * (most == 1)
    state.totals[VALUE] += step * (flat.arc_amounts[arc, 0] + flat.route_gain * covered - charge)
    state.totals[ROUTES] += step * covered
    for limit in range(1, flat.arc_amounts.shape[1]):
        state.totals[len(state.totals) - flat.arc_amounts.shape[1] + limit] += (
            step * flat.arc_amounts[arc, limit]
        )
    if flat.corridors:
        _serve(flat, state, flat.arcs[arc, 0], step)
        _serve(flat, state, flat.arcs[arc, 1], step)


@compiled
def _flip(flat: FlatFormulation, state: State, site: int) -> None:
    state.on[site] = not state.on[site]
    step = 1 if state.on[site] else -1
    state.totals[VALUE] += step * flat.site_amounts[site, 0]
    for limit in range(1, flat.site_amounts.shape[1]):
        state.totals[FIRST_LIMIT - 1 + limit] += step * flat.site_amounts[site, limit]
    if flat.serves_when_on[site]:
        _serve(flat, state, site, step)
    edge = state.sizes[0] - (step < 0)
    other = state.order[edge]
    state.order[edge], state.order[state.place[site]] = site, other
    state.place[other], state.place[site] = state.place[site], edge
    state.sizes[0] += step


@compiled
def _count(flat: FlatFormulation, state: State, arc: int, wanted: bool) -> None:
    if state.counted[arc] != wanted:
        _toggle(flat, state, arc)
        state.journal[state.sizes[1]] = arc
        state.sizes[1] += 1


@compiled
def _recount_corridor(flat: FlatFormulation, state: State, corridor: int) -> None:
    """Count the arcs that do not overlap and have the highest total priority, by dynamic programming."""
    start, end = flat.corridor_starts[corridor], flat.corridor_starts[corridor + 1]
    best = 0.0
    for checkpoint in range(start, end):
        state.path_arc[0, checkpoint] = -1
        if state.on[flat.checkpoint_site[checkpoint]]:
            for at in range(flat.starts[ARCS_INTO, checkpoint], flat.starts[ARCS_INTO, checkpoint + 1]):
                arc = flat.items[at]
                if state.on[flat.arcs[arc, 0]]:
                    through = state.path_priority[flat.arcs[arc, 2]] + flat.arc_priority[arc]
                    if through > best:
                        best, state.path_arc[0, checkpoint] = through, arc
            state.path_priority[checkpoint] = best
    reached = end
    for checkpoint in range(end - 1, start - 1, -1):
        arc = state.path_arc[0, checkpoint] if checkpoint <= reached else -1
        before = state.path_arc[1, checkpoint]
        if arc >= 0:
            reached = flat.arcs[arc, 2]
            _count(flat, state, arc, True)
        if before >= 0 and before != arc:
            _count(flat, state, before, False)
        state.path_arc[1, checkpoint] = arc


@compiled
def _recount(flat: FlatFormulation, state: State, sites: Ints, count: int) -> None:
    """Bring the arcs at the first `count` sites up to date."""
    kind = CORRIDORS if flat.corridors else ARCS
    for number in range(count):
        for at in range(flat.starts[kind, sites[number]], flat.starts[kind, sites[number] + 1]):
            item = flat.items[at]
            if flat.corridors:
                _recount_corridor(flat, state, item)
            else:
                _count(flat, state, item, state.on[flat.arcs[item, 0]] and state.on[flat.arcs[item, 1]])


@compiled
def _recount_chain(flat: FlatFormulation, state: State, chain: int) -> None:
    """Find the fewest sensors that would complete the chain, as a shortest path over its hops."""
    first, last, points = flat.starts[HOPS, chain], flat.starts[HOPS, chain + 1], flat.chain_checkpoints
    for at in range(first, last):
        state.missing_to[flat.hops[flat.items[at], 0]] = UNREACHABLE
        state.missing_to[flat.hops[flat.items[at], 1]] = UNREACHABLE
    fewest = UNREACHABLE
    for at in range(first, last):
        tail, head = flat.hops[flat.items[at], 0], flat.hops[flat.items[at], 1]
        missing = 1 - state.on[points[tail, 0]] if points[tail, 1] else state.missing_to[tail]
        missing += 1 - state.on[points[head, 0]]
        state.missing_to[head] = min(state.missing_to[head], missing)
        if points[head, 2]:
            fewest = min(fewest, missing)
    state.totals[CHAINS] += state.missing[chain] - fewest
    state.missing[chain] = fewest


@compiled
def _measured_volume(flat: FlatFormulation, state: State, count: int, without: int) -> float:
    """Return the volume of the best live arcs that do not overlap and do not end at the site `without`."""
    best = state.schedule
    for number in range(count):
        arc = state.live_arcs[number]
        best[number + 1, 0], best[number + 1, 1] = best[number, 0], best[number, 1]
        if flat.loss_arcs[arc, 0] != without and flat.loss_arcs[arc, 1] != without:
            before = state.live_before[flat.loss_arcs[arc, 2]]
            if best[before, 0] + flat.loss_priority[arc] > best[number, 0]:
                best[number + 1, 0] = best[before, 0] + flat.loss_priority[arc]
                best[number + 1, 1] = best[before, 1] + flat.loss_volume[arc]
    return best[count, 1]


@compiled
def _recount_losses(flat: FlatFormulation, state: State, corridor: int) -> None:
    """Update what each site's failure would lose on this corridor, and the summed excess over the cap."""
    start, end, count = flat.loss_starts[corridor], flat.loss_starts[corridor + 1], 0
    for checkpoint in range(start, end):
        if state.on[flat.loss_site[checkpoint]]:
            for at in range(
                flat.starts[LOSS_ARCS_INTO, checkpoint], flat.starts[LOSS_ARCS_INTO, checkpoint + 1]
            ):
                if state.on[flat.loss_arcs[flat.items[at], 0]]:
                    state.live_arcs[count] = flat.items[at]
                    count += 1
            state.live_before[checkpoint] = count
    whole = _measured_volume(flat, state, count, -1)
    for checkpoint in range(start, end):
        site, loss = flat.loss_site[checkpoint], 0.0
        if count and state.on[site]:
            loss = whole - _measured_volume(flat, state, count, site)
            # A ring passes a site twice, and its loss counts once.
            for earlier in range(start, checkpoint):
                loss *= flat.loss_site[earlier] != site
        if loss != state.checkpoint_loss[checkpoint]:
            state.totals[LOSS] += max(state.site_loss[site] - flat.most_loss, 0.0)
            state.site_loss[site] += loss - state.checkpoint_loss[checkpoint]
            state.totals[LOSS] -= max(state.site_loss[site] - flat.most_loss, 0.0)
            state.checkpoint_loss[checkpoint] = loss


@compiled
def _recount_chains_and_losses(flat: FlatFormulation, state: State, sites: Ints, count: int) -> None:
    for number in range(count):
        site = sites[number]
        for at in range(flat.starts[ON_CHAINS, site], flat.starts[ON_CHAINS, site + 1]):
            _recount_chain(flat, state, flat.items[at])
        for at in range(flat.starts[LOSS_CORRIDORS, site], flat.starts[LOSS_CORRIDORS, site + 1]):
            _recount_losses(flat, state, flat.items[at])


@compiled
def _undo(flat: FlatFormulation, state: State, flips: Ints, count: int) -> None:
    for entry in range(state.sizes[1] - 1, -1, -1):
        arc = state.journal[entry]
        _toggle(flat, state, arc)
        checkpoint = flat.arcs[arc, 3]
        if state.counted[arc] or state.path_arc[1, checkpoint] == arc:
            state.path_arc[1, checkpoint] = arc if state.counted[arc] else -1
    for number in range(count):
        _flip(flat, state, flips[number])


@compiled
def _pick(flat: FlatFormulation, kind: int, site: int, draw: float) -> int:
    start, end = flat.starts[kind, site], flat.starts[kind, site + 1]
    return flat.items[start + int(draw * (end - start))] if end > start else site


@compiled
def _set(flat: FlatFormulation, state: State, flips: Ints, count: int, site: int, wanted: bool) -> int:
    """Choose or drop a site, dropping any that conflict with it; return the new number of flips."""
    if state.on[site] == wanted or not flat.free[site]:
        return count
    for at in range(flat.starts[CONFLICTS, site], flat.starts[CONFLICTS, site + 1]):
        if wanted and state.on[flat.items[at]] and count < MOST_FLIPS:
            flips[count] = flat.items[at]
            _flip(flat, state, flips[count])
            count += 1
    if count < MOST_FLIPS:
        flips[count] = site
        _flip(flat, state, site)
        count += 1
    return count


@compiled
def _move(flat: FlatFormulation, state: State, flips: Ints, draws: Floats) -> int:
    """Drop nothing, a site or a pair; then add nothing, a site or a pair."""
    chosen, count = state.sizes[0], 0
    anywhere = state.order[int(draws[0] * len(state.order))]
    dropped = state.order[int(draws[1] * chosen)]
    anchor = state.order[int(draws[2] * chosen)]
    if draws[3] < 0.7:
        count = _set(flat, state, flips, count, dropped, False)
        if draws[3] < 0.12:
            count = _set(flat, state, flips, count, _pick(flat, PARTNERS, dropped, draws[2]), False)
    if draws[4] < 0.8:
        if draws[4] < 0.3:
            added = _pick(flat, PARTNERS, anchor, draws[5])
        else:
            added = _pick(flat, NEAR, dropped, draws[5]) if draws[4] < 0.55 else anywhere
        count = _set(flat, state, flips, count, added, True)
        if draws[4] > 0.68 or draws[4] < 0.05:
            count = _set(flat, state, flips, count, _pick(flat, PARTNERS, added, draws[6]), True)
    return count


@compiled
def _keep(state: State) -> None:
    state.best_value[0] = state.totals[VALUE]
    for site in range(len(state.on)):
        state.best_on[site] = state.on[site]
    for arc in range(len(state.counted)):
        state.best_counted[arc] = state.counted[arc]


@compiled
def _penalty(flat: FlatFormulation, state: State, penalties: Floats, total: int) -> float:
    """A quadratic that is zero one width inside the limit, and has the given slope at the limit."""
    short = (flat.least[total] - state.totals[total]) / penalties[1, total]
    ramp = max(1 + short, 0.0) ** 2 - (DISTRICTS <= total <= LOSS)
    return penalties[0, total] * penalties[1, total] * ramp / 2


@njit(cache=True, nogil=True, **_OPTIONS)
def anneal_steps(
    flat: FlatFormulation, state: State, flips: Ints, draws: Floats, temperature: float, penalties: Floats
) -> None:
    """Make one move for each row of `draws` but the first, which only values the current plan.

    Moves may violate limits at a penalty; only feasible plans are kept as the best. `penalties` has rows for
    each total's slope, its width, and a tally of the steps that ended in violation.
    """
    if state.sizes[2]:
        _recount(flat, state, flips, state.sizes[2])
        _recount_chains_and_losses(flat, state, flips, state.sizes[2])
        state.sizes[2] = 0
    for chain in range(len(state.missing)):
        _recount_chain(flat, state, chain)
    current, costly = -np.inf, len(state.missing) + len(flat.loss_arcs) > 0
    for step in range(len(draws)):
        state.sizes[1] = 0
        count = _move(flat, state, flips, draws[step]) if step else 0
        _recount(flat, state, flips, count)
        merit, better = state.totals[VALUE], state.totals[VALUE] > state.best_value[0]
        for total in range(1, len(state.totals)):
            if total != CHAINS and total != LOSS:
                merit -= _penalty(flat, state, penalties, total)
                better &= state.totals[total] >= flat.least[total]
        needed = current + temperature * np.log(draws[step, 7])
        # Chains and losses take longest to count, so a move that fails without them skips them.
        recounted = costly and (better or merit >= needed)
        if recounted:
            _recount_chains_and_losses(flat, state, flips, count)
            merit -= _penalty(flat, state, penalties, CHAINS) + _penalty(flat, state, penalties, LOSS)
            better &= state.totals[CHAINS] >= 0 and state.totals[LOSS] >= 0
        if better:
            _keep(state)
        if merit >= needed:
            current = merit
        else:
            _undo(flat, state, flips, count)
            _recount_chains_and_losses(flat, state, flips, count * recounted)
        for total in range(1, len(state.totals)):
            penalties[2, total] += state.totals[total] < flat.least[total]
