"""Roads from an OSMnx graph or its GraphML file: simplified or not, projected or not, of any network type."""

import ast
import warnings
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame, GeoSeries
from pyproj import CRS
from pyproj.exceptions import CRSError

from field.core.surroundings import Surroundings
from slp.errors import InputError
from slp.formats.layers.crs import WGS84
from slp.formats.roads.osm.tags import ACCESS_TAGS, POLE_KINDS, ROAD_TAGS, car_access
from slp.formats.roads.osm.ways import Lines, no_roads_near_area, roads_from_ways
from slp.formats.tables.unpack import unpacked
from slp.graph import OSM_CREDIT, Floats, Ints, Provenance, Roads

MAX_GRAPHML_BYTES = 300_000_000
MAX_EDGES = 1_000_000

# Where a simplified edge joins ways of several kinds, the earliest here names it. A kind that is not
# here, such as a footway, comes before them all, since no car can drive the whole edge.
_MAIN = ("motorway", "trunk", "primary", "secondary", "tertiary")
_HIGHWAYS = (
    *_MAIN,
    *(f"{kind}_link" for kind in _MAIN),
    "unclassified",
    "residential",
    "living_street",
    "road",
)
_AVERAGED = ("maxspeed", "maxspeed:forward", "maxspeed:backward", "lanes", "lanes:forward", "lanes:backward")
_Edge = tuple[Any, Any, dict[str, Any]]


def read_graphml(path: Path, within: Any = None) -> Roads:
    """Return the drivable roads in a GraphML file that OSMnx saved."""
    import networkx as nx

    with unpacked(path) as plain:
        if plain.stat().st_size > MAX_GRAPHML_BYTES:
            raise InputError(
                f"{path} is over the limit of {MAX_GRAPHML_BYTES / 1e6:.0f} MB for GraphML: "
                "cut it to your area, or simplify the graph."
            )
        try:
            with plain.open("rb") as file, warnings.catch_warnings(action="ignore"):
                graph = nx.read_graphml(file, force_multigraph=True)
        except (SyntaxError, nx.NetworkXError, ValueError, LookupError, TypeError, AttributeError) as error:
            raise InputError(
                f"{path} is cut short or is not GraphML ({error}): save it again with osmnx.save_graphml."
            ) from None
    return roads_from_graph(graph, path.name.partition(".graphml")[0], within)


def roads_from_graph(graph: Any, title: str = "OSMnx graph", within: Any = None) -> Roads:
    """Return the drivable roads in a graph, each two-way street once; only those that touch any `within`."""
    if not 0 < graph.number_of_edges() <= MAX_EDGES:
        raise InputError(
            f"{title} has {graph.number_of_edges():,} edges: give a street graph with 1 to {MAX_EDGES:,}."
        )
    crs = _crs_of(graph, title)
    nodes = pd.DataFrame([data for _, data in graph.nodes(data=True)], columns=["x", "y", "highway"])
    points = nodes[["x", "y"]].apply(pd.to_numeric, errors="coerce").to_numpy(float)
    if not np.isfinite(points).all():
        raise InputError(f"{title} has nodes with no x and y: use a graph that OSMnx made.")
    row_of = {node: row for row, node in enumerate(graph.nodes)}
    edges = _each_street_once(graph)
    ends = np.array([(row_of[start], row_of[end]) for start, end, _ in edges])
    lines, vertex_ids = _lines([data.get("geometry") for *_, data in edges], ends, points, title)
    if within is not None:
        near = GeoSeries(lines, crs=crs).to_crs(WGS84).intersects(within).to_numpy()
        if not near.any():
            raise no_roads_near_area(title)
        vertex_ids = vertex_ids[np.repeat(near, shapely.get_num_coordinates(lines))]
        lines, edges = lines[near], list(compress(edges, near))
    ways = pd.DataFrame([_tags(edge) for edge in edges])

    kind = nodes["highway"].map(lambda value: POLE_KINDS.get(_one_value("highway", value), "")).to_numpy()
    poles = GeoDataFrame(
        {"pole_id": [str(node) for node in graph.nodes], "kind": kind},
        geometry=shapely.points(points),
        crs=crs,
    )[kind != ""].reset_index(drop=True)
    provenance = Provenance(title=title, credit=OSM_CREDIT)
    if str(graph.graph.get("simplified")) == "True":
        provenance = provenance.adding(
            "The graph is simplified: a bridge or tunnel marks its whole edge, and signals between "
            "junctions are missing. The map file, or an unsimplified graph, has them."
        )
    if len(ways) > 500 and not (ways["oneway"] == "yes").any():
        advice = "The graph has no one-way street: if it is a walking network, use network_type='drive'."
        provenance = provenance.adding(warnings=(advice,))
    xy, owner = shapely.get_coordinates(lines, return_index=True)
    roads = roads_from_ways(ways, Lines(xy, owner, crs), vertex_ids, provenance, title)
    return replace(
        roads, surroundings=Surroundings(poles=poles.to_crs(roads.lines.crs) if len(poles) else None)
    )


def _crs_of(graph: Any, title: str) -> CRS:
    with suppress(CRSError):
        crs = CRS.from_user_input(graph.graph.get("crs") or "")
        if crs.is_geographic or crs.is_projected:
            return crs
    raise InputError(f"{title} states no usable CRS: set graph.graph['crs'], as OSMnx does.")


def _each_street_once(graph: Any) -> list[_Edge]:
    """Return the edges, without the second of each pair that draws one two-way street."""
    edges: list[_Edge] = list(graph.edges(data=True))
    if not graph.is_directed():
        # osmnx.convert.to_undirected keeps the direction of travel in `from` and `to`.
        return [(v, u, data) if str(data.get("from")) == str(v) else (u, v, data) for u, v, data in edges]
    # The edge that runs as the way was drawn comes first: the tags' "forward" means its direction.
    edges.sort(key=lambda edge: _values(edge[2].get("reversed")) == ["True"])
    unpaired: Counter[tuple[Any, ...]] = Counter()
    kept = []
    for start, end, data in edges:
        if _values(data.get("oneway")) != ["True"]:
            street = (tuple(_values(data.get("osmid"))), _length_dm(data))
            if unpaired[end, start, street]:
                unpaired[end, start, street] -= 1
                continue
            unpaired[start, end, street] += 1
        kept.append((start, end, data))
    return kept


def _length_dm(data: dict[str, Any]) -> int:
    """Tell apart two arcs of one way between the same two nodes."""
    try:
        return round(float(data["length"]) * 10)
    except (KeyError, ValueError, TypeError, OverflowError):
        return 0


def _lines(shapes: list[Any], ends: Ints, points: Floats, title: str) -> tuple[Any, Ints]:
    """Return a line from each edge's first node to its second, and ids that are shared only at nodes."""
    lines = np.array([shape if isinstance(shape, str | shapely.Geometry) else None for shape in shapes])
    lines = lines.astype(object)
    given = np.not_equal(lines, None)  # type: ignore[call-overload]
    as_text = np.array([isinstance(line, str) for line in lines])
    lines[as_text] = shapely.from_wkt(lines[as_text], on_invalid="ignore")
    lines[~given] = shapely.linestrings(points[ends[~given]])
    is_line = (shapely.get_type_id(lines) == shapely.GeometryType.LINESTRING) & ~shapely.is_empty(lines)
    if not is_line.all() or not np.isfinite(shapely.get_coordinates(lines)).all():
        raise InputError(
            f"{title} has an edge whose geometry is not a line: make the graph again with OSMnx."
        )
    drawn_from = shapely.get_coordinates(shapely.get_point(lines, 0))
    to_first, to_second = (np.hypot(*(drawn_from - points[node]).T) for node in ends.T)
    lines[to_second < to_first] = shapely.reverse(lines[to_second < to_first])

    vertices, owner = shapely.get_coordinates(lines, return_index=True)
    counts = np.bincount(owner)
    at_ends = np.column_stack([counts.cumsum() - counts, counts.cumsum() - 1])
    vertex_ids = len(points) + np.arange(len(vertices))
    vertex_ids[at_ends], vertices[at_ends] = ends, points[ends]
    return shapely.linestrings(vertices, indices=owner), vertex_ids


def _tags(edge: _Edge) -> dict[str, str]:
    start, end, data = edge
    tags = {key: _one_value(key, data[key]) if key in data else "" for key in ROAD_TAGS}
    if tags["oneway"] == "True":
        tags["oneway"] = "yes"
    elif tags["oneway"] == "False":
        # OSMnx makes these two-way when the map is silent, though by convention they are one-way.
        implied = tags["highway"] == "motorway" or tags["junction"] == "circular"
        tags["oneway"] = "yes" if implied and _values(data.get("reversed")) == ["False"] else "no"
    return tags | {"road_id": ";".join(_values(data.get("osmid"))) or f"{start}-{end}"}


def _one_value(key: str, value: Any) -> str:
    values = _values(value)
    if len(values) < 2 or key in _AVERAGED:
        return ";".join(values)
    if key == "highway":
        return min(values, key=lambda kind: _HIGHWAYS.index(kind) if kind in _HIGHWAYS else -1)
    if key in ACCESS_TAGS:
        return min(values, key=lambda access: car_access({key: access})[1])
    return min(values, key=lambda text: text in ("no", "building_passage"))


def _values(value: Any) -> list[str]:
    """Return an attribute's values as sorted text; OSMnx lists them in no fixed order."""
    if isinstance(value, str) and value.startswith("[") and value.endswith("]"):
        # GraphML holds a list as its Python text.
        with suppress(ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
            value = ast.literal_eval(value)
    if isinstance(value, list | tuple | set | np.ndarray):
        return sorted(text for text in map(str, value) if text != "nan")
    return [] if value is None or pd.isna(value) or value == "nan" else [str(value)]
