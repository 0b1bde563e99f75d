"""How much traffic passes both ends of paths that may turn, and may share links."""

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from slp.graph import Floats, Ints, Network, Routes
from slp.segments.corridors import Corridors, turn_losses
from slp.segments.through_volume import least_along
from slp.traffic.path_volume import JOINING_M, blended_volume_vph, leaving_per_m
from slp.traffic.routes import link_flows

# A path that keeps this share of its traffic at junctions goes straight on.
_STRAIGHT_ON = 0.999


def path_volume_vph(table: pd.DataFrame, corridors: Corridors, network: Network) -> Floats:
    """Return the vehicles an hour that pass both ends of each stretch, from `start_m` to `end_m`.

    Along one road this is a segment's passing volume. Routes are too coarse a sample of turning traffic, so
    for a path that turns they count for half, and the turning shares of its junctions for the other half.
    """
    links, routes = network.links, network.routes
    start_m, end_m, length_m = (table[name].to_numpy() for name in ("start_m", "end_m", "length_m"))
    trim_m = np.minimum(JOINING_M, length_m / 3)
    first, last = corridors.member_at(start_m + trim_m), corridors.member_at(end_m - trim_m)
    link_vph = links["volume_vph"].to_numpy()
    volume_vph = least_along(corridors, link_vph, first, last)
    lost_so_far = np.cumsum(turn_losses(network, corridors))
    turning = np.exp(lost_so_far[first] - lost_so_far[last])
    following = np.minimum(link_vph[corridors.link[first]] * turning / np.maximum(volume_vph, 1e-9), 1)
    staying = following * np.exp(-corridors.integral(leaving_per_m(links), start_m, end_m))
    if routes is None:
        return volume_vph * staying
    routed_vph = least_along(corridors, link_flows(routes, len(links)), first, last)
    through_vph = _routed_over(routes, corridors.link[first], corridors.link[last], len(links))
    by_routes_vph = blended_volume_vph(volume_vph, routed_vph, through_vph, staying)
    return np.where(turning < _STRAIGHT_ON, (by_routes_vph + volume_vph * staying) / 2, by_routes_vph)


def _routed_over(routes: Routes, first_link: Ints, last_link: Ints, link_count: int) -> Floats:
    """Return the volume of the routes that drive each first link, and later its last one."""
    wanted = np.zeros(link_count, bool)
    wanted[first_link] = wanted[last_link] = True
    step = np.flatnonzero(wanted[routes.links])
    route = np.searchsorted(routes.starts, step, side="right") - 1
    when = csr_array((step + 1, (routes.links[step], route)), shape=(link_count, len(routes)))
    entered, left = when[first_link], when[last_link]
    both = entered.multiply(left > 0), left.multiply(entered > 0)
    return (both[0] > 0) @ routes.volume_vph - (both[0] > both[1]) @ routes.volume_vph
