"""Simulated annealing over sites, for every model in both modes."""

import math

import numpy as np

from slp.optimize import moves
from slp.optimize.clock import Clock
from slp.optimize.model import Choice, Model
from slp.optimize.problem import Flags, Floats, Ints, Ragged

STAGES = 400
# Temperatures, as shares of what one site is worth.
HOT, WARM, COLD = 0.35, 0.1, 0.008
# How far, in sites, the search may stray from a limit. Ending wide finds the best value for money, and
# ending narrow the best fit to the limit, so runs take turns.
FIRST_WIDTH, LAST_WIDTHS = 40.0, (1.0, 5.0, 2.0)
PRICE_STEP = 0.3
# How much of its routes' worth a corridor arc is credited with, since other arcs cover most of them too.
ROUTE_CREDIT = 0.02


def anneal(
    model: Model, steps: int, seed: int, number: int, clock: Clock, start: Flags | None = None
) -> Choice | None:
    """Return the best allowed plan that run `number` meets, if any. From a `start`, it begins cooler."""
    on = model.must if start is None else model.must | (start & model.allowed)
    layout = _layout(model)
    state, rng = _state(model, layout, on), np.random.default_rng([seed, number])
    flips = np.concatenate([np.flatnonzero(on), np.zeros(moves.MOST_FLIPS, np.int64)])
    if not len(state.order):
        moves.anneal_steps(layout, state, flips, np.full((1, 8), 0.5), 1.0, np.ones((3, 7)))
        return model.choice(state.on, state.counted)
    worth, per_site = _site_worth(model), _amounts_per_site(model)
    usual = worth / per_site
    limits = np.array([usual, per_site, 0 * usual])
    stages = min(STAGES, steps // 50 + 1)
    heats = worth * np.geomspace(HOT if start is None else WARM, COLD, stages)
    widths = np.geomspace(FIRST_WIDTH, LAST_WIDTHS[number % len(LAST_WIDTHS)], stages)
    for heat, width in zip(heats, widths, strict=True):
        luck = rng.uniform(1e-12, 1, (steps // stages + 2, 8))
        limits[1], limits[2] = width * per_site, 0
        moves.anneal_steps(layout, state, flips, luck, heat, limits)
        # Each price settles where its limit is broken half of the time, so the search works along the limit.
        change = np.exp(PRICE_STEP * (limits[2] / len(luck) - 0.5))
        limits[0] = np.clip(limits[0] * change, usual * 1e-4, usual * 1e4)
        if clock.expired:
            break
    return model.choice(state.best_on, state.best_counted) if state.best_value[0] > -math.inf else None


def _plan_size(model: Model) -> float:
    """Return a rough number of free sites in a good plan."""
    free = model.allowed & ~model.must
    money = (model.budget - model.cost[model.must].sum()) / max(model.cost[free].mean(), 1e-12)
    return max(
        min(free.sum() / (8 if model.corridors else 2), money, model.sensors - model.new[model.must].sum()), 1
    )


def _per_site(model: Model, amount: Floats) -> float:
    """Return about what the last site of a good plan adds of an amount that arcs carry."""
    arcs, size = model.arcs, int(_plan_size(model))
    if model.corridors:
        # Arcs at one stop are alternatives, so only the best counts.
        order = np.argsort(-amount, kind="stable")
        best = order[np.unique(arcs.first_checkpoint[order], return_index=True)[1]]
        arcs, amount = arcs.take(best), amount[best]
    at_site = np.bincount(arcs.tail, np.maximum(amount, 0), len(model.must))[model.allowed & ~model.must]
    return float(np.sort(at_site)[::-1][: 4 * size].mean())


def _site_worth(model: Model) -> float:
    """Return the scale of the objective's steps, from which the temperatures follow."""
    routes = model.route_gain * model.routes.count.sum() / _plan_size(model) ** 1.5 / 2
    own = np.abs(model.site_gain[model.allowed & ~model.must]).mean()
    return max(_per_site(model, model.arcs.gain) + routes, own) or 1.0


def _amounts_per_site(model: Model) -> Floats:
    amounts = np.ones(7)
    amounts[moves.MONEY] = model.cost[model.allowed & ~model.must].mean()
    amounts[moves.VOLUME] = _per_site(model, model.arcs.volume)
    amounts[moves.ACCURACY] = _per_site(model, np.abs(model.arcs.accuracy))
    amounts[moves.ROUTES] = model.routes.count.sum() / _plan_size(model) ** 1.5
    return np.where(amounts > 0, amounts, 1.0)


def _layout(model: Model) -> moves.Layout:
    arcs, routes, sites = model.arcs, model.routes, len(model.must)
    each, ends = np.arange(len(arcs)), np.concatenate([arcs.tail, arcs.head])
    stops, where, stop = np.unique(
        np.concatenate([arcs.first_checkpoint, arcs.last_checkpoint]), return_index=True, return_inverse=True
    )
    first, last, stop_site = stop[: len(arcs)], stop[len(arcs) :], ends[where]
    crossed = (
        np.cumsum(np.bincount(first, minlength=len(stops)) - np.bincount(last, minlength=len(stops))) > 0
    )
    corridor: Ints = np.cumsum(~crossed) - ~crossed

    partners = near = _both_ways(arcs.tail, arcs.head, sites)
    if model.corridors:
        beside = [np.flatnonzero(corridor[step:] == corridor[:-step]) for step in (1, 2)]
        near = _both_ways(
            stop_site[np.concatenate(beside)],
            stop_site[np.concatenate([beside[0] + 1, beside[1] + 2])],
            sites,
        )
    elif model.arcs_per_route == 2:
        passed, same = arcs.tail[routes.arcs.items], np.diff(routes.arcs.row_of_item) == 0
        partners = near = _both_ways(passed[:-1][same], passed[1:][same], sites)
    lists = {
        moves.ARCS: _distinct(ends, np.tile(each, 2), sites),
        moves.PARTNERS: partners,
        moves.NEAR: near,
        moves.CONFLICTS: _both_ways(model.conflicts[:, 0], model.conflicts[:, 1], sites),
        moves.IN_DISTRICTS: Ragged.grouped(model.districts.items, model.districts.row_of_item, sites),
        moves.CORRIDORS: _distinct(stop_site, corridor, sites),
        moves.ROUTES_OF_ARC: Ragged.grouped(routes.arcs.items, routes.arcs.row_of_item, len(arcs)),
        moves.ARCS_INTO_STOP: Ragged.grouped(last, each, len(stops)),
    }
    starts, offset = np.zeros((len(lists), max(map(len, lists.values())) + 1), np.int64), 0
    for kind, rows in lists.items():
        starts[kind, : len(rows) + 1] = rows.starts + offset
        offset += len(rows.items)
    least = [0, -model.budget, -model.sensors, model.min_volume, model.min_accuracy, model.min_routes, 0]
    return moves.Layout(
        starts,
        np.concatenate([rows.items for rows in lists.values()]).astype(np.int64),
        np.column_stack([arcs.tail, arcs.head, first, last]),
        np.column_stack([arcs.gain, arcs.volume, arcs.accuracy, _arc_worth(model)]),
        np.column_stack([model.site_gain, -model.cost, -model.new.astype(float)]),
        np.column_stack([routes.count, routes.toll]),
        model.allowed & ~model.must,
        stop_site,
        np.concatenate([[0], np.flatnonzero(~crossed) + 1]),
        np.array(least, float),
        float(model.route_gain),
        model.arcs_per_route,
        model.corridors,
    )


def _arc_worth(model: Model) -> Floats:
    """Return how corridor arcs rank against those they overlap: by gain, else by what the limits ask for."""
    arcs, driven = model.arcs, model.routes.arcs
    routes = np.bincount(driven.items, model.routes.count[driven.row_of_item], len(arcs))
    worth = arcs.gain + ROUTE_CREDIT * model.route_gain * routes
    if not arcs.gain.any():
        worth = arcs.volume * (model.min_volume > 0) + ROUTE_CREDIT * routes / max(
            model.routes.count.sum(), 1
        )
        worth += 0.2 * arcs.accuracy * (model.min_accuracy > -math.inf)
    return worth + 1e-12


def _distinct(row: Ints, item: Ints, rows: int) -> Ragged:
    width = int(item.max(initial=0)) + 1
    return Ragged.grouped(*np.divmod(np.unique(row * width + item), width), rows)


def _both_ways(one: Ints, other: Ints, sites: int) -> Ragged:
    return _distinct(np.concatenate([one, other]), np.concatenate([other, one]), sites)


def _state(model: Model, layout: moves.Layout, on: Flags) -> moves.State:
    sites, arcs, stops = len(on), len(model.arcs), len(layout.stop_site)
    order = np.concatenate([np.flatnonzero(layout.free & on), np.flatnonzero(layout.free & ~on)])
    place = np.zeros(sites, np.int64)
    place[order] = np.arange(len(order))
    served = model.kept if model.corridors else on
    lacking = model.district_minimum - model.districts.count(served)
    totals = np.zeros(7)
    totals[:3] = layout.site_amounts[on].sum(axis=0)
    totals[moves.ROUTES], totals[moves.DISTRICTS] = model.sure_routes, -np.maximum(lacking, 0).sum()
    return moves.State(
        on=on.copy(),
        counted=np.zeros(arcs, bool),
        hits=np.zeros(len(model.routes), np.int64),
        served=served.astype(np.int64),
        lacking=lacking.astype(np.int64),
        totals=totals,
        order=order,
        place=place,
        sizes=np.array([(layout.free & on).sum(), 0, on.sum()]),
        journal=np.zeros(2 * arcs + 1, np.int64),
        path_worth=np.zeros(stops),
        path_arc=np.full((2, stops), -1),
        best_on=on.copy(),
        best_counted=np.zeros(arcs, bool),
        best_value=np.full(1, -np.inf),
    )
