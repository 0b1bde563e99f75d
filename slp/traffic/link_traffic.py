"""Give a network its traffic: the user's measurements first, a model next, defaults last."""

from dataclasses import replace

from slp.graph import ROAD_CLASSES, Network
from slp.network.classes import with_classes
from slp.network.defaults import with_defaults
from slp.options.reading import ReadOptions
from slp.options.traffic import TrafficOptions
from slp.progress import stage
from slp.traffic.measured.counts import with_counts
from slp.traffic.measured.history import with_history
from slp.traffic.modelled.od_table import with_user_demand
from slp.traffic.modelled.volumes import with_volumes
from slp.traffic.variation import with_variation
from slp.traffic.volume_range import with_ranges


def with_traffic(
    network: Network, traffic: TrafficOptions, reading: ReadOptions, *, link_mode: bool
) -> Network:
    """Return the network with volume, travel time, COV and routes, each labelled with its source."""
    network = _labelled(network)
    # Bare tables of link volumes are the thesis's input: in link mode nothing is added to them.
    links = network.links
    as_given = (
        link_mode
        and links["volume_vph"].notna().all()
        and (links["road_class"] == "").all()
        and links[["capacity_vph", "free_time_s", "speed_kph"]].isna().all(axis=None)
    )
    guessed = ~links["road_class"].isin(ROAD_CLASSES).to_numpy()
    stage(20, "Working out the traffic")
    network = with_user_demand(with_defaults(with_classes(network)), traffic, reading)
    network = with_volumes(network, may_guess_demand=not as_given, classes_known=guessed.mean() < 0.5)
    network = with_counts(with_ranges(network, guessed), traffic, reading)
    return with_history(with_variation(network, may_guess_cov=not as_given), traffic, reading)


def _labelled(network: Network) -> Network:
    """A figure that the source gives without saying where it came from is taken as measured."""
    links = network.links.copy()
    for column in ("volume_vph", "cov", "travel_time_s"):
        source = column.removesuffix("_vph").removesuffix("_s") + "_source"
        links[source] = links[source].replace("", "measured").where(links[column].notna(), "")
    return replace(network, links=links)
