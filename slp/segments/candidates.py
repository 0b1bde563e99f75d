"""Where sensors could usefully stand: one place for each junction, and more along the roads between.

Places follow from the main roads' shape, class and lanes, not their traffic, so counts do not change ids.
"""

import base64
import hashlib
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from scipy.spatial import KDTree

from slp.graph import Flags, Floats, Ints, Network
from slp.network.defaults import typical_volume_vph
from slp.network.topology import neighbour_counts, ranges, starts_of
from slp.segments.corridors import Corridors, find_corridors, headings, roundabout_of

# Any radio that reaches this far gets the same places.
_USUAL_RADIUS_M = 85.0
# As multiples of that radius: the half-width of a junction, and the least distance between places.
_JUNCTION_REACH, _LEAST_APART = 0.65, 1.6
_EDGE_SETBACK = 1.3
_SAMPLE_M = 50.0
_MOTORWAY_STRETCH = 1.5


@dataclass(frozen=True)
class _Seeds:
    """Points where a place is needed, the text that gives each its id, and the busiest link there."""

    xy: Floats
    key: np.ndarray
    link: Ints


def candidate_places(network: Network, main: Flags, radius_m: float, spacing_m: float) -> GeoDataFrame:
    """Return points with a `site_id`, at the middle of what a sensor there should hear."""
    scale_m = min(radius_m, _USUAL_RADIUS_M)
    size_vph = typical_volume_vph(network.links)
    junctions = _clustered(*_junction_seeds(network, main, size_vph, scale_m), scale_m)
    between = _between_junctions(network, main, size_vph, junctions, scale_m, spacing_m)
    seeds = _Seeds(
        *(np.concatenate([getattr(junctions, n), getattr(between, n)]) for n in ("xy", "key", "link"))
    )
    return _places(network, main, seeds, scale_m)


def places_on(
    network: Network, roads: Flags, corridor: Corridors, position_m: Floats, radius_m: float
) -> GeoDataFrame:
    """Return places as `candidate_places` does, at these positions along a corridor."""
    links, member = network.links, corridor.member_at(position_m)
    link, into_m = corridor.link[member], position_m - corridor.start_m[member]
    share = into_m / np.maximum(links["length_m"].to_numpy()[link], 1e-9)
    points = shapely.line_interpolate_point(links.geometry.to_numpy()[link], share, normalized=True)
    keys = [f"{links['link_id'].iat[row]}+{metres:.0f}" for row, metres in zip(link, into_m, strict=True)]
    seeds = _Seeds(shapely.get_coordinates(points), np.array(keys, dtype=object), link)
    return _places(network, roads, seeds, min(radius_m, _USUAL_RADIUS_M))


def _places(network: Network, roads: Flags, seeds: _Seeds, scale_m: float) -> GeoDataFrame:
    points = _between_carriageways(network.links, roads, seeds, scale_m)
    return GeoDataFrame(
        {"site_id": pd.array(_site_ids(seeds.key), dtype="str")}, geometry=points, crs=network.crs
    )


def _junction_seeds(network: Network, main: Flags, size_vph: Floats, scale_m: float) -> tuple[_Seeds, Floats]:
    """Return junctions, road ends, roundabouts and flyovers in the open, with the traffic at each."""
    links, xy = network.links, network.node_xy
    start, end = links["from_node"].to_numpy(), links["to_node"].to_numpy()
    degree = neighbour_counts(start[main], end[main], len(xy))
    ring = roundabout_of(network, main)
    middle = np.column_stack([np.bincount(ring, axis) / np.bincount(ring) for axis in xy.T])[ring]
    spread_m = pd.Series(np.linalg.norm(xy - middle, axis=1)).groupby(ring).transform("max").to_numpy()
    xy = np.where((spread_m <= _JUNCTION_REACH * scale_m)[:, None], middle, xy)
    rows = np.flatnonzero(main & ~links["tunnel"].to_numpy())
    ends = pd.DataFrame({"node": np.r_[start[rows], end[rows]], "link": np.tile(rows, 2)})
    ends = ends[degree[ends["node"]] != 2].assign(size=lambda table: size_vph[table["link"]])
    at_node = ends.sort_values("size", ascending=False, kind="stable").groupby("node")
    node, link = at_node["link"].first().index.to_numpy(), at_node["link"].first().to_numpy()
    # A road's end is mostly the map's edge, beyond which nothing is known: stand back from it.
    tips = degree[node] == 1
    tip, lines = node[tips], links.geometry.to_numpy()[link[tips]]
    back_m = np.minimum(shapely.length(lines), _EDGE_SETBACK * scale_m)
    along_m = np.where(start[link[tips]] == tip, back_m, shapely.length(lines) - back_m)
    xy[tip] = shapely.get_coordinates(shapely.line_interpolate_point(lines, along_m))
    over, under, crossing_xy = _flyovers(links, rows)
    ids = links["link_id"].to_numpy(object)
    seeds = _Seeds(
        xy=np.r_[xy[node], crossing_xy],
        key=np.r_[network.nodes["node_id"].to_numpy(object)[node], ids[over] + "x" + ids[under]],
        link=np.r_[link, np.where(size_vph[over] > size_vph[under], over, under)],
    )
    return seeds, np.r_[at_node["size"].sum().to_numpy(), 2 * (size_vph[over] + size_vph[under])]


def _flyovers(links: GeoDataFrame, rows: Ints) -> tuple[Ints, Ints, Floats]:
    rows = rows[~links["ramp"].to_numpy()[rows]]
    bridges, lines = rows[links["bridge"].to_numpy()[rows]], links.geometry.to_numpy()
    over, under = shapely.STRtree(lines[rows]).query(lines[bridges], predicate="crosses")
    over, under = bridges[over], rows[under]
    xy, pair = shapely.get_coordinates(shapely.intersection(lines[over], lines[under]), return_index=True)
    pair, first = np.unique(pair, return_index=True)
    return over[pair], under[pair], xy[first]


def _clustered(seeds: _Seeds, traffic_vph: Floats, scale_m: float) -> _Seeds:
    """Merge junctions within `_JUNCTION_REACH` into the busiest, and drop others within `_LEAST_APART`."""
    tree = KDTree(seeds.xy)
    neighbours = tree.query_ball_point(seeds.xy, _JUNCTION_REACH * scale_m)
    served = np.zeros(len(traffic_vph), bool)
    centres, leaders = [], []
    for seed in np.argsort([-traffic_vph[near].sum() for near in neighbours], kind="stable"):
        if not served[seed]:
            members = [near for near in neighbours[seed] if not served[near]]
            centres.append(np.average(seeds.xy[members], axis=0, weights=traffic_vph[members] + 1))
            leaders.append(members[int(np.argmax(traffic_vph[members]))])
            served[tree.query_ball_point(centres[-1], _LEAST_APART * scale_m)] = True
    return _Seeds(np.reshape(centres, (-1, 2)), seeds.key[leaders], seeds.link[leaders])


def _between_junctions(
    network: Network, main: Flags, size_vph: Floats, junctions: _Seeds, scale_m: float, spacing_m: float
) -> _Seeds:
    """Fill long gaps along each street, by choice at signals or a side street, and never in a tunnel."""
    links, streets = network.links, find_corridors(network, main, size_vph)
    counts = np.maximum(np.ceil((streets.end_m - streets.start_m) / _SAMPLE_M), 1).astype(np.int64)
    step, member = ranges(np.zeros_like(counts), counts)
    link, along = streets.link[member], step / counts[member]
    position_m = streets.start_m[member] + along * (streets.end_m - streets.start_m)[member]
    xy = shapely.get_coordinates(
        shapely.line_interpolate_point(links.geometry.to_numpy()[link], along, normalized=True)
    )
    start, end = links["from_node"].to_numpy(), links["to_node"].to_numpy()
    side_street = neighbour_counts(start, end, len(network.nodes)) >= 3
    # A place moves up to this many metres along the road to stand at signals or a side street.
    appeal_m = (step == 0) * (150.0 * network.nodes["signal"].to_numpy() + 70.0 * side_street)[start[link]]
    appeal_m -= np.where(links["tunnel"], np.inf, 150.0 * links["bridge"])[link]
    tree = KDTree(xy)
    heard, crowded = np.zeros(len(xy), bool), np.zeros(len(xy), bool)

    road = _divided_road_codes(links)

    def occupy(point: Floats, on_link: int) -> None:
        near = np.array(tree.query_ball_point(point, _LEAST_APART * scale_m), dtype=np.int64)
        close = np.linalg.norm(xy[near] - point, axis=1) <= 0.8 * scale_m
        # A place on one carriageway will move over to hear the other.
        heard[near[close | (road[link[near]] == road[on_link])]] = True
        crowded[near] = True

    for point, on_link in zip(junctions.xy, junctions.link, strict=True):
        occupy(point, on_link)
    on_motorway = (links["road_class"] == "motorway").to_numpy()[link]
    bounds = starts_of(streets.corridor[member], int(streets.corridor.max(initial=-1)) + 1)
    chosen = []
    for street in np.argsort(-np.bincount(streets.corridor[member], size_vph[link]), kind="stable"):
        samples = np.arange(bounds[street], bounds[street + 1])
        marks = np.r_[samples[0], samples[heard[samples]], samples[-1]]
        for gap in np.flatnonzero(np.diff(position_m[marks]) > 1.5 * spacing_m):
            inside = np.arange(marks[gap], marks[gap + 1])
            low_m, high_m = position_m[marks[gap : gap + 2]]
            parts = max(
                2,
                round((high_m - low_m) / spacing_m / (_MOTORWAY_STRETCH if on_motorway[inside].all() else 1)),
            )
            for target_m in np.linspace(low_m, high_m, parts + 1)[1:-1]:
                merit = np.where(
                    crowded[inside], -np.inf, appeal_m[inside] - np.abs(position_m[inside] - target_m)
                )
                if merit.max() > -spacing_m:
                    chosen.append(inside[np.argmax(merit)])
                    occupy(xy[chosen[-1]], link[chosen[-1]])
    keys = [f"{links['link_id'].iat[link[sample]]}@{step[sample]}" for sample in chosen]
    return _Seeds(xy[chosen], np.array(keys, dtype=object), link[chosen])


def _divided_road_codes(links: GeoDataFrame) -> Ints:
    """Return a number that the carriageways of one road share, and that no other link has."""
    label = (
        links["ref"].where(links["ref"] != "", links["name"]).mask(links["road_class"] == "motorway", "\0")
    )
    carriageway = links["oneway"] & ~(links["ramp"] | links["roundabout"] | links["tunnel"]) & (label != "")
    return np.where(carriageway, label.factorize()[0], -1 - np.arange(len(links)))


def _between_carriageways(links: GeoDataFrame, main: Flags, seeds: _Seeds, scale_m: float) -> np.ndarray:
    """Move a place on one side of a wide divided road toward the other side, so that it hears both."""
    points, lines = shapely.points(seeds.xy), links.geometry.to_numpy()
    road = _divided_road_codes(links)
    rows, divided = np.flatnonzero(main & (road >= 0)), np.flatnonzero(road[seeds.link] >= 0)
    near, twin = shapely.STRtree(lines[rows]).query(
        points[divided], predicate="dwithin", distance=1.5 * scale_m
    )
    place, twin = divided[near], rows[twin]
    place, twin = (values[road[seeds.link[place]] == road[twin]] for values in (place, twin))
    own = seeds.link[place]
    opposed = (sum(headings(lines[own])) * np.conj(sum(headings(lines[twin])))).real < 0
    place, own, twin = place[opposed], own[opposed], twin[opposed]
    across = shapely.shortest_line(points[place], lines[twin])
    twin_m = shapely.length(across)
    order = np.lexsort((twin_m, place))
    nearest = order[np.unique(place[order], return_index=True)[1]]
    shift_m = (twin_m - shapely.distance(points[place], lines[own]))[nearest] / 2
    moved = nearest[shift_m > 0]
    points[place[moved]] = shapely.line_interpolate_point(across[moved], shift_m[shift_m > 0])
    return points


def _site_ids(keys: np.ndarray) -> list[str]:
    """Return a short id for each key that depends on no other key, unless two clash."""
    codes = [base64.b32encode(hashlib.sha256(key.encode()).digest()).decode() for key in keys]
    # No I or O: a crew would read them as digits.
    codes = [code.translate(str.maketrans("IO", "89")) for code in codes]
    clashes = pd.Series([code[:4] for code in codes], dtype=object).duplicated()
    return [f"S-{code[: 8 if clash else 4]}" for code, clash in zip(codes, clashes, strict=True)]
