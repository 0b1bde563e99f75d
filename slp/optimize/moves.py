"""The annealer's compiled inner loop: change a few sites, recount what they touch, keep or undo."""

from typing import Any, NamedTuple

import numpy as np
from numba import njit
from numba.extending import register_jitable

from slp.optimize.problem import Flags, Floats, Ints

# The running totals. All but the first have a limit, and are signed so that more is better.
VALUE, MONEY, SENSORS, VOLUME, ACCURACY, ROUTES, DISTRICTS = range(7)
# The lists in `Layout.starts`, for each site but the last two.
ARCS, PARTNERS, NEAR, CONFLICTS, IN_DISTRICTS, CORRIDORS, ROUTES_OF_ARC, ARCS_INTO_STOP = range(8)
MOST_FLIPS = 16


class Layout(NamedTuple):
    """The model as flat arrays. Row r of list k is `items[starts[k, r]:starts[k, r + 1]]`."""

    starts: Ints
    items: Ints
    arcs: Ints  # tail, head, first stop, last stop
    arc_amounts: Floats  # gain, volume, accuracy, worth when choosing among overlapping arcs
    site_amounts: Floats  # gain, cost, new
    route_amounts: Floats  # count, toll
    free: Flags
    stop_site: Ints
    corridor_starts: Ints
    least: Floats
    route_gain: float
    arcs_per_route: int
    corridors: bool


class State(NamedTuple):
    """`order` lists the free sites, chosen ones first, and `journal` the arcs that this move toggled.

    `sizes` counts the chosen free sites, the journal's entries, and the starting sites not yet counted.
    `path_arc` holds the arc that ends at each stop: on the best path being built, and in the plan.
    """

    on: Flags
    counted: Flags
    hits: Ints
    served: Ints
    lacking: Ints
    totals: Floats
    order: Ints
    place: Ints
    sizes: Ints
    journal: Ints
    path_worth: Floats
    path_arc: Ints
    best_on: Flags
    best_counted: Flags
    best_value: Floats


# Nothing here allocates, and counting references to so many arrays would cost more than the moves do.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False}
compiled = register_jitable(**_OPTIONS)


@compiled
def _serve(layout: Layout, state: State, site: int, step: int) -> None:
    """A site counts for its districts while it serves an arc or, in link mode, while it is chosen."""
    before = state.served[site]
    state.served[site] += step
    if before == 0 or state.served[site] == 0:
        for at in range(layout.starts[IN_DISTRICTS, site], layout.starts[IN_DISTRICTS, site + 1]):
            lacking = state.lacking[layout.items[at]]
            state.totals[DISTRICTS] += max(lacking, 0) - max(lacking - step, 0)
            state.lacking[layout.items[at]] -= step


@compiled
def _toggle(layout: Layout, state: State, arc: int) -> None:
    state.counted[arc] = not state.counted[arc]
    step = 1 if state.counted[arc] else -1
    covered = toll = 0.0
    for at in range(layout.starts[ROUTES_OF_ARC, arc], layout.starts[ROUTES_OF_ARC, arc + 1]):
        route = layout.items[at]
        most = state.hits[route] + (step > 0)
        state.hits[route] += step
        if most <= 2:
            covered += layout.route_amounts[route, 0] * (most == layout.arcs_per_route)
            toll += layout.route_amounts[route, 1] * (most == 1)
    state.totals[VALUE] += step * (layout.arc_amounts[arc, 0] + layout.route_gain * covered - toll)
    state.totals[VOLUME] += step * layout.arc_amounts[arc, 1]
    state.totals[ACCURACY] += step * layout.arc_amounts[arc, 2]
    state.totals[ROUTES] += step * covered
    if layout.corridors:
        _serve(layout, state, layout.arcs[arc, 0], step)
        _serve(layout, state, layout.arcs[arc, 1], step)


@compiled
def _flip(layout: Layout, state: State, site: int) -> None:
    state.on[site] = not state.on[site]
    step = 1 if state.on[site] else -1
    for total in (VALUE, MONEY, SENSORS):
        state.totals[total] += step * layout.site_amounts[site, total]
    if not layout.corridors:
        _serve(layout, state, site, step)
    edge = state.sizes[0] - (step < 0)
    other = state.order[edge]
    state.order[edge], state.order[state.place[site]] = site, other
    state.place[other], state.place[site] = state.place[site], edge
    state.sizes[0] += step


@compiled
def _count(layout: Layout, state: State, arc: int, wanted: bool) -> None:
    if state.counted[arc] != wanted:
        _toggle(layout, state, arc)
        state.journal[state.sizes[1]] = arc
        state.sizes[1] += 1


@compiled
def _recount_corridor(layout: Layout, state: State, corridor: int) -> None:
    """Choose the best arcs that do not overlap, by a pass along the stops and a pass back."""
    start, end = layout.corridor_starts[corridor], layout.corridor_starts[corridor + 1]
    worth = 0.0
    for stop in range(start, end):
        state.path_arc[0, stop] = -1
        if state.on[layout.stop_site[stop]]:
            for at in range(layout.starts[ARCS_INTO_STOP, stop], layout.starts[ARCS_INTO_STOP, stop + 1]):
                arc = layout.items[at]
                if state.on[layout.arcs[arc, 0]]:
                    through = state.path_worth[layout.arcs[arc, 2]] + layout.arc_amounts[arc, 3]
                    if through > worth:
                        worth, state.path_arc[0, stop] = through, arc
            state.path_worth[stop] = worth
    reached = end
    for stop in range(end - 1, start - 1, -1):
        arc, before = state.path_arc[0, stop] if stop <= reached else -1, state.path_arc[1, stop]
        if arc >= 0:
            reached = layout.arcs[arc, 2]
            _count(layout, state, arc, True)
        if before >= 0 and before != arc:
            _count(layout, state, before, False)
        state.path_arc[1, stop] = arc


@compiled
def _recount(layout: Layout, state: State, sites: Ints, count: int) -> None:
    """Bring the arcs at the first `count` sites up to date."""
    kind = CORRIDORS if layout.corridors else ARCS
    for number in range(count):
        for at in range(layout.starts[kind, sites[number]], layout.starts[kind, sites[number] + 1]):
            item = layout.items[at]
            if layout.corridors:
                _recount_corridor(layout, state, item)
            else:
                _count(layout, state, item, state.on[layout.arcs[item, 0]] and state.on[layout.arcs[item, 1]])


@compiled
def _undo(layout: Layout, state: State, flips: Ints, count: int) -> None:
    for entry in range(state.sizes[1] - 1, -1, -1):
        arc = state.journal[entry]
        _toggle(layout, state, arc)
        stop = layout.arcs[arc, 3]
        if state.counted[arc] or state.path_arc[1, stop] == arc:
            state.path_arc[1, stop] = arc if state.counted[arc] else -1
    for number in range(count):
        _flip(layout, state, flips[number])


@compiled
def _pick(layout: Layout, kind: int, site: int, chance: float) -> int:
    start, end = layout.starts[kind, site], layout.starts[kind, site + 1]
    return layout.items[start + int(chance * (end - start))] if end > start else site


@compiled
def _set(layout: Layout, state: State, flips: Ints, count: int, site: int, wanted: bool) -> int:
    """Choose or drop a site, dropping any that conflict with it; return the new number of flips."""
    if state.on[site] == wanted or not layout.free[site]:
        return count
    for at in range(layout.starts[CONFLICTS, site], layout.starts[CONFLICTS, site + 1]):
        if wanted and state.on[layout.items[at]] and count < MOST_FLIPS:
            flips[count] = layout.items[at]
            _flip(layout, state, flips[count])
            count += 1
    if count < MOST_FLIPS:
        flips[count] = site
        _flip(layout, state, site)
        count += 1
    return count


@compiled
def _move(layout: Layout, state: State, flips: Ints, luck: Floats) -> int:
    """Drop nothing, a site or a pair; then add nothing, a site or a pair."""
    chosen, count = state.sizes[0], 0
    anywhere = state.order[int(luck[0] * len(state.order))]
    dropped = state.order[int(luck[1] * chosen)]
    anchor = state.order[int(luck[2] * chosen)]
    if luck[3] < 0.7:
        count = _set(layout, state, flips, count, dropped, False)
        if luck[3] < 0.12:
            count = _set(layout, state, flips, count, _pick(layout, PARTNERS, dropped, luck[2]), False)
    if luck[4] < 0.8:
        if luck[4] < 0.3:
            added = _pick(layout, PARTNERS, anchor, luck[5])
        else:
            added = _pick(layout, NEAR, dropped, luck[5]) if luck[4] < 0.55 else anywhere
        count = _set(layout, state, flips, count, added, True)
        if luck[4] > 0.68 or luck[4] < 0.05:
            count = _set(layout, state, flips, count, _pick(layout, PARTNERS, added, luck[6]), True)
    return count


@compiled
def _keep(state: State) -> None:
    state.best_value[0] = state.totals[VALUE]
    for site in range(len(state.on)):
        state.best_on[site] = state.on[site]
    for arc in range(len(state.counted)):
        state.best_counted[arc] = state.counted[arc]


@njit(cache=True, nogil=True, **_OPTIONS)
def anneal_steps(
    layout: Layout, state: State, flips: Ints, luck: Floats, heat: float, limits: Floats
) -> None:
    """Make one move for each row of `luck`, but for the first, which takes stock.

    The search may break limits, and only plans that break none are kept. A limit's price applies at the
    limit itself, fades over a width on the safe side, and climbs on the other. `limits` has rows for
    price, width, and a tally of the moves that ended on the wrong side.
    """
    if state.sizes[2]:
        _recount(layout, state, flips, state.sizes[2])
        state.sizes[2] = 0
    current = -np.inf
    for step in range(len(luck)):
        state.sizes[1] = 0
        count = _move(layout, state, flips, luck[step]) if step else 0
        _recount(layout, state, flips, count)
        merit, allowed = state.totals[VALUE], True
        for limit in range(1, len(state.totals)):
            short = (layout.least[limit] - state.totals[limit]) / limits[1, limit]
            merit -= limits[0, limit] * limits[1, limit] * max(1 + short, 0.0) ** 2 / 2
            allowed &= short <= 0
        if allowed and state.totals[VALUE] > state.best_value[0]:
            _keep(state)
        if merit >= current + heat * np.log(luck[step, 7]):
            current = merit
        else:
            _undo(layout, state, flips, count)
        for limit in range(1, len(state.totals)):
            limits[2, limit] += state.totals[limit] < layout.least[limit]
