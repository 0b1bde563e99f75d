"""Which junctions have traffic signals."""

from dataclasses import replace

import numpy as np
import shapely
from scipy.spatial import KDTree

from slp.graph import Network
from slp.network.topology import neighbour_counts

# Signals are mapped at the stop line, some way before the junction's node.
SIGNAL_REACH_M = 40.0


def with_signals(network: Network) -> Network:
    """Return the network with the junction nearest to each known signal marked."""
    poles = network.surroundings.poles
    if poles is None or network.crs is None:
        return network
    links = network.links
    roads = links[links["road_class"] != "connector"]
    degree = neighbour_counts(roads["from_node"].to_numpy(), roads["to_node"].to_numpy(), len(network.nodes))
    degree[links.loc[(links["road_class"] == "motorway") & ~links["ramp"], "to_node"]] = 0
    junctions = np.flatnonzero(degree >= 3)
    signals = shapely.get_coordinates(poles.geometry[poles["kind"] == "signal"].to_numpy())
    if not (len(junctions) and len(signals)):
        return network
    distance, nearest = KDTree(network.node_xy[junctions]).query(signals)
    signal = network.nodes["signal"].to_numpy().copy()
    signal[junctions[nearest[distance <= SIGNAL_REACH_M]]] = True
    return replace(network, nodes=network.nodes.assign(signal=signal))
