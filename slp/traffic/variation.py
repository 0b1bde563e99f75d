"""Travel time and its COV for links with no history. The coefficients are assumptions."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from slp.graph import Floats, Network
from slp.network.defaults import typical
from slp.traffic.modelled.assignment import Delay

COV_AT_CAPACITY = 0.07
COV_AMONG_SIGNALS = 0.04
# Signals within this distance of a link count toward its density, up to this many.
SIGNAL_RANGE_M, MANY_SIGNALS = 300.0, 4
# The delay curve is a routing device; past this load it no longer predicts a speed.
MAX_LOAD = 1.5


def with_variation(network: Network, *, may_guess_cov: bool) -> Network:
    """Return the network with a travel time and, if it may be guessed, a COV on every link."""
    links = network.links.copy()
    capacity_vph = links["capacity_vph"].to_numpy()
    load = np.minimum(links["volume_vph"].to_numpy() / capacity_vph, MAX_LOAD)
    estimates = {"travel_time_s": ("travel_time_source", Delay.of(links).time_s(load * capacity_vph))}
    if may_guess_cov and links["cov"].isna().any():
        congestion = COV_AT_CAPACITY * np.minimum(load, 1.1) ** 2
        cov = typical(links, "cov") + congestion + COV_AMONG_SIGNALS * _signal_density(network)
        estimates["cov"] = ("cov_source", np.where(links["road_class"] == "connector", 0.0, cov))
        network = network.noting("Modelled COV comes from road class, signal density and congestion.")
    for column, (source, estimate) in estimates.items():
        unknown = links[column].isna() & ~np.isnan(estimate)
        links[column] = links[column].mask(unknown, estimate)
        links[source] = links[source].mask(unknown, "modelled")
    return replace(network, links=links)


def _signal_density(network: Network) -> Floats:
    """Return 0 where no signal is near or on a motorway, up to 1 among many."""
    links, xy = network.links, network.node_xy
    signals = xy[network.nodes["signal"].to_numpy()]
    if network.crs is None or not len(signals):
        return np.zeros(len(links))
    near = np.minimum(KDTree(signals).query_ball_point(xy, SIGNAL_RANGE_M, return_length=True), MANY_SIGNALS)
    density = (near[links["from_node"]] + near[links["to_node"]]) / (2 * MANY_SIGNALS)
    return np.where(links["road_class"] == "motorway", 0.0, density)
