"""Trips between zones and gateways, by a doubly constrained gravity model."""

import numpy as np

from slp.graph import Floats, Network
from slp.network.defaults import is_main
from slp.network.paths import Router
from slp.traffic.modelled.assignment import dot
from slp.traffic.modelled.zones import Zones

# Trips thin out with travel time: by a factor e in this many seconds.
TOWN_DECAY_S = 600.0
# Who comes in on a motorway has chosen a long trip, and is likely to leave on one.
FAST_DECAY_S = 1500.0
FAST_THROUGH_ODDS = 6.0
_BALANCING_ROUNDS = 30
_FITTING_ROUNDS = 3


def zone_pairs(zones: Zones) -> tuple[np.ndarray, np.ndarray]:
    """Return the origin and destination nodes of the trip matrix, row by row."""
    return np.repeat(zones.node, len(zones.node)), np.tile(zones.node, len(zones.node))


def gravity_trips(network: Network, zones: Zones, router: Router, expected_vph: Floats) -> Floats:
    """Return each pair's trips an hour, so many that main roads carry the expected vehicle-km in all."""
    links, count = network.links, len(zones.node)
    free_time_s = links["free_time_s"].to_numpy()
    time_s = router.load(free_time_s, np.zeros(count * count))[1].reshape(count, count)
    appeal = _appeal(zones, time_s, network.node_xy[zones.node])
    main_m = links["length_m"].to_numpy() * is_main(links)
    expected_m = dot(expected_vph, main_m)
    inner_vph = max(expected_m / 5000, 1.0)
    # Zones must at least take in part of what the gateways bring, or everything would be through traffic.
    least_vph = 0.5 * zones.sends[zones.gateway].sum()
    for _ in range(_FITTING_ROUNDS):
        trips = _balanced(appeal, zones, max(inner_vph, least_vph)).ravel()
        driven_m = dot(router.load(free_time_s, trips)[0], main_m)
        inner_vph = max(inner_vph, least_vph) * np.clip(expected_m / max(driven_m, 1.0), 0.3, 3) ** 1.5
    return trips


def _appeal(zones: Zones, time_s: Floats, xy: Floats) -> Floats:
    appeal = np.exp(-time_s / np.where(zones.fast[:, None] | zones.fast, FAST_DECAY_S, TOWN_DECAY_S))
    appeal[zones.fast[:, None] & zones.fast] *= FAST_THROUGH_ODDS
    # Nobody enters the map only to turn round: through trips must make headway across it.
    apart_m = np.linalg.norm(xy[:, None] - xy, axis=2)
    through = zones.gateway[:, None] & zones.gateway
    across_m = max(float(np.quantile(apart_m, 0.75)), 1.0)
    appeal[through] *= np.minimum(apart_m[through] / across_m, 1) ** 2
    np.fill_diagonal(appeal, 0)
    return appeal


def _balanced(appeal: Floats, zones: Zones, inner_vph: float) -> Floats:
    scale = np.where(zones.gateway, 1.0, inner_vph)
    sends, receives = zones.sends * scale, zones.receives * scale
    column = receives
    for _ in range(_BALANCING_ROUNDS):
        row = sends / np.maximum(np.einsum("ij,j", appeal, column), 1e-30)
        column = receives / np.maximum(np.einsum("i,ij", row, appeal), 1e-30)
    return appeal * row[:, None] * column
