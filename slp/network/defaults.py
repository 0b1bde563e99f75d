"""Typical values by road class, for whatever a source does not state. All are assumptions."""

from dataclasses import replace

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame
from scipy.spatial import KDTree

from slp.graph import ROAD_CLASSES, Flags, Floats, Ints, Network

TYPICAL = pd.DataFrame(
    [
        # km/h, lanes each way, lanes if one-way, a lane's capacity, peak-hour volume with one lane, COV
        (100, 2, 2, 2000, 2300, 0.08),
        (80, 1, 2, 1500, 1000, 0.085),
        (55, 1, 2, 950, 730, 0.09),
        (50, 1, 2, 850, 550, 0.09),
        (40, 1, 1, 700, 300, 0.09),
        (30, 1, 1, 500, 40, 0.09),
        (30, 1, 1, 100_000, 0, 0.0),
    ],
    index=ROAD_CLASSES,
    columns=["speed_kph", "lanes", "oneway_lanes", "lane_capacity_vph", "one_lane_volume_vph", "cov"],
    dtype=float,
)
RAMP_SPEED_KPH = 55.0
RAMP_VOLUME_SHARE = 0.4
ROUNDABOUT_SPEED_KPH = 30.0
# The mean wait at a lone signal. Signals this close together are timed for traffic to pass several at once.
SIGNAL_DELAY_S, COORDINATED_M = 10.0, 200.0
# Side streets, parking and crossings keep traffic below the limit; less so on a larger road.
_SPEED_SHARE = np.array([1.0, 0.95, 0.9, 0.85, 0.8, 0.65, 1.0])
# A local street that carries this much is a main road in all but name.
BUSY_LOCAL_VPH = 150.0


def class_ranks(links: GeoDataFrame) -> Ints:
    """Return each link's place in ROAD_CLASSES: 0 for a motorway."""
    return pd.Index(ROAD_CLASSES).get_indexer(links["road_class"])


def typical(links: GeoDataFrame, column: str) -> Floats:
    """Return a column of TYPICAL for each link."""
    return TYPICAL[column].to_numpy()[class_ranks(links)]


def typical_volume_vph(links: GeoDataFrame) -> Floats:
    """Return the peak-hour volume that class and lanes alone suggest."""
    share = np.where(links["ramp"], RAMP_VOLUME_SHARE, 1.0)
    # Added lanes are often for turning or weaving, so volume grows more slowly than their number.
    return typical(links, "one_lane_volume_vph") * np.sqrt(links["lanes"].to_numpy()) * share


def is_main(links: GeoDataFrame) -> Flags:
    """Return which links are worth measuring along: classified roads, and local ones that are busy."""
    busy = (links["road_class"] == "local") & (links["volume_vph"] >= BUSY_LOCAL_VPH)
    return (~links["road_class"].isin(("local", "connector")) | busy).to_numpy()


def with_defaults(network: Network) -> Network:
    """Return the network with length, speed, lanes, capacity and free-flow time wherever they can be had."""
    links = network.links.copy()
    if network.crs is not None:
        links["length_m"] = links["length_m"].fillna(links.length)
    timed_kph = (3.6 * links["length_m"] / links["free_time_s"]).where(lambda kph: (kph > 0) & (kph < 200))
    stated_kph = links["speed_kph"].where(links["speed_kph"] > 0).fillna(timed_kph)
    usual_kph = typical(links, "speed_kph")
    usual_kph = np.where(links["ramp"], np.minimum(usual_kph, RAMP_SPEED_KPH), usual_kph)
    links["speed_kph"] = stated_kph.where(stated_kph.notna(), usual_kph)
    usual_lanes = np.where(links["oneway"], typical(links, "oneway_lanes"), typical(links, "lanes"))
    usual_lanes = np.where(links["ramp"] | links["roundabout"], 1.0, usual_lanes)
    links["lanes"] = links["lanes"].where(links["lanes"] > 0, usual_lanes)
    capacity = links["lanes"] * typical(links, "lane_capacity_vph")
    links["capacity_vph"] = links["capacity_vph"].where(links["capacity_vph"] > 0, capacity)
    links["free_time_s"] = links["free_time_s"].fillna(_free_time_s(links, network))
    return replace(network, links=links)


def _free_time_s(links: GeoDataFrame, network: Network) -> pd.Series:
    speed_kph = links["speed_kph"] * _SPEED_SHARE[class_ranks(links)]
    speed_kph = speed_kph.where(~links["roundabout"], speed_kph.clip(upper=ROUNDABOUT_SPEED_KPH))
    signal, xy = network.nodes["signal"].to_numpy(), network.node_xy
    delay_s = np.zeros(len(signal))
    together = KDTree(xy[signal]).query_ball_point(xy[signal], COORDINATED_M, return_length=True)
    delay_s[signal] = SIGNAL_DELAY_S / np.sqrt(together if network.crs is not None else 1)
    # One signal often spans several nodes; only the link that reaches it from outside waits.
    waits = ~(signal[links["from_node"]] & (links["length_m"] < 40))
    return 3.6 * links["length_m"] / speed_kph + delay_s[links["to_node"]] * waits
