"""Cut roads into directed links at the points where they meet."""

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from slp.errors import InputError
from slp.graph import Flags, Ints, Network, Provenance, Roads
from slp.network.pieces import is_in_pieces, joining_option, pieces_caution
from slp.network.restrictions import with_restrictions
from slp.network.topology import components

# An island stays if it could hold a segment, as a motorway with no exit on the map does, or is a town itself.
MAIN_ISLAND_M = 500.0
LARGE_ISLAND_SHARE = 0.1
_WORRYING_LOSS = 0.05


def build_network(roads: Roads, *, is_layer: bool = False) -> Network:
    """Return the directed network of the roads, without traffic. A layer has options that join its lines."""
    sections, node_ids, node_xy = _sections(roads)
    start, end = sections["from_node"].to_numpy(), sections["to_node"].to_numpy()
    piece = components(start, end, len(node_ids))[start]
    kept = _on_mainland(sections, piece)
    provenance = _noting_islands(roads.provenance, sections, piece, kept, is_layer)
    left_out = _with_islands(roads.left_out, sections[~kept])
    sections = sections[kept]
    used, ends = np.unique(sections[["from_node", "to_node"]].to_numpy(), return_inverse=True)
    sections[["from_node", "to_node"]] = ends.reshape(-1, 2)
    nodes = GeoDataFrame(
        {"node_id": node_ids[used].astype(str)}, geometry=shapely.points(node_xy[used]), crs=roads.lines.crs
    )
    links = _directed(sections)
    road_ids = links.pop("road_id")
    network = Network(nodes, links, left_out=left_out, surroundings=roads.surroundings, provenance=provenance)
    return with_restrictions(network, roads, road_ids, node_ids[used])


def _noting_islands(
    provenance: Provenance, sections: GeoDataFrame, piece: Ints, kept: Flags, is_layer: bool
) -> Provenance:
    if not kept.all():
        provenance = provenance.adding(f"{(~kept).sum():,} pieces of road join no others and are left out.")
    if is_in_pieces(sections, piece):
        remedy = joining_option(sections, piece) if is_layer else "use a map that has the roads between them"
        return provenance.adding(cautions=(pieces_caution(sections, piece, remedy),))
    lost_share = sections["length_m"][~kept].sum() / max(sections["length_m"].sum(), 1e-9)
    if lost_share <= _WORRYING_LOSS:
        return provenance
    warning = (
        f"{lost_share:.0%} of the road length joins no other road and is left out: "
        + (f"{joining_option(sections, piece)}; " if is_layer else "")
        + "run bluesite network and look at its layer left_out."
    )
    return provenance.adding(warnings=(warning,))


def _sections(roads: Roads) -> tuple[GeoDataFrame, Ints, np.ndarray]:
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
        np.flatnonzero(
            (uses[vertex] > 1) | np.isin(ids, roads.barriers) | np.r_[True, new_line] | np.r_[new_line, True]
        )
        if len(ids)
        else ids
    )
    within_line = line[cuts[:-1]] == line[cuts[1:]]
    start, end = cuts[:-1][within_line], cuts[1:][within_line]
    if not len(start):
        raise InputError("The map holds no road with a length: use a map of an area with public streets.")
    section = np.repeat(np.arange(len(start)), end - start + 1)
    step = np.arange(len(section)) - np.searchsorted(section, section)
    sections = roads.lines.iloc[line[start]].reset_index(drop=True)
    sections = sections.set_geometry(
        shapely.linestrings(xy[start[section] + step], indices=section), crs=roads.lines.crs
    )
    sections = sections.assign(from_node=vertex[start], to_node=vertex[end], length_m=sections.length)
    sections["link_id"] = sections["road_id"] + "_" + (sections.groupby("road_id").cumcount() + 1).astype(str)
    return sections, node_ids, xy[first_use]


def _on_mainland(sections: GeoDataFrame, piece: Ints) -> Flags:
    length = sections["length_m"].to_numpy()
    counted = sections[["volume_forward_vph", "volume_backward_vph"]].notna().any(axis=1)
    is_main = (~sections["road_class"].isin(("local", "")) | counted).to_numpy()
    total, main = np.bincount(piece, length), np.bincount(piece, length * is_main)
    return ((total >= LARGE_ISLAND_SHARE * total.max()) | (main >= MAIN_ISLAND_M))[piece]


def _with_islands(left_out: GeoDataFrame | None, islands: GeoDataFrame) -> GeoDataFrame:
    rows = islands[["road_id", "name", "geometry"]].assign(reason="an island: it joins no other road")
    return rows if left_out is None else pd.concat([left_out, rows], ignore_index=True)


def _directed(sections: GeoDataFrame) -> GeoDataFrame:
    forward = sections.assign(
        link_id=sections["link_id"] + "f",
        lanes=sections["lanes_forward"],
        volume_vph=sections["volume_forward_vph"],
    )
    both = sections[~sections["oneway"]]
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
    return links.drop(columns=per_side)
