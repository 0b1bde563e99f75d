"""Volumes and routes for links that have none: from the source's demand, else from the map alone."""

from dataclasses import replace

import numpy as np

from slp.graph import Demand, Floats, Network, Routes
from slp.network.defaults import BUSY_LOCAL_VPH, is_main, typical_volume_vph
from slp.network.paths import Router
from slp.traffic.modelled.assignment import Delay, assign
from slp.traffic.modelled.expected import CITY_DENSITY, VolumeModel, street_density
from slp.traffic.modelled.gravity import gravity_trips, zone_pairs
from slp.traffic.modelled.zones import Zones, find_zones, routable_links
from slp.traffic.routes import link_flows, routes_of

# Real demand deserves a tight equilibrium; guessed demand does not.
DEMAND_GAP, MAP_GAP = 1e-5, 0.01
_DEMAND_WORK, _ROUNDS_WITH_VOLUMES, _ROUNDS_FROM_MAP = 3e8, 15, 6
MAP_ROUTES = 20_000
# A map's capacities are guesses, so its delay curve is gentler than the usual 0.15 and 4.
MAP_DELAY = {"bpr_factor": 0.5, "bpr_power": 2.0}


def with_volumes(network: Network, *, may_guess_demand: bool, classes_known: bool = True) -> Network:
    """Return the network with a volume on every link, and with routes where they can be had."""
    links = network.links
    if network.routes is not None and len(network.routes):
        return _filled(network, link_flows(network.routes, len(links)), "modelled")
    timed = links["free_time_s"].notna().all()
    if network.demand is not None:
        return _from_demand(network, network.demand, timed=timed)
    if may_guess_demand and timed and network.crs is not None:
        return _from_map(network, classes_known=classes_known)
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


def _from_map(network: Network, *, classes_known: bool) -> Network:
    links, model = network.links, VolumeModel()
    # Without classes, a map of every street cannot be told from one of main roads alone.
    density = street_density(network) if classes_known else None
    expected_vph = model.expected_vph(
        links, np.full(len(links), CITY_DENSITY) if density is None else density
    )
    unknown = links["volume_vph"].isna().any()
    if unknown and density is None:
        network = network.noting(
            "The map does not show which streets are local, so its volumes are those of a city: "
            "in a small town or the countryside they are too high until counts are given."
        )
    assigned = assign_map(network, np.where(links["volume_vph"].notna(), links["volume_vph"], expected_vph))
    if assigned is None:
        return _filled(network, expected_vph, "default")
    flow_vph, routes, zones = assigned
    if unknown:
        network = network.noting(
            f"Modelled volumes are estimates for a peak hour: {1 - model.assigned_share:.0%} the volume "
            f"expected from class, lanes and street density, and {model.assigned_share:.0%} the flow of "
            f"trips between {(~zones.gateway).sum()} zones and {zones.gateway.sum()} gateways. "
            "Local streets that no route uses keep the expected volume, labelled default."
        )
    network = replace(network, routes=routes).noting("Routes are modelled from the map, not observed.")
    main = is_main(links)
    source = np.where(main | (flow_vph > 0), "modelled", "default")
    return _filled(network, model.blended_vph(expected_vph, flow_vph, main), source)


def assign_map(network: Network, expected_vph: Floats) -> tuple[Floats, Routes, Zones] | None:
    """Return the link flows and routes of a gravity model's trips, or None if the map is a single zone."""
    links = network.links
    zones = find_zones(network, expected_vph)
    if len(zones.node) < 2:
        return None
    known = links["volume_vph"].notna()
    # A guessed capacity says less than the expected volume, so drivers spread out once a road exceeds that.
    capacity_vph = links["capacity_vph"].where(known, np.maximum(expected_vph, BUSY_LOCAL_VPH))
    delay = Delay.of(links.assign(capacity_vph=capacity_vph, **MAP_DELAY))
    origin, destination = zone_pairs(zones)
    router = Router(network, origin, destination, routable_links(network, zones))
    trips = gravity_trips(network, zones, router, expected_vph)
    rounds = _ROUNDS_WITH_VOLUMES if known.any() else _ROUNDS_FROM_MAP
    flow_vph = assign(router, delay, trips, MAP_GAP, rounds).flow_vph
    # At equilibrium a slip road ties with the main line beside it: the one that is quicker when empty wins.
    cost_s = (delay.cost_s(flow_vph) + delay.free_time_s) / 2
    return flow_vph, routes_of(router, Demand(origin, destination, trips), cost_s, MAP_ROUTES), zones
