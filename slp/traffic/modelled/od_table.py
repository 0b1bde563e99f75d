"""Demand from the user's table of trips between zones."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoSeries
from scipy.sparse import coo_array
from scipy.sparse.csgraph import breadth_first_order, connected_components

from slp.errors import InputError
from slp.formats.layers.features import placed_in, read_placed
from slp.formats.roads.models.common import demand_between
from slp.formats.roads.models.gmns_trips import DESTINATION, ORIGIN, TRIPS
from slp.formats.tables.cells import key
from slp.formats.tables.columns import Table, listed
from slp.formats.tables.read_table import read_table
from slp.graph import Flags, Floats, Ints, Network
from slp.options.reading import ReadOptions
from slp.options.traffic import TrafficOptions

_ZONE_ID = ("zone_id", "zone", "taz", "taz_id", "zone_no", "id", "no", "name")
MAX_NODES_PER_ZONE = 3
_PAIRS_TO_SPREAD_OVER = 100_000
# A zone further than this from the roads is not on this map.
ZONE_REACH_M = 3000.0


def with_user_demand(network: Network, options: TrafficOptions, reading: ReadOptions) -> Network:
    """Return the network with the trips in --od as its demand, and without what an earlier demand gave."""
    if options.od is None:
        return network
    table = read_table(options.od, reading, expect=(*ORIGIN, *DESTINATION, *TRIPS, "o_node_id", "d_node_id"))
    trips = _trips(table)
    trips["volume"] *= reading.peak_share if options.od_unit == "daily" else 1
    warnings = list(table.warnings)
    if options.zones is None:
        known = pd.DataFrame({"zone": network.nodes["node_id"], "node": network.nodes.index, "share": 1.0})
        senders, receivers, zone_ids = known, known, known["zone"]
        unknown = "is no node id: give the zones' places with --zones"
    else:
        zones = _zones(options.zones, options.zone_field, set(trips["origin"]), network, reading, warnings)
        per_zone = int(np.clip(np.sqrt(_PAIRS_TO_SPREAD_OVER / max(len(trips), 1)), 1, MAX_NODES_PER_ZONE))
        senders, receivers = _zone_nodes(network, zones, per_zone)
        zone_ids, unknown = (
            zones.index,
            f"is not in {options.zones.name}: add it there, or check --zone-field",
        )
    for end in ("origin", "destination"):
        if len(wrong := trips[~trips[end].isin(zone_ids)]):
            first = wrong.iloc[0]
            raise InputError(f"{table.path}, row {first['row']}: the {end} {first[end][:40]!r} {unknown}.")

    placed = trips["origin"].isin(senders["zone"]) & trips["destination"].isin(receivers["zone"])
    if not placed.all():
        off_map = sorted(
            set(trips["origin"]) - set(senders["zone"]) | set(trips["destination"]) - set(receivers["zone"])
        )
        warnings.append(
            f"Zones {listed(off_map)} lie over {ZONE_REACH_M / 1000:g} km from the roads, so "
            f"{trips['volume'][~placed].sum():,.0f} trips an hour were left out."
        )
    pairs = trips.merge(senders, left_on="origin", right_on="zone").merge(
        receivers, left_on="destination", right_on="zone"
    )
    volume = pairs["volume"] * pairs["share_x"] * pairs["share_y"]
    demand = demand_between(pairs["node_x"].to_numpy(), pairs["node_y"].to_numpy(), volume.to_numpy(float))
    if not len(demand.origin):
        raise InputError(f"{table.path} has no trips between places on this network: check it, and --zones.")
    note = (
        f"Demand is {demand.volume_vph.sum():,.0f} trips in the peak hour, from {table.path.name} read as "
        f"{options.od_unit}; {volume.sum() - demand.volume_vph.sum():,.0f} more begin and end at one node."
    )
    return replace(_unloaded(network), demand=demand).noting(note, warnings=tuple(warnings))


def _unloaded(network: Network) -> Network:
    links = network.links.copy()
    for value, source in (
        ("volume_vph", "volume_source"),
        ("travel_time_s", "travel_time_source"),
        ("cov", "cov_source"),
    ):
        links.loc[links[source] != "measured", [value, source]] = np.nan, ""
    return replace(network, links=links, routes=None)


def _trips(table: Table) -> pd.DataFrame:
    """Return the `origin`, `destination`, `volume` and file `row` of each entry above zero."""
    origin, destination = table.find("o_node_id", *ORIGIN), table.find("d_node_id", *DESTINATION)
    first = table.columns[0]
    headings = [name for name in table.columns[1:] if key(name) not in ("total", "sum")]
    zones = [re.sub(r"^([0-9]+)\.0$", r"\1", name) for name in headings]
    if len(zones) > 1 and set(table.ids(first, required=False)).issuperset(zones[: len(zones) // 2 + 1]):
        origins = table.ids(first, unique=True)
        columns = {
            "origin": np.tile(origins, len(zones)),
            "destination": np.repeat(zones, len(table)),
            "volume": np.concatenate([table.numbers(name, low=0, high=1e9) for name in headings]),
            "row": np.tile(table.rows, len(zones)),
        }
    else:
        remedy = "give columns origin, destination and trips, or a matrix with the zone ids along both sides"
        origin, destination = (
            origin or table.need("origin", remedy=remedy),
            destination or table.need("destination", remedy=remedy),
        )
        others = [name for name in table.columns if name not in (origin, destination)]
        column = others[0] if len(others) == 1 else table.need("trips", *TRIPS, remedy=remedy)
        volume = table.numbers(column, required=True, low=0, high=1e9)
        columns = {
            "origin": table.ids(origin),
            "destination": table.ids(destination),
            "volume": volume,
            "row": table.rows,
        }
    trips = pd.DataFrame(columns).astype({"origin": str, "destination": str})
    return trips[trips["volume"] > 0].reset_index(drop=True)


def _zones(
    path: Path, field: str | None, used: set[str], network: Network, reading: ReadOptions, warnings: list[str]
) -> GeoSeries:
    """Return each zone's shape, indexed by its id."""
    features = read_placed(path, reading, ["polygon", "point"], near=network.nodes.geometry, expect=_ZONE_ID)
    table = features.table
    warnings += table.warnings
    remedy = "name the column of zone ids with --zone-field"
    if field or not table.columns:
        column = table.need(field or "zone_id", remedy=remedy)
    else:
        usual = [found for name in _ZONE_ID if (found := table.find(name))]
        column = max(
            [*usual, *table.columns], key=lambda name: len(used & set(table.ids(name, required=False)))
        )
    shapes = placed_in(features, network.crs).make_valid()
    table.refuse(shapes.isna().to_numpy(), column, "is a zone with no place: give it one")
    zones = shapes.to_frame("geometry").assign(zone=table.ids(column).astype(str))
    return zones.dissolve("zone").geometry


def _zone_nodes(network: Network, zones: GeoSeries, per_zone: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the `node`s at which each `zone`'s trips begin, with their `share`, and those where they end."""
    links, points = network.links, network.nodes.geometry.to_numpy()
    start, end = links["from_node"].to_numpy(), links["to_node"].to_numpy()
    can_send, can_receive = _reachable(start, end, len(points))
    streets = ((links["road_class"] != "motorway") & ~links["ramp"] & ~links["tunnel"]).to_numpy()
    on_street = np.isin(np.arange(len(points)), start[streets]) & can_send & can_receive
    centroid = network.nodes["centroid"].to_numpy()
    xy, tree = shapely.get_coordinates(points), shapely.STRtree(points)
    found: tuple[list[tuple[str, int, float]], ...] = ([], [])
    for zone, shape in zones.items():
        inside = np.sort(tree.query(shape, "intersects"))
        chosen = (
            inside[centroid[inside]]
            if centroid[inside].any()
            else _spread(inside[on_street[inside]], xy, per_zone)
        )
        for rows, usable in zip(found, (can_send, can_receive), strict=True):
            nodes = chosen
            if not len(nodes):
                near = np.sort(tree.query(shape, "dwithin", distance=ZONE_REACH_M))
                near = near[usable[near]]
                nodes = near[np.argsort(shapely.distance(points[near], shape.centroid), kind="stable")[:1]]
            rows += [(zone, node, 1 / len(nodes)) for node in nodes]
    senders, receivers = (
        pd.DataFrame(rows, columns=["zone", "node", "share"]).astype({"zone": str, "node": np.int64})
        for rows in found
    )
    return senders, receivers


def _reachable(start: Ints, end: Ints, node_count: int) -> tuple[Flags, Flags]:
    """Return the nodes from which the heart of the network can be reached, and those reached from it."""
    graph = coo_array((np.ones(len(start)), (start, end)), shape=(node_count, node_count)).tocsr()
    component = connected_components(graph, connection="strong")[1]
    heart = int(np.argmax(np.bincount(component)[component]))
    to_heart, from_heart = (
        np.isin(np.arange(node_count), breadth_first_order(way, heart, return_predecessors=False))
        for way in (graph.T.tocsr(), graph)
    )
    return to_heart, from_heart


def _spread(nodes: Ints, xy: Floats, count: int) -> Ints:
    """Return the middle node of each of `count` equal slices across the zone's longer side."""
    if len(nodes) <= count:
        return nodes
    ordered = nodes[np.argsort(xy[nodes, np.argmax(np.ptp(xy[nodes], axis=0))], kind="stable")]
    slices = np.array_split(ordered, count)
    return np.array([part[np.argmin(np.hypot(*(xy[part] - xy[part].mean(axis=0)).T))] for part in slices])
