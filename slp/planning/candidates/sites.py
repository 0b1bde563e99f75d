"""The table of candidate sites, in either mode, and what each one costs."""

from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from scipy.spatial import KDTree

from field.siting.mounts import place_mounts
from slp.errors import InputError
from slp.formats.layers.crs import WGS84
from slp.graph import Floats, Network
from slp.network.defaults import is_main
from slp.options.groups import Options
from slp.planning.candidates.marks import Marks, read_marks
from slp.planning.journeys.places import missing_places, places_at_gaps
from slp.planning.measuring.possible_segments import real_roads
from slp.planning.scope import Scope
from slp.segments.candidates import candidate_places

# A site this near a node shares its signals, and its cost.
AT_NODE_M = 50.0
COST_COLUMNS = ("cost", "site_cost", "price")


def node_sites(network: Network, options: Options) -> GeoDataFrame:
    """Return the link mode's sites: every node."""
    nodes, siting = network.nodes, options.siting
    usual = np.where(nodes["signal"], siting.signal_cost, siting.site_cost)
    sites = {"site_id": nodes["node_id"], "cost": nodes["cost"].where(nodes["cost"].notna(), usual)}
    return GeoDataFrame(sites | {"at_signals": nodes["signal"]}, geometry=nodes.geometry)


def corridor_sites(network: Network, scope: Scope, options: Options) -> GeoDataFrame:
    """Return the corridor mode's sites, each where its sensor would really be mounted."""
    siting = options.siting
    spacing_m = min(max(siting.min_length_m, 200.0), siting.max_length_m / 1.6)
    places = candidate_places(network, is_main(network.links), options.radio.radius_m, spacing_m)
    sites = _mountable(places, network, scope, options)

    def adding(places: GeoDataFrame) -> GeoDataFrame:
        if places.empty:
            return sites
        clash = places["site_id"].isin(sites["site_id"])
        places["site_id"] = places["site_id"].mask(clash, places["site_id"] + f"J{len(sites)}")
        return pd.concat([sites, _mountable(places, network, scope, options)], ignore_index=True)

    for journey in scope.journeys:
        sites = adding(missing_places(journey, network, sites, options, spacing_m))
    for journey in scope.journeys:
        sites = adding(places_at_gaps(journey, network, sites, options))
    return priced(sites, network, options)


def _mountable(places: GeoDataFrame, network: Network, scope: Scope, options: Options) -> GeoDataFrame:
    """Return the places that have a mount inside the study area, each moved to it."""
    if scope.area is not None:
        places = places[shapely.dwithin(scope.area, places.geometry.to_numpy(), options.radio.radius_m)]
    sites = mounted(places.reset_index(drop=True), network, options)
    return sites[(sites["mount"] != "none") & scope.contains(sites.geometry.to_numpy())].reset_index(
        drop=True
    )


def mounted(places: GeoDataFrame, network: Network, options: Options) -> GeoDataFrame:
    """Return the places moved to their best mounts."""
    mounts = place_mounts(places.geometry, real_roads(network)[0], network.surroundings, options.radio)
    return as_stored(places.assign(**{name: mounts[name] for name in mounts.columns}))


def as_stored(sites: GeoDataFrame) -> GeoDataFrame:
    """Round positions as GeoJSON does, so that a plan read back from its file is the very same plan."""
    degrees = shapely.transform(sites.geometry.to_crs(WGS84).to_numpy(), lambda xy: xy.round(7))
    return sites.set_geometry(degrees, crs=WGS84).to_crs(sites.crs)


def priced(sites: GeoDataFrame, network: Network | None, options: Options) -> GeoDataFrame:
    """Return the sites with `at_signals`, and a `cost`: that of a node beside them, or else the usual one."""
    siting = options.siting
    powered = (
        sites["mount"].isin(("signal", "junction")).to_numpy()
        if "mount" in sites
        else np.zeros(len(sites), bool)
    )
    stated = np.full(len(sites), np.nan)
    if network is not None:
        signal, cost = network.nodes["signal"].to_numpy(), network.nodes["cost"].to_numpy()
        powered = powered | (_at_nearest(sites, network.node_xy[signal], np.ones(signal.sum())) == 1)
        stated = _at_nearest(sites, network.node_xy[~np.isnan(cost)], cost[~np.isnan(cost)])
    usual = np.where(powered, siting.signal_cost, siting.site_cost)
    return sites.assign(cost=np.where(np.isnan(stated), usual, stated), at_signals=powered)


def with_user_costs(
    sites: GeoDataFrame, network: Network, options: Options, *, all_candidates: bool = True
) -> tuple[GeoDataFrame, tuple[str, ...]]:
    """Return the sites with the costs of `--site-costs`, where later rows win, and any warnings.

    Where the sites are not `all_candidates`, rows that mean none of them are to be expected.
    """
    path: Path | None = options.siting.site_costs
    if path is None:
        return sites, ()
    marks = read_marks(path, network, options)
    if not all_candidates:
        marks = marks.where(marks.is_known(sites, network))
    amounts = marks.numbers(COST_COLUMNS)
    if amounts is None:
        raise InputError(f"{path} has no column named cost: add one.")
    row, site = marks.matches(sites, network, options.radio.radius_m)
    stated = pd.Series(amounts[row], index=site).dropna()
    cost = sites["cost"].copy()
    cost.update(stated[~stated.index.duplicated(keep="last")])
    return sites.assign(cost=cost), marks.warnings + (marks.unmatched(row) if all_candidates else ())


def own_sites(
    marks: Marks, sites: GeoDataFrame, network: Network, options: Options, *, mount: bool
) -> GeoDataFrame:
    """Return the user's points as sites with the user's ids. With `mount`, bare points get a mount nearby."""
    places = marks.located(sites, network)
    if mount and "mount" not in places:
        places = mounted(places, network, options)
    kept = [name for name in (*sites.columns, "name") if name in places and name != "cost"]
    places = places[list(dict.fromkeys(kept))]
    numbers = {
        name: pd.to_numeric(places[name], errors="coerce")
        for name in ("height_m", "aim_deg")
        if name in places
    }
    return priced(places.assign(**numbers), network, options)


def _at_nearest(sites: GeoDataFrame, node_xy: Floats, values: Floats) -> Floats:
    site_xy = shapely.get_coordinates(sites.geometry.to_numpy())
    nearest = KDTree(node_xy).query(site_xy, distance_upper_bound=AT_NODE_M)[1]
    return np.r_[values, np.nan][nearest]
