"""Read a GMNS network's demand.csv and route.csv."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from geopandas import GeoDataFrame

from slp.formats.roads.models.common import demand_between
from slp.formats.tables.columns import Table
from slp.graph import Demand, Flags, Ints, Network, Routes

ORIGIN = (
    "o_zone_id",
    "orig_taz",
    "origin",
    "from_zone_id",
    "from_zone",
    "origin_zone",
    "o_zone",
    "orig",
    "from",
    "o",
)
DESTINATION = (
    "d_zone_id", "dest_taz", "destination", "to_zone_id", "to_zone", "destination_zone", "d_zone", "dest",
    "to", "d",
)  # fmt: skip
TRIPS = ("volume", "trips", "total", "demand", "flow", "vehicles", "volume_vph", "count", "value")
HEADERS = ("o_node_id", "d_node_id", "link_sequence", *ORIGIN, *DESTINATION, *TRIPS)


def node_rows(table: Table, column: str, nodes: GeoDataFrame) -> Ints:
    """Return the row of the node that each cell names."""
    rows = pd.Index(nodes["node_id"]).get_indexer(table.ids(column))
    table.refuse(rows < 0, column, "is not in node.csv: add the node, or remove the row")
    return rows.astype(np.int64)


def with_trips(
    network: Network, tables: dict[str, Table], two_way: Flags, closed: Flags, ours: bool
) -> Network:
    """Add the demand and the routes.

    `two_way` marks the file's links whose reverses follow them, and `closed` the links that cars cannot use.
    """
    if "demand" in tables and len(tables["demand"]):
        on_roads = np.isin(network.nodes.index, network.links.loc[~closed, ["from_node", "to_node"]])
        nodes = network.nodes.assign(off_road=~on_roads)
        network = replace(network, demand=_demand(tables["demand"], tables["node"], nodes))
    if "route" not in tables or not len(tables["route"]):
        return network
    table = tables["route"]
    starts, links = _link_rows(table, network.links["link_id"][: len(two_way)])
    column = table.need("link_sequence")
    owner = np.repeat(np.arange(len(table)), np.diff(starts))
    wrong = np.bincount(owner[links < 0], minlength=len(table)) > 0
    if ours and wrong.any():
        return network.noting(
            warnings=("route.csv uses links that were removed, so routes were found afresh.",)
        )
    table.refuse(wrong, column, "names a link that is not in link.csv: add the link, or remove the route")
    start, end = (network.links[name].to_numpy() for name in ("from_node", "to_node"))
    ends = []
    for name, side, at in (("o_node_id", start, starts[:-1]), ("d_node_id", end, starts[1:] - 1)):
        if found := table.find(name):
            ends.append(node_rows(table, found, network.nodes))
        else:
            table.refuse(np.diff(starts) == 0, column, "names no link: fill it in, or remove the route")
            ends.append(side[links[at]])
    if two_way.any():
        links = _in_travel_direction(links, starts, ends[0], start, end, two_way)
    if ours and (end[links[:-1]] != start[links[1:]])[owner[:-1] == owner[1:]].any():
        return network.noting(
            warnings=("route.csv uses links that were moved, so routes were found afresh.",)
        )
    volume = table.numbers(table.find("volume", "volume_vph"), low=0, high=1e15)
    return replace(network, routes=Routes(ends[0], ends[1], np.nan_to_num(volume, nan=1.0), starts, links))


def _demand(table: Table, node_table: Table, nodes: GeoDataFrame) -> Demand:
    volume = table.numbers(table.need(*TRIPS), required=True, low=0, high=1e15)
    table.explain(table.need(*TRIPS), "trips in the peak hour", volume > 0)
    if table.find("o_node_id") and table.find("d_node_id"):
        origin, destination = (
            node_rows(table, table.need(name), nodes) for name in ("o_node_id", "d_node_id")
        )
        return demand_between(origin, destination, volume)
    zones = _zone_nodes(node_table, nodes)
    ends = []
    for column in (table.need(*ORIGIN), table.need(*DESTINATION)):
        rows = table.ids(column).map(zones).to_numpy(float, na_value=np.nan)
        table.refuse(
            np.isnan(rows) & (volume > 0), column, "is no zone_id or node_id in node.csv: add it there"
        )
        ends.append(np.nan_to_num(rows).astype(np.int64))
    return demand_between(ends[0], ends[1], volume)


def _zone_nodes(table: Table, nodes: GeoDataFrame) -> dict[str, int]:
    """Return each zone's node: its centroid, else the node of the same id, else its most central node."""
    by_id = dict(zip(nodes["node_id"], range(len(nodes)), strict=True))
    if (column := table.find("zone_id")) is None:
        return by_id
    members = nodes.get_coordinates().assign(zone=table.ids(column, required=False).to_numpy())
    offset = members[["x", "y"]] - members.groupby("zone")[["x", "y"]].transform("mean")
    members = members.assign(
        ordinary=~nodes["centroid"],
        off_road=nodes["off_road"],
        other=members["zone"] != nodes["node_id"],
        off=np.hypot(offset.x, offset.y),
    )
    best = members.sort_values(["ordinary", "off_road", "other", "off"], kind="stable").drop_duplicates(
        "zone"
    )
    return by_id | dict(zip(best["zone"], best.index, strict=True))


def _link_rows(table: Table, link_ids: pd.Series) -> tuple[Ints, Ints]:
    """Return where each route starts in the list of its links' rows, and that list, with -1 for unknowns."""
    text = pa.array(table.text(table.need("link_sequence")))
    text = text.combine_chunks() if isinstance(text, pa.ChunkedArray) else text
    steps = pc.split_pattern(text, ";")
    names = pc.dictionary_encode(steps.flatten())
    spelled = pc.utf8_trim_whitespace(names.dictionary).to_pandas()
    at = names.indices.to_numpy()
    named = (spelled != "").to_numpy()[at]
    starts = np.concatenate([[0], np.cumsum(named)])[steps.offsets.to_numpy()]
    known = pd.Index(link_ids)
    rows = known.get_indexer(spelled)
    rows = np.where(rows < 0, known.get_indexer(spelled.str.removesuffix(".0")), rows)
    return starts.astype(np.int64), rows[at[named]].astype(np.int64)


def _in_travel_direction(
    links: Ints, starts: Ints, origin: Ints, start: Ints, end: Ints, two_way: Flags
) -> Ints:
    """Swap each undirected link for its reverse where the route comes from its far end."""
    reverse = np.where(two_way, len(two_way) + np.cumsum(two_way) - 1, np.arange(len(two_way)))
    links, here, lengths = links.copy(), origin.copy(), np.diff(starts)
    for step in range(lengths.max()):
        going = np.flatnonzero(lengths > step)
        at = starts[going] + step
        links[at] = np.where(start[links[at]] == here[going], links[at], reverse[links[at]])
        here[going] = end[links[at]]
    return links
