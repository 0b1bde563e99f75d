"""Cut roads into directed links at the points where they meet."""

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from slp.errors import InputError
from slp.graph import Flags, Ints, Network, Roads

# An island stays if it could hold a segment, as a motorway with no exit on the map does, or is a town itself.
MAIN_ISLAND_M = 500.0
LARGE_ISLAND_SHARE = 0.1
_WORRYING_LOSS = 0.05


def build_network(roads: Roads) -> Network:
    """Return the directed network of the roads, without traffic."""
    pieces, node_ids, node_xy = _pieces(roads)
    kept = _on_mainland(pieces, len(node_ids))
    left_out = _with_islands(roads.left_out, pieces[~kept])
    lost_share = pieces["length_m"][~kept].sum() / max(pieces["length_m"].sum(), 1e-9)
    pieces = pieces[kept]
    used, ends = np.unique(pieces[["from_node", "to_node"]].to_numpy(), return_inverse=True)
    pieces[["from_node", "to_node"]] = ends.reshape(-1, 2)
    nodes = GeoDataFrame(
        {"node_id": node_ids[used].astype(str)}, geometry=shapely.points(node_xy[used]), crs=roads.lines.crs
    )
    provenance = roads.provenance
    if not kept.all():
        provenance = provenance.adding(f"{(~kept).sum():,} pieces of road join no others and are left out.")
    if lost_share > _WORRYING_LOSS:
        warning = (
            f"{lost_share:.0%} of the road length joins no other road and is left out: run bluesite network "
            "and look at its layer left_out."
        )
        provenance = provenance.adding(warnings=(warning,))
    return Network(
        nodes, _directed(pieces), left_out=left_out, surroundings=roads.surroundings, provenance=provenance
    )


def _pieces(roads: Roads) -> tuple[GeoDataFrame, Ints, np.ndarray]:
    """Return the lines split at shared vertices, and the id and place of each node."""
    xy, line = shapely.get_coordinates(roads.lines.geometry.to_numpy(), return_index=True)
    ids = roads.vertex_ids
    fresh = np.r_[True, (ids[1:] != ids[:-1]) | (line[1:] != line[:-1])][: len(ids)]
    xy, line, ids = xy[fresh], line[fresh], ids[fresh]
    node_ids, first_use, vertex, uses = np.unique(
        ids, return_index=True, return_inverse=True, return_counts=True
    )
    new_line = line[1:] != line[:-1]
    cuts = (
        np.flatnonzero((uses[vertex] > 1) | np.r_[True, new_line] | np.r_[new_line, True])
        if len(ids)
        else ids
    )
    within_line = line[cuts[:-1]] == line[cuts[1:]]
    start, end = cuts[:-1][within_line], cuts[1:][within_line]
    if not len(start):
        raise InputError("The map holds no road with a length: use a map of an area with public streets.")
    piece = np.repeat(np.arange(len(start)), end - start + 1)
    step = np.arange(len(piece)) - np.searchsorted(piece, piece)
    pieces = roads.lines.iloc[line[start]].reset_index(drop=True)
    pieces = pieces.set_geometry(
        shapely.linestrings(xy[start[piece] + step], indices=piece), crs=roads.lines.crs
    )
    pieces = pieces.assign(from_node=vertex[start], to_node=vertex[end], length_m=pieces.length)
    pieces["link_id"] = pieces["road_id"] + "_" + (pieces.groupby("road_id").cumcount() + 1).astype(str)
    return pieces, node_ids, xy[first_use]


def _on_mainland(pieces: GeoDataFrame, node_count: int) -> Flags:
    start, end, length = (pieces[name].to_numpy() for name in ("from_node", "to_node", "length_m"))
    graph = coo_array((np.ones(len(start)), (start, end)), shape=(node_count, node_count))
    component = connected_components(graph, directed=False)[1][start]
    counted = pieces[["volume_forward_vph", "volume_backward_vph"]].notna().any(axis=1)
    is_main = (~pieces["road_class"].isin(("local", "")) | counted).to_numpy()
    total, main = np.bincount(component, length), np.bincount(component, length * is_main)
    return ((total >= LARGE_ISLAND_SHARE * total.max()) | (main >= MAIN_ISLAND_M))[component]


def _with_islands(left_out: GeoDataFrame | None, islands: GeoDataFrame) -> GeoDataFrame:
    rows = islands[["road_id", "name", "geometry"]].assign(reason="an island: it joins no other road")
    return rows if left_out is None else pd.concat([left_out, rows], ignore_index=True)


def _directed(pieces: GeoDataFrame) -> GeoDataFrame:
    forward = pieces.assign(
        link_id=pieces["link_id"] + "f",
        lanes=pieces["lanes_forward"],
        volume_vph=pieces["volume_forward_vph"],
    )
    both = pieces[~pieces["oneway"]]
    backward = both.assign(
        link_id=both["link_id"] + "b",
        from_node=both["to_node"],
        to_node=both["from_node"],
        lanes=both["lanes_backward"],
        volume_vph=both["volume_backward_vph"],
        geometry=both.geometry.reverse(),
    )
    links = pd.concat([forward, backward]).sort_index(kind="stable")
    links["volume_source"] = np.where(links["volume_vph"].notna(), "measured", "")
    per_side = ["lanes_forward", "lanes_backward", "volume_forward_vph", "volume_backward_vph"]
    return links.drop(columns=["road_id", *per_side])
