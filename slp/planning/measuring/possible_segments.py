"""What a set of sites could measure, in either mode: a table of segments, and the optimiser's view of it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from field.sampling.segment_checks import MATCH_RATE_SIGMA, samples_chance, usable
from field.siting.heard_links import roads_in_zones
from field.siting.zones import detection_zones
from slp.graph import Flags, Floats, Ints, Network, Routes
from slp.network.defaults import is_main
from slp.network.topology import ranges
from slp.optimize.problem import Ragged, Segments, Totals, Trips
from slp.options.groups import Options
from slp.planning.measuring.link_shares import covered_shares
from slp.segments.checkpoints import Checkpoints, checkpoint_pairs, find_checkpoints
from slp.segments.corridors import Corridors, find_corridors
from slp.segments.route_bias import route_bias
from slp.segments.through_volume import find_runs, passing_volume_vph, segments_driven
from slp.traffic.routes import some_routes, trip_sample
from slp.traffic.volume_range import volume_log_sigma

_NONE = np.empty(0, np.int64)
_NO_ROUTES = Routes(_NONE, _NONE, np.empty(0), np.zeros(1, np.int64), _NONE)
# A segment delivers if it is more likely than not to have enough samples in an interval.
_DELIVERING_CHANCE = 0.5
# Road that only existing pairs measure keeps this much of its worth, which only breaks ties.
_ALREADY_MEASURED_WORTH = 1e-3


@dataclass(frozen=True)
class PossibleSegments:
    """The possible segments between some sites.

    Attributes
    ----------
    table
        A row for each segment: `from_site` and `to_site` (row numbers), `length_m`, `volume_vph`, `cov`.
        In link mode the rows are the network's links, and `corridors` and `checkpoints` are None.
    failing
        The segments that were dropped because they would fail their check.
    weight
        How much each link counts in the coverage totals.
    routes
        The routes that drive a road that counts. `trips` holds all of them, or a sample.
    """

    table: pd.DataFrame
    failing: pd.DataFrame
    segments: Segments
    trips: Trips
    weight: Floats
    routes: Routes
    corridors: Corridors | None = None
    checkpoints: Checkpoints | None = None

    def road_m(self, network: Network) -> float:
        """Return the length of road that counts, in each direction, whatever its weight above 1."""
        return float(np.nansum(network.links["length_m"].to_numpy() * np.minimum(self.weight, 1)))


def real_roads(network: Network) -> tuple[GeoDataFrame, Ints]:
    """Return the links that are not zone connectors, numbered from 0, and their rows in the network."""
    rows = np.flatnonzero(network.links["road_class"] != "connector")
    return network.links.iloc[rows].reset_index(drop=True), rows


def link_segments(network: Network, weight: Floats, options: Options) -> PossibleSegments:
    """Return the thesis's segments: the sites are the nodes, and every link is a segment."""
    links, routes = network.links, _routes_on(network.routes, weight)
    start, end = links["from_node"].to_numpy(), links["to_node"].to_numpy()
    table = pd.DataFrame(links[["length_m", "volume_vph", "cov"]]).assign(from_site=start, to_site=end)
    if (rates := match_rates(links, options)) is not None:
        table["match_rate"] = rates
    terms = _link_terms(links)
    sums: dict[str, Any] = {name: values * weight for name, values in terms.items()}
    delivered = sums["volume"] * _checked_chance(table, options)
    segments = Segments(start, end, **sums, totals=_totals(terms, weight), delivered=delivered)
    route = np.repeat(np.arange(len(routes)), np.diff(routes.starts))
    passed = _distinct(np.r_[route, route], np.r_[start[routes.links], end[routes.links]], len(routes))
    counts = weight[routes.links] > 0
    driven = Ragged.grouped(route[counts], routes.links[counts], len(routes))
    return PossibleSegments(
        table, table[:0], segments, Trips(driven, passed, routes.volume_vph), weight, routes
    )


def corridor_segments(
    network: Network, sites: GeoDataFrame, weight: Floats, options: Options, measured: Floats | None = None
) -> PossibleSegments:
    """Return the corridor segments between the sites that pass the field kit's own check.

    `measured` is the share of each link that existing sensors' pairs measure, and that earns nothing again.
    """
    links, main = network.links, is_main(network.links)
    corridors = find_corridors(network, main, links["volume_vph"].to_numpy(), network.routes)
    heard = links_heard(network, sites, np.unique(corridors.link), options)
    checkpoints, table = segments_along(
        corridors, network, sites, heard, options, options.siting.min_length_m
    )
    routes = _routes_on(network.routes, weight * main if (weight != 1).any() else weight)
    # Crossing corridors share a roundabout's links, so those stay out of every total.
    weight = weight * (main & ~links["roundabout"].to_numpy())
    table = table[corridors.integral((weight > 0).astype(float), *_extent(table)) > 0]
    enough = usable(table, options.sampling, options.radio)
    table, failing = table[enough].reset_index(drop=True), table[~enough]
    terms = _link_terms(links)
    sums: dict[str, Any] = {
        name: corridors.integral(values * weight, *_extent(table)) for name, values in terms.items()
    }
    if measured is not None:
        # Existing segments keep their worth, or a new site could displace one at no cost. Chosen segments
        # never overlap, so that road too is counted once.
        existing = sites["existing"].to_numpy()
        own = table[existing[table["from_site"]] & existing[table["to_site"]]]
        measured = np.maximum(measured - covered_shares(corridors, network, own), 0)
    earning, delivers = _worth(table, corridors, network, weight, measured, options)
    segments = Segments(
        **{name: table[name].to_numpy() for name in ("from_site", "to_site")},
        **{name: table[name].to_numpy() for name in ("first_checkpoint", "last_checkpoint")},
        **sums,
        totals=_totals(terms, links["length_m"].to_numpy() * weight),
        earning=earning,
        delivers=delivers,
        delivered=sums["volume"] * _checked_chance(table, options),
    )
    # A minimum must hold for all trips, not for a sample of them.
    searched = routes if options.goal.min_od else trip_sample(routes, options.siting.od_routes)
    trips = _trips(searched, corridors, checkpoints, table, len(links))
    return PossibleSegments(table, failing, segments, trips, weight, routes, corridors, checkpoints)


def links_heard(network: Network, sites: GeoDataFrame, rows: Ints, options: Options) -> pd.DataFrame:
    """Return a row for each site and each of these links that runs through its zone."""
    zones = detection_zones(sites, options.radio, network.surroundings.buildings)
    heard = roads_in_zones(sites, zones, network.links.iloc[rows].reset_index(drop=True))
    return heard.assign(link=rows[heard["link"]])


def segments_along(
    corridors: Corridors,
    network: Network,
    sites: GeoDataFrame,
    heard: pd.DataFrame,
    options: Options,
    min_length_m: float,
    turn_loss: Floats | None = None,
) -> tuple[Checkpoints, pd.DataFrame]:
    """Return the checkpoints, and every segment of an allowed length with the figures for its check."""
    links, radius_m = network.links, options.radio.radius_m
    site_xy = shapely.get_coordinates(sites.geometry.to_numpy())
    checkpoints = find_checkpoints(corridors, links, heard, site_xy, radius_m)
    table = checkpoint_pairs(
        corridors,
        links,
        checkpoints,
        site_xy,
        radius_m=radius_m,
        min_length_m=min_length_m,
        max_length_m=options.siting.max_length_m,
        max_motorway_length_m=options.siting.max_motorway_length_m,
    )
    table["volume_vph"] = passing_volume_vph(table, corridors, checkpoints, links, network.routes, turn_loss)
    # Two readers cannot tell which of two parallel roads a device took: the busier road has the matches.
    table = table.sort_values("volume_vph", ascending=False, kind="stable")
    table = table.drop_duplicates(["from_site", "to_site"]).sort_index()
    return checkpoints, with_check_figures(table, corridors, network, heard, options)


def with_check_figures(
    table: pd.DataFrame, corridors: Corridors, network: Network, heard: pd.DataFrame, options: Options
) -> pd.DataFrame:
    """Return stretches of the corridors with their `cov`, `route_bias` and any measured `match_rate`."""
    links, length_m = network.links, table["length_m"]
    table = table.assign(
        cov=corridors.integral(links["cov"].fillna(0).to_numpy(), *_extent(table)) / length_m
    )
    if (rates := match_rates(links, options)) is not None:
        table["match_rate"] = corridors.integral(rates, *_extent(table)) / length_m
    return table.assign(route_bias=route_bias(table, corridors, heard, links, network.routes))


def match_rates(links: GeoDataFrame, options: Options) -> Floats | None:
    """Return measured rates, and their median on other links, unless the user has named a rate."""
    rates = links["match_rate"]
    if rates.isna().all() or "match_rate" in options.given:
        return None
    return rates.fillna(rates.median()).to_numpy()


def matches_log_sigma(table: pd.DataFrame, corridors: Corridors, network: Network) -> Floats:
    """Return the log-normal doubt in each segment's matches, from its volume and from the match rate."""
    volume_sigma = (
        corridors.integral(volume_log_sigma(network.links), *_extent(table)) / table["length_m"].to_numpy()
    )
    return np.hypot(volume_sigma, match_rate_sigma(table))


def match_rate_sigma(table: pd.DataFrame) -> float:
    """Return the log-normal doubt in the segments' match rate, which is halved where a history gives it."""
    return MATCH_RATE_SIGMA / 2 if "match_rate" in table else MATCH_RATE_SIGMA


def _checked_chance(table: pd.DataFrame, options: Options) -> Floats:
    return samples_chance(table, options.sampling, options.radio)


def _worth(
    table: pd.DataFrame,
    corridors: Corridors,
    network: Network,
    weight: Floats,
    measured: Floats | None,
    options: Options,
) -> tuple[Floats, Flags]:
    """Return the share of its terms that each segment earns, and whether a route counts through it."""

    def mean_along(per_link: Floats) -> Floats:
        return corridors.integral(per_link, *_extent(table)) / table["length_m"].to_numpy()

    earning, delivers = np.ones(len(table)), mean_along((weight > 0).astype(float)) >= 0.5
    if options.goal.score == "delivered":
        doubt = matches_log_sigma(table, corridors, network)
        earning = samples_chance(table, options.sampling, options.radio, doubt)
        delivers &= earning >= _DELIVERING_CHANCE
    if measured is not None:
        earning = earning * np.clip(1 - mean_along(measured), _ALREADY_MEASURED_WORTH, 1)
    return earning, delivers


def _routes_on(routes: Routes | None, weight: Floats) -> Routes:
    """Return the routes that drive a link that counts."""
    if routes is None or (weight > 0).all():
        return routes or _NO_ROUTES
    counted = np.r_[0, np.cumsum(weight[routes.links] > 0)][routes.starts]
    return some_routes(routes, np.flatnonzero(np.diff(counted)))


def _trips(
    routes: Routes, corridors: Corridors, checkpoints: Checkpoints, table: pd.DataFrame, link_count: int
) -> Trips:
    runs = find_runs(routes, corridors, checkpoints, link_count)
    checkpoint, run = ranges(runs.first_checkpoint, runs.last_checkpoint - runs.first_checkpoint + 1)
    return Trips(
        segments=Ragged.grouped(*segments_driven(runs, table), len(routes)),
        sites=_distinct(runs.route[run], checkpoints.site[checkpoint], len(routes)),
        volume=routes.volume_vph,
        weight=routes.volume_vph if routes.volume_vph.sum() > 0 else None,
    )


def _extent(table: pd.DataFrame) -> tuple[Floats, Floats]:
    return table["start_m"].to_numpy(), table["end_m"].to_numpy()


def _link_terms(links: GeoDataFrame) -> dict[str, Any]:
    volume, cov = (links[name].fillna(0).to_numpy() for name in ("volume_vph", "cov"))
    # A link with no history is taken to be as predictable as the others, or the term would punish measuring.
    error = links["prediction_error"].fillna(links["prediction_error"].mean()).fillna(0).to_numpy()
    flow_cov = links["flow_cov"].fillna(links["cov"]).fillna(0).to_numpy()
    return {
        "size": np.ones(len(links)),
        "volume": volume,
        "cov": cov,
        "error": error,
        "flow": volume * flow_cov,
    }


def _totals(terms: dict[str, Floats], weight: Floats) -> Totals:
    return Totals(
        **{name: float((terms[name] * weight).sum()) for name in ("size", "volume", "cov", "error")}
    )


def _distinct(route: Ints, site: Ints, route_count: int) -> Ragged:
    width = int(site.max(initial=0)) + 1
    pairs = np.sort(route * width + site)
    pairs = pairs[np.diff(pairs, prepend=-1) != 0]
    return Ragged.grouped(pairs // width, pairs % width, route_count)
