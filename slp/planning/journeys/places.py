"""More places for sensors where a journey has too few: at its ends and turns, and along local streets."""

from itertools import pairwise

import numpy as np
import shapely
from geopandas import GeoDataFrame

from slp.graph import Floats, Network
from slp.network.defaults import is_main
from slp.options.groups import Options
from slp.planning.journeys.hops import END_REACH_RADII, hops_of, sites_beside
from slp.planning.measuring.possible_segments import links_heard
from slp.segments.candidates import places_on
from slp.segments.checkpoints import find_checkpoints
from slp.segments.corridors import Corridors, turn_losses
from slp.segments.journeys.find import Journey

_STEP_M = 20.0
_CLOSE_RADII, _AROUND_GAP_M = 0.7, 500.0
# Where half of the traffic or more leaves the journey, a hop had better end.
_TURN_LOSS = np.log(2)


def missing_places(
    journey: Journey, network: Network, sites: GeoDataFrame, options: Options, spacing_m: float
) -> GeoDataFrame:
    """Return points with a `site_id` wherever none of the sites hears the journey."""
    links, path, radius_m = network.links, journey.path, options.radio.radius_m
    corridor = journey.corridor(links)
    near = sites.iloc[sites_beside(journey, network, sites, radius_m)].reset_index(drop=True)
    heard = links_heard(network, near, np.unique(corridor.link), options)
    site_xy = shapely.get_coordinates(near.geometry.to_numpy())
    taken_m = find_checkpoints(corridor, links, heard, site_xy, radius_m).position_m
    open_m = _in_the_open(corridor, links, np.arange(path.start_m, path.end_m, _STEP_M))
    added_m: list[float] = []

    def want(position_m: float, within_m: float, setback_m: float = 0.0) -> None:
        if len(open_m) and not (np.abs(np.r_[taken_m, added_m] - position_m) <= within_m).any():
            nearest_m = open_m[np.abs(open_m - position_m - setback_m).argmin()]
            if not (np.abs(np.r_[taken_m, added_m] - nearest_m) <= radius_m / 2).any():
                added_m.append(nearest_m)

    # An end may be the edge of the map or of the area, so its place stands a little inside.
    want(path.start_m, END_REACH_RADII * radius_m, radius_m / 2)
    want(path.end_m, END_REACH_RADII * radius_m, -radius_m / 2)
    for turn_m in corridor.start_m[turn_losses(network, corridor) >= _TURN_LOSS]:
        want(turn_m, radius_m)
    for low_m, high_m in pairwise(np.sort(np.clip(np.r_[taken_m, added_m], path.start_m, path.end_m))):
        if high_m - low_m > 1.5 * spacing_m:
            for position_m in np.linspace(low_m, high_m, round((high_m - low_m) / spacing_m) + 1)[1:-1]:
                want(position_m, spacing_m / 2)
    return _places(network, corridor, np.array(added_m), radius_m)


def places_at_gaps(journey: Journey, network: Network, sites: GeoDataFrame, options: Options) -> GeoDataFrame:
    """Return closely spaced places around the gaps that the sites leave, such as beside a parallel road."""
    hops, path, radius_m = hops_of(journey, network, sites, options), journey.path, options.radio.radius_m
    every_m = np.arange(path.start_m + radius_m / 2, path.end_m, _CLOSE_RADII * radius_m)
    wanted = np.zeros(len(every_m), bool)
    for gap in hops.gaps(hops.best(np.ones(len(sites), bool), 2 * radius_m)):
        wanted |= (np.abs(every_m[:, None] - gap) <= _AROUND_GAP_M).any(axis=1)
    wanted &= ~(np.abs(every_m[:, None] - hops.checkpoints.position_m) < radius_m / 4).any(axis=1)
    return _places(
        network, hops.corridor, _in_the_open(hops.corridor, network.links, every_m[wanted]), radius_m
    )


def _places(network: Network, corridor: Corridors, position_m: Floats, radius_m: float) -> GeoDataFrame:
    roads = is_main(network.links) | np.isin(np.arange(len(network.links)), corridor.link)
    return places_on(network, roads, corridor, position_m, radius_m)


def _in_the_open(corridor: Corridors, links: GeoDataFrame, position_m: Floats) -> Floats:
    return position_m[~links["tunnel"].to_numpy()[corridor.link[corridor.member_at(position_m)]]]
