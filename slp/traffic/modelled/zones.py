"""Where a map's trips begin and end: zones inside it, and gateways where main roads leave it."""

from dataclasses import dataclass

import numpy as np
import shapely
from geopandas import GeoDataFrame
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from slp.graph import ROAD_CLASSES, Flags, Floats, Ints, Network
from slp.network.defaults import class_ranks, is_main
from slp.network.paths import Router
from slp.network.topology import neighbour_counts, sums_by
from slp.traffic.modelled.expected import built_up_m, has_frontage

MAX_ZONES = 256
MAX_GATEWAYS = 200
STREET_M_PER_ZONE = 1500.0
_PRIMARY, _LOCAL = ROAD_CLASSES.index("primary"), ROAD_CLASSES.index("local")
_PROBES = 24
_BUILDING_REACH_M, _LEAST_BUILT_SHARE = 400.0, 0.5


@dataclass(frozen=True)
class Zones:
    """Zones and gateways, each at one node.

    A gateway's `sends` and `receives` are vehicles an hour. An inner zone's are its share of the activity.
    """

    node: Ints
    sends: Floats
    receives: Floats
    gateway: Flags
    fast: Flags


def find_zones(network: Network, expected_vph: Floats) -> Zones:
    """Return the zones and gateways, given a first idea of each link's volume."""
    inner, activity = _inner_zones(network)
    outer, sends, receives, fast = _gateways(network, expected_vph)
    return Zones(
        node=np.r_[inner, outer],
        sends=np.r_[activity, sends],
        receives=np.r_[activity, receives],
        gateway=np.r_[np.zeros(len(inner), bool), np.ones(len(outer), bool)],
        fast=np.r_[np.zeros(len(inner), bool), fast],
    )


def routable_links(network: Network, zones: Zones) -> Flags:
    """Return the main roads, and those local streets that trips between zones need or prefer."""
    probes = zones.node[:: max(1, len(zones.node) // _PROBES)]
    origin, destination = np.repeat(probes, len(zones.node)), np.tile(zones.node, len(probes))
    cost, trips = network.links["free_time_s"].to_numpy(), np.ones(len(origin))
    links = network.links
    mirrored = Network(network.nodes, links.assign(from_node=links["to_node"], to_node=links["from_node"]))
    used = sum(Router(each, origin, destination).load(cost, trips)[0] for each in (network, mirrored))
    return is_main(links) | (used > 0)


def _inner_zones(network: Network) -> tuple[Ints, Floats]:
    """Return zones of equal activity, made by repeated halving. Streets and buildings stand for activity."""
    links, xy = network.links, network.node_xy
    start, end = links["from_node"].to_numpy(), links["to_node"].to_numpy()
    rank = class_ranks(links)
    fronted = has_frontage(links)
    if not fronted.any():
        fronted = np.ones(len(links), bool)
    street_m = built_up_m(links) * fronted
    mass = sums_by(np.r_[start, end], np.r_[street_m, street_m] / 2, len(xy))
    populated = np.flatnonzero(mass > 0)
    if not len(populated):
        return populated, mass[populated]
    # Dense streets carry taller buildings: activity grows faster than street length.
    cell = np.unique(xy[populated] // 400, axis=0, return_inverse=True)[1].ravel()
    mass[populated] *= np.sqrt(np.bincount(cell, mass[populated]))[cell]
    mass[populated] = _with_buildings(mass[populated], xy[populated], cell, network.surroundings.buildings)
    parts = [populated]
    while len(parts) * 2 <= min(MAX_ZONES, max(8, street_m.sum() / STREET_M_PER_ZONE)) and len(parts) < len(
        populated
    ):
        parts = [half for part in parts for half in _halves(part, xy, mass)]
    centres = np.array([np.average(xy[part], axis=0, weights=mass[part]) for part in parts])
    anchors = _anchors(start, end, fronted, rank, len(xy))
    node, zone = np.unique(anchors[KDTree(xy[anchors]).query(centres)[1]], return_inverse=True)
    activity = np.bincount(zone, [mass[part].sum() for part in parts])
    return node, activity / activity.sum()


def _with_buildings(mass: Floats, xy: Floats, cell: Ints, buildings: GeoDataFrame | None) -> Floats:
    """Move half of the activity to where the buildings' ground area is, if most of the map has buildings."""
    if buildings is None or buildings.empty:
        return mass
    shapes = buildings.geometry.to_numpy()
    corners = shapely.bounds(shapes)
    distance_m, nearest = KDTree(xy).query((corners[:, :2] + corners[:, 2:]) / 2)
    area_m2 = sums_by(nearest, shapely.area(shapes) * (distance_m < _BUILDING_REACH_M), len(xy))
    mapped = (np.bincount(cell, area_m2) > 0)[cell]
    if mass[area_m2 > 0].sum() < _LEAST_BUILT_SHARE * mass.sum():
        return mass
    # A cell with streets and no building at all has more likely not been mapped.
    return np.where(mapped, (mass + area_m2 * mass[mapped].sum() / area_m2.sum()) / 2, mass)


def _halves(part: Ints, xy: Floats, mass: Floats) -> list[Ints]:
    if len(part) < 2:
        return [part]
    ordered = part[np.argsort(xy[part, np.argmax(xy[part].std(axis=0))], kind="stable")]
    middle = np.searchsorted(np.cumsum(mass[ordered]), mass[part].sum() / 2)
    return np.split(ordered, [int(np.clip(middle, 1, len(part) - 1))])


def _anchors(start: Ints, end: Ints, fronted: Flags, rank: Ints, node_count: int) -> Ints:
    """Return nodes from which a zone's trips can go and come back, by choice where streets meet."""
    graph = coo_array((np.ones(len(start)), (start, end)), shape=(node_count, node_count))
    component = connected_components(graph, connection="strong")[1]
    size = np.bincount(component)[component]
    suitable = np.zeros(node_count, bool)
    suitable[start[fronted]] = suitable[end[fronted]] = True
    on_main = np.zeros(node_count, bool)
    on_main[start[fronted & (rank < _LOCAL)]] = True
    for wish in (size >= 0.05 * size.max(), neighbour_counts(start, end, node_count) >= 3, on_main):
        if (suitable & wish).sum() >= 0.05 * suitable.sum():
            suitable &= wish
    return np.flatnonzero(suitable)


def _gateways(network: Network, expected_vph: Floats) -> tuple[Ints, Floats, Floats, Flags]:
    """Return the dead ends of main roads: the map's edge has cut them, or they lead to a destination."""
    links, count = network.links, len(network.nodes)
    start, end = links["from_node"].to_numpy(), links["to_node"].to_numpy()
    volume = expected_vph * is_main(links)
    loose = neighbour_counts(start, end, count) == 1
    sends = np.bincount(start, volume, count) * (loose | (np.bincount(end, minlength=count) == 0))
    receives = np.bincount(end, volume, count) * (loose | (np.bincount(start, minlength=count) == 0))
    node = np.argsort(-(sends + receives), kind="stable")[:MAX_GATEWAYS]
    node = np.sort(node[(sends + receives)[node] > 0])
    trunk = class_ranks(links) < _PRIMARY
    return node, sends[node], receives[node], np.isin(node, np.r_[start[trunk], end[trunk]])
