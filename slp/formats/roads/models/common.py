"""What the readers of planning models (GMNS and TNTP) have in common."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame, GeoSeries

from slp.errors import InputError
from slp.formats.layers.crs import metric_crs
from slp.formats.layers.read_layer import fits_degrees
from slp.graph import Demand, Flags, Floats, Ints, Network, Routes

METRES_PER = {"m": 1.0, "km": 1000.0, "ft": 0.3048, "mi": 1609.344}
_UNIT_WORDS = {
    "m": ("m", "meter", "meters", "metre", "metres"),
    "km": ("km", "kilometer", "kilometers", "kilometre", "kilometres"),
    "ft": ("ft", "foot", "feet"),
    "mi": ("mi", "mile", "miles"),
}
UNIT_NAMES = {"m": "metres", "km": "kilometres", "ft": "feet", "mi": "miles"}


def length_unit(word: str) -> str | None:
    """Return the key in METRES_PER that a word names."""
    return next((unit for unit, words in _UNIT_WORDS.items() if word.strip().lower() in words), None)


def fitting_unit(stated: Floats, drawn_m: Floats) -> str | None:
    """Return the unit in which stated lengths agree with the drawing."""
    known = (stated > 0) & (drawn_m > 0)
    if not known.any():
        return None
    ratio = np.median(drawn_m[known] / stated[known])
    return next((unit for unit, metres in METRES_PER.items() if 0.75 < ratio / metres < 1.15), None)


def straight_lines(xy: Floats, from_node: Ints, to_node: Ints) -> Any:
    """Return a line from node to node for each link."""
    return shapely.linestrings(np.stack([xy[from_node], xy[to_node]], axis=1))


def in_metres(nodes: GeoDataFrame, links: GeoDataFrame, crs: Any) -> tuple[GeoDataFrame, GeoDataFrame]:
    """Return nodes and links in the local metric CRS, or as they are if `crs` is None."""
    if crs is None:
        return nodes, links
    nodes, links = nodes.set_crs(crs), links.set_crs(crs)
    target = metric_crs(nodes)
    nodes, links = nodes.to_crs(target), links.to_crs(target)
    if not np.isfinite([*nodes.total_bounds, *links.total_bounds]).all():
        raise InputError(f"Some coordinates do not fit their CRS ({crs.name}): mend them, or change --crs.")
    return nodes, links


def noting_no_crs(network: Network, path: Path) -> Network:
    """Say so if the CRS is unknown. Small local coordinates look like degrees too, so none is assumed."""
    if network.crs is not None:
        return network
    points: GeoSeries = network.nodes.geometry
    hint = "EPSG:4326, if these are longitudes and latitudes" if fits_degrees(points) else "its EPSG code"
    return network.noting(f"{path.name} states no CRS: maps and radio checks need --crs ({hint}).")


def connectors_by_type(link_type: pd.Series, from_node: Ints, to_node: Ints, is_zone: Flags) -> Flags:
    """Return the links of any type that exists only to join zones to the roads."""
    touches = is_zone[from_node] | is_zone[to_node]
    joins = pd.Series(is_zone[from_node] != is_zone[to_node]).groupby(link_type.to_numpy())
    kept_for_zones = (joins.transform("mean") > 0.95) & (joins.transform("size") >= is_zone.sum())
    found = kept_for_zones.to_numpy()
    # Without roads that pass the zones by, the zones are junctions.
    return found if (~touches).any() else np.zeros(len(touches), dtype=bool)


def only_on(chosen: Flags, from_node: Ints, to_node: Ints, node_count: int) -> Flags:
    """Return the nodes that have links, all of them chosen."""
    ends = np.concatenate([from_node, to_node])
    total = np.bincount(ends, minlength=node_count)
    return (total > 0) & (np.bincount(ends, np.tile(chosen, 2), node_count) == total)


def demand_between(origin: Ints, destination: Ints, volume_vph: Floats) -> Demand:
    """Return the trips that use the network, each pair of nodes once."""
    used = (origin != destination) & (volume_vph > 0)
    trips = pd.Series(volume_vph[used]).groupby([origin[used], destination[used]], sort=False).sum()
    ends = (trips.index.get_level_values(level).to_numpy(np.int64) for level in (0, 1))
    return Demand(*ends, trips.to_numpy(float))  # type: ignore[call-arg]


def without_links(network: Network, closed: Flags, reason: str) -> Network:
    """Move the closed links to `left_out`, and drop the routes and banned turns that use them."""
    if not closed.any():
        return network
    if closed.all():
        raise InputError(f"No link of {network.provenance.title} is open to cars ({reason}): give its roads.")
    row, links, routes = np.cumsum(~closed) - 1, network.links, network.routes
    notes = [f"{closed.sum():,} links are {reason}, and are left out."]
    if routes is not None:
        sizes = np.diff(routes.starts)
        owner = np.repeat(np.arange(len(routes)), sizes)
        kept = np.bincount(owner, closed[routes.links], len(routes)) == 0
        notes += [] if kept.all() else [f"{(~kept).sum():,} routes use those links, and are left out too."]
        trips = routes.origin[kept], routes.destination[kept], routes.volume_vph[kept]
        steps = np.r_[0, np.cumsum(sizes[kept])], row[routes.links[kept[owner]]]
        routes = Routes(*trips, *steps) if kept.any() else None
    left_out = links.loc[closed, ["link_id", "name", "geometry"]].rename(columns={"link_id": "road_id"})
    return replace(
        network,
        links=links[~closed],
        routes=routes,
        left_out=pd.concat([network.left_out, left_out.assign(reason=reason)], ignore_index=True),
        banned_turns=row[network.banned_turns[~closed[network.banned_turns].any(axis=1)]],
    ).noting(*notes)


def with_two_way_marked(network: Network) -> Network:
    """Mark the links whose opposite direction runs along the same line."""
    links = network.links
    middle = shapely.get_coordinates(shapely.centroid(links.geometry.to_numpy()))
    middle = np.round(middle, 0 if network.crs else 6)
    ahead = pd.MultiIndex.from_arrays([links.from_node, links.to_node, *middle.T])
    back = pd.MultiIndex.from_arrays([links.to_node, links.from_node, *middle.T])
    return replace(network, links=links.assign(oneway=~ahead.isin(back)))
