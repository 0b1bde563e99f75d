"""Infer a road class where the source gives none."""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from slp.graph import ROAD_CLASSES, Floats, Network
from slp.network.paths import Router

# The least one-direction volume, speed and lanes of a motorway, trunk, primary, secondary and tertiary road.
_VOLUME_VPH = (2500, 1500, 800, 400, 100)
_SPEED_KPH = (88, 75, 63, 55, 55)
_LANES = (np.inf, np.inf, 3, 2, 2)
# The share of a town's street length that is of each class or above, counting from the most central.
_CENTRAL_SHARE = (0, 0, 0.06, 0.15, 0.28)
_LOCAL = ROAD_CLASSES.index("local")
_SAMPLE_NODES = 150


def with_classes(network: Network) -> Network:
    """Return the network with every link classed: by volume, else by speed, lanes and centrality."""
    links = network.links
    unknown = ~links["road_class"].isin(ROAD_CLASSES).to_numpy()
    if not unknown.any():
        return network
    volume = links["volume_vph"].to_numpy()
    speed_kph = links["speed_kph"].fillna(3.6 * links["length_m"] / links["free_time_s"].replace(0, np.nan))
    by_build = np.minimum(_rank(speed_kph.to_numpy(), _SPEED_KPH), _rank(links["lanes"].to_numpy(), _LANES))
    rank = np.where(np.isnan(volume), by_build, _rank(volume, _VOLUME_VPH))
    # Volume alone cannot tell a motorway from a busy arterial.
    rank = np.where((rank == 0) & (speed_kph < _SPEED_KPH[1]), 1, rank)
    uncounted = unknown & np.isnan(volume)
    if uncounted.any():
        rank = np.where(uncounted, np.minimum(rank, _rank_by_centrality(network)), rank)
    classes = np.where(unknown, np.array(ROAD_CLASSES)[rank], links["road_class"])
    return replace(network, links=links.assign(road_class=classes)).noting(
        f"The class of {unknown.sum():,} links is inferred from volume, or else from speed, lanes and how "
        "many shortest paths use them."
    )


def _rank(values: Floats, least: tuple[float, ...]) -> np.ndarray:
    return _LOCAL - (values[:, None] >= np.array(least)).sum(axis=1)


def _rank_by_centrality(network: Network) -> np.ndarray:
    links = network.links
    length = np.maximum(shapely.length(links.geometry.to_numpy()), 1e-9)
    street_length = pd.Series(length).groupby(links["name"].to_numpy()).transform("sum").to_numpy()
    named = (links["name"] != "").to_numpy()
    # Drivers keep to long streets rather than zigzag through short ones.
    cost = (
        length / np.where(named, street_length, np.median(street_length[named]) if named.any() else 1) ** 0.2
    )
    order = np.lexsort(network.node_xy.T)
    sample = np.unique(order[np.linspace(0, len(order) - 1, _SAMPLE_NODES).astype(int)])
    origin, destination = np.repeat(sample, len(sample)), np.tile(sample, len(sample))
    use = Router(network, origin, destination).load(cost, np.ones(len(origin)))[0]
    street = np.where(named, links["name"], "\0" + links.index.astype(str))
    street_use = pd.Series(use * length).groupby(street).transform("sum") / np.where(
        named, street_length, length
    )
    use = np.where(named, street_use, use)
    busiest_first = np.argsort(-use, kind="stable")
    ahead = np.r_[0, np.cumsum(length[busiest_first])] / length.sum()
    share_above = ahead[np.searchsorted(-use[busiest_first], -use)]
    return np.where(use > 0, _LOCAL - (share_above[:, None] < np.array(_CENTRAL_SHARE)).sum(axis=1), _LOCAL)
