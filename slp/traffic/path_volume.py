"""How much traffic drives a path from end to end."""

from collections.abc import Sequence

import numpy as np
from geopandas import GeoDataFrame
from scipy.sparse import csr_array

from slp.graph import Floats, Ints, Network
from slp.traffic.routes import link_flows

# A vehicle that joins the road this near a sensor is still detected there.
JOINING_M = 60.0
# Traffic that no route explains leaves its road at a steady rate: 63% of it within this distance.
STAYS_M, STAYS_ON_MOTORWAY_M = 3000.0, 8000.0


def passing_along(network: Network, paths: Sequence[Ints]) -> Floats:
    """Return the vehicles an hour that pass both ends of each path, given as its links in order."""
    links, routes = network.links, network.routes
    volume, leaving = links["volume_vph"].to_numpy(), leaving_per_m(links) * links["length_m"].to_numpy()
    volume_vph = np.array([volume[path].min() for path in paths])
    staying = np.exp(-np.nan_to_num([leaving[path].sum() for path in paths]))
    if routes is None or not len(paths):
        return volume_vph * staying
    shape = (len(routes), len(links))
    drives = csr_array((np.ones(len(routes.links)), routes.links, routes.starts), shape=shape).tocsc()
    both_ends = drives[:, [path[0] for path in paths]].multiply(drives[:, [path[-1] for path in paths]])
    flows = link_flows(routes, len(links))
    return blended_volume_vph(
        volume_vph, np.array([flows[path].min() for path in paths]), routes.volume_vph @ both_ends, staying
    )


def leaving_per_m(links: GeoDataFrame) -> Floats:
    """Return the share of unrouted traffic that leaves each link's road in a metre."""
    return np.where(links["road_class"] == "motorway", 1 / STAYS_ON_MOTORWAY_M, 1 / STAYS_M)


def blended_volume_vph(
    volume_vph: Floats, routed_vph: Floats, through_vph: Floats, staying: Floats
) -> Floats:
    """Return the through volume: routed traffic by its routes, the rest by the share `staying`."""
    explained_vph = np.minimum(routed_vph, volume_vph)
    routed_share = np.minimum(through_vph, routed_vph) / np.maximum(routed_vph, 1e-9)
    return routed_share * explained_vph + (volume_vph - explained_vph) * staying
