"""Volumes and routes for links that have none: from the source's demand, else from the map alone."""

from dataclasses import replace

import numpy as np

from slp.graph import Demand, Floats, Network
from slp.network.defaults import is_main, typical_volume_vph
from slp.network.paths import Router
from slp.traffic.modelled.assignment import Delay, assign
from slp.traffic.modelled.gravity import gravity_trips, zone_pairs
from slp.traffic.modelled.zones import find_zones, routable_links
from slp.traffic.routes import link_flows, routes_of

# Real demand deserves a tight equilibrium; guessed demand does not.
DEMAND_GAP, MAP_GAP = 1e-5, 0.01
_DEMAND_WORK, _MAP_ROUNDS = 3e8, 15
MAP_ROUTES = 20_000
# Zones are coarse, and miss the short trips that every road has: the typical volume stands for those.
TYPICAL_WEIGHT = 0.45
# A map's capacities are guesses, so its delay curve is gentler than the usual 0.15 and 4.
MAP_DELAY = {"bpr_factor": 0.5, "bpr_power": 2.0}


def with_volumes(network: Network, *, may_guess_demand: bool) -> Network:
    """Return the network with a volume on every link, and with routes where they can be had."""
    links = network.links
    if network.routes is not None and len(network.routes):
        return _filled(network, link_flows(network.routes, len(links)), "modelled")
    timed = links["free_time_s"].notna().all()
    if network.demand is not None:
        return _from_demand(network, network.demand, timed=timed)
    if may_guess_demand and timed and network.crs is not None:
        return _from_map(network)
    return _filled(network, typical_volume_vph(links), "default")


def _filled(network: Network, volume_vph: Floats, source: str | np.ndarray) -> Network:
    links = network.links
    known = links["volume_vph"].notna()
    return replace(
        network,
        links=links.assign(
            volume_vph=links["volume_vph"].where(known, volume_vph),
            volume_source=links["volume_source"].where(known, source),
        ),
    )


def _from_demand(network: Network, demand: Demand, *, timed: bool) -> Network:
    links = network.links
    if not timed:
        # With no times or lengths, the drawing is all there is to route by.
        links = links.assign(free_time_s=[line.length for line in links.geometry])
    router, delay = Router(network, demand.origin, demand.destination), Delay.of(links)
    flow = links["volume_vph"].to_numpy()
    if np.isnan(flow).any():
        rounds = int(np.clip(_DEMAND_WORK / max(router.work, 1), 20, 2000))
        equilibrium = assign(router, delay, demand.volume_vph, DEMAND_GAP, rounds)
        flow = equilibrium.flow_vph
        network = network.noting(
            f"Modelled volumes are the given demand at user equilibrium (relative gap {equilibrium.gap:.1e})."
        )
    routes = routes_of(router, demand, delay.cost_s(flow))
    stranded = demand.volume_vph[demand.origin != demand.destination].sum() - routes.volume_vph.sum()
    if stranded > 1e-6 * demand.volume_vph.sum():
        network = network.noting(
            warnings=(
                f"{stranded:,.0f} trips an hour have no path and are left out: look for missing links.",
            )
        )
    network = network.noting("Each route is its OD pair's quickest path at the links' volumes.")
    return _filled(replace(network, routes=routes), flow, "modelled")


def _from_map(network: Network) -> Network:
    links = network.links
    typical_vph = typical_volume_vph(links)
    expected_vph = np.where(links["volume_vph"].notna(), links["volume_vph"], typical_vph)
    zones = find_zones(network, expected_vph)
    if len(zones.node) < 2:
        return _filled(network, typical_vph, "default")
    routable = routable_links(network, zones)
    origin, destination = zone_pairs(zones)
    router, delay = Router(network, origin, destination, routable), Delay.of(links.assign(**MAP_DELAY))
    trips = gravity_trips(network, zones, router, expected_vph)
    equilibrium = assign(router, delay, trips, MAP_GAP, _MAP_ROUNDS)
    flow = equilibrium.flow_vph
    # At equilibrium a slip road ties with the main line beside it: the one that is quicker when empty wins.
    cost_s = (delay.cost_s(flow) + delay.free_time_s) / 2
    routes = routes_of(router, Demand(origin, destination, trips), cost_s, MAP_ROUTES)
    blended_vph = TYPICAL_WEIGHT * typical_vph + (1 - TYPICAL_WEIGHT) * flow
    # A local street in the assignment stands for its many neighbours that are not.
    blended_vph = np.where(is_main(links), blended_vph, np.sqrt(typical_vph * blended_vph))
    modelled = is_main(links) | (flow > 0)
    if links["volume_vph"].isna().any():
        network = network.noting(
            "Modelled volumes are estimates for a peak hour: gravity demand between "
            f"{(~zones.gateway).sum()} zones and {zones.gateway.sum()} gateways, assigned to equilibrium "
            f"(relative gap {equilibrium.gap:.1%}), then blended with typical volumes by class and lanes. "
            "Local streets that no route uses keep the typical volume, labelled default."
        )
    network = replace(network, routes=routes).noting("Routes are modelled from the map, not observed.")
    return _filled(
        network, np.where(modelled, blended_vph, typical_vph), np.where(modelled, "modelled", "default")
    )
