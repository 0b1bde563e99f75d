"""What a set of sites could measure, in either mode: a table of segments, and the optimiser's view."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from field.sampling.sample_size import Sampling
from field.sampling.segment_checks import usable
from field.siting.heard_links import roads_in_zones
from field.siting.zones import detection_zones
from slp.graph import Flags, Floats, Ints, Network, Routes
from slp.network.defaults import is_main
from slp.network.topology import ranges
from slp.optimize.problem import Ragged, Segments, Totals, Trips
from slp.options.groups import Options
from slp.segments.checkpoints import Checkpoints, checkpoint_pairs, find_checkpoints
from slp.segments.corridors import Corridors, find_corridors
from slp.segments.route_bias import route_bias
from slp.segments.through_volume import find_runs, passing_volume_vph, segments_driven
from slp.traffic.routes import trip_sample

_NONE = np.empty(0, np.int64)
_NO_ROUTES = Routes(_NONE, _NONE, np.empty(0), np.zeros(1, np.int64), _NONE)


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
    studied
        The links that count in the coverage totals.
    """

    table: pd.DataFrame
    failing: pd.DataFrame
    segments: Segments
    trips: Trips
    studied: Flags
    corridors: Corridors | None = None
    checkpoints: Checkpoints | None = None


def real_roads(network: Network) -> tuple[GeoDataFrame, Ints]:
    """Return the links that are not zone connectors, numbered from 0, and their rows in the network."""
    rows = np.flatnonzero(network.links["road_class"] != "connector")
    return network.links.iloc[rows].reset_index(drop=True), rows


def link_segments(network: Network, options: Options) -> PossibleSegments:
    """Return the thesis's possible: the sites are the nodes, and every link is a segment."""
    links, routes = network.links, network.routes or _NO_ROUTES
    start, end = links["from_node"].to_numpy(), links["to_node"].to_numpy()
    terms = _link_terms(links)
    segments = Segments(start, end, **terms, totals=_totals(terms, np.ones(len(links))))
    route = np.repeat(np.arange(len(routes)), np.diff(routes.starts))
    passed = _distinct(np.r_[route, route], np.r_[start[routes.links], end[routes.links]], len(routes))
    trips = Trips(Ragged(routes.starts, routes.links), passed, routes.volume_vph)
    table = pd.DataFrame(links[["length_m", "volume_vph", "cov"]]).assign(from_site=start, to_site=end)
    if (rates := _match_rates(links, options)) is not None:
        table["match_rate"] = rates
    return PossibleSegments(table, table[:0], segments, trips, np.ones(len(links), bool))


def corridor_segments(network: Network, sites: GeoDataFrame, options: Options) -> PossibleSegments:
    """Return the corridor segments between the sites that pass the field kit's own check."""
    links, radio, siting = network.links, options.radio, options.siting
    main = is_main(links)
    corridors = find_corridors(network, main, links["volume_vph"].to_numpy(), network.routes)
    rows = np.unique(corridors.link)
    zones = detection_zones(sites, radio, network.surroundings.buildings)
    heard = roads_in_zones(sites, zones, links.iloc[rows].reset_index(drop=True))
    heard["link"] = rows[heard["link"]]
    site_xy = shapely.get_coordinates(sites.geometry.to_numpy())
    checkpoints = find_checkpoints(corridors, links, heard, site_xy, radio.radius_m)
    table = checkpoint_pairs(
        corridors,
        links,
        checkpoints,
        site_xy,
        radius_m=radio.radius_m,
        min_length_m=siting.min_length_m,
        max_length_m=siting.max_length_m,
        max_motorway_length_m=siting.max_motorway_length_m,
    )
    terms = _link_terms(links)
    table["volume_vph"] = passing_volume_vph(table, corridors, checkpoints, links, network.routes)
    table["cov"] = corridors.integral(terms["cov"], *_extent(table)) / table["length_m"]
    if (rates := _match_rates(links, options)) is not None:
        table["match_rate"] = corridors.integral(rates, *_extent(table)) / table["length_m"]
    # Two readers cannot tell which of two parallel roads a device took: the busier road has the matches.
    table = table.sort_values("volume_vph", ascending=False, kind="stable")
    table = table.drop_duplicates(["from_site", "to_site"]).sort_index()
    table["route_bias"] = route_bias(table, corridors, heard, links, network.routes)
    enough = usable(table, options.sampling, radio)
    table, failing = table[enough].reset_index(drop=True), table[~enough]

    # Crossing corridors share a roundabout's links, so those stay out of every total.
    studied = main & ~links["roundabout"].to_numpy()
    sums: dict[str, Any] = {
        name: corridors.integral(values * studied, *_extent(table)) for name, values in terms.items()
    }
    segments = Segments(
        **{
            name: table[name].to_numpy()
            for name in ("from_site", "to_site", "first_checkpoint", "last_checkpoint")
        },
        **sums,
        totals=_totals(terms, links["length_m"].to_numpy() * studied),
    )
    routes = trip_sample(network.routes or _NO_ROUTES, siting.od_routes)
    runs = find_runs(routes, corridors, checkpoints, len(links))
    checkpoint, run = ranges(runs.first_checkpoint, runs.last_checkpoint - runs.first_checkpoint + 1)
    trips = Trips(
        segments=Ragged.grouped(*segments_driven(runs, table), len(routes)),
        sites=_distinct(runs.route[run], checkpoints.site[checkpoint], len(routes)),
        volume=routes.volume_vph,
    )
    return PossibleSegments(table, failing, segments, trips, studied, corridors, checkpoints)


def _match_rates(links: GeoDataFrame, options: Options) -> Floats | None:
    """Return measured rates, and their median on other links, unless the user has named a rate."""
    rates = links["match_rate"]
    if rates.isna().all() or options.sampling.match_rate != Sampling().match_rate:
        return None
    return rates.fillna(rates.median()).to_numpy()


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
    return Totals(**{name: float(terms[name] @ weight) for name in ("size", "volume", "cov", "error")})


def _distinct(route: Ints, site: Ints, route_count: int) -> Ragged:
    width = int(site.max(initial=0)) + 1
    pairs = np.sort(route * width + site)
    pairs = pairs[np.diff(pairs, prepend=-1) != 0]
    return Ragged.grouped(pairs // width, pairs % width, route_count)
