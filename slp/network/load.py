"""Recognise an input by its content, and return its network."""

import math
import os
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import Any

import shapely
from shapely.affinity import scale

from field.core.options import options_of
from slp.errors import InputError
from slp.formats.roads.models.gmns import is_gmns, read_gmns
from slp.formats.roads.models.tntp import is_tntp, read_tntp
from slp.formats.roads.osm.download import download_roads
from slp.formats.roads.osm.extract import TooManyRoadsError
from slp.formats.roads.osm.graphs import read_graphml, roads_from_graph
from slp.formats.roads.osm.read_osm import osm_format, read_osm
from slp.formats.sites.assets import with_assets
from slp.formats.tables.other_formats import refuse_other_format
from slp.formats.tables.unpack import first_bytes
from slp.graph import Network, Roads
from slp.network.build import build_network
from slp.network.noding import roads_from_layer
from slp.network.pieces import is_in_pieces, pieces_caution
from slp.network.signals import with_signals
from slp.network.topology import components
from slp.options.reading import ReadOptions
from slp.progress import stage

# Traffic is routed on a belt of roads around a study area, so that the cut adds no gateways near it. The
# narrow belt holds the buildings, and the roads too where the wide one has too many.
WIDE_BELT_M, NARROW_BELT_M = 10_000, 2000
_METRES_PER_DEGREE = 111_200
_MAP_ENDINGS = (".osm", ".pbf", ".osm.gz", ".osm.bz2")
_OSM, _LAYER, _GMNS, _TNTP = "an OpenStreetMap map", "a line layer", "a GMNS network", "a TNTP network"
# These say how to read other files, so they apply beside roads of any format.
_FOR_ANY_FORMAT = (
    "peak_share", "poles", "signals", "buildings", "table_crs", "encoding", "decimal", "date_order",
)  # fmt: skip
_FOR_TNTP_ALONE = ("distance_weight", "toll_weight", "time_unit")
_OPTIONS_OF = {
    _OSM: (),
    _GMNS: ("crs", "class_field", "class_values", "speed_unit", "volume_field", "volume_unit"),
    _TNTP: ("crs", *_FOR_TNTP_ALONE),
    _LAYER: tuple(item.name for item in options_of(ReadOptions) if item.name not in _FOR_TNTP_ALONE),
}


def read_network(
    source: Any,
    place: str | None,
    bbox: str | None,
    options: ReadOptions,
    area: shapely.Geometry | None = None,
    used_elsewhere: Collection[str] = (),
) -> Network:
    """Return the network of a file, a folder, an OSMnx graph, or a place or box to download.

    With an `area`, a polygon in WGS 84, a map or layer is cut to the roads in and around it. A planning
    model is kept whole, as its trips need. Options that the format ignores draw a warning, except those
    that are `used_elsewhere`.
    """
    named = sum(given is not None for given in (source, place, bbox))
    if named != 1:
        cause = "No roads were named" if not named else "The roads were named in more than one way"
        raise InputError(f"{cause}: give one of a file or folder, --place, or --bbox.")
    belt_m = WIDE_BELT_M
    try:
        kind, found = _read_source(source, place, bbox, options, area, belt_m)
    except TooManyRoadsError:
        if area is None:
            raise
        belt_m = NARROW_BELT_M
        kind, found = _read_source(source, place, bbox, options, area, belt_m)
    if isinstance(found, Network):
        network = _noting_pieces(found)
    else:
        network = build_network(found, is_layer=kind == _LAYER)
        if area is not None:
            buildings = f", and buildings within {NARROW_BELT_M / 1000:g} km" if kind == _OSM else ""
            network = network.noting(
                f"The map was cut to the roads within {belt_m / 1000:g} km of the study area{buildings}."
            )
    network = with_assets(network, options)
    if isinstance(found, Roads) or options.signals is not None:
        network = with_signals(network)
    if not network.provenance.title and isinstance(source, str | os.PathLike):
        network = replace(network, provenance=replace(network.provenance, title=Path(source).stem))
    if len(network.banned_turns):
        network = _noting_turns(network, " in movement.csv" if kind == _GMNS else "")
    return network.noting(warnings=_ignored_options(options, kind, used_elsewhere))


def _read_source(
    source: Any, place: str | None, bbox: str | None, options: ReadOptions, area: Any, belt_m: float
) -> tuple[str, Network | Roads]:
    within, built = (None if area is None else _with_belt(area, reach) for reach in (belt_m, NARROW_BELT_M))
    if source is None:
        stage(0, f"Fetching {place or bbox}")
        return _OSM, download_roads(place, bbox, within, built)
    if isinstance(source, str | os.PathLike):
        stage(0, f"Reading {Path(source).name or source}")
        return _read_path(Path(source), options, within, built)
    if hasattr(source, "edges") and hasattr(source, "graph"):
        return _OSM, roads_from_graph(source, within=within)
    raise InputError(f"A {type(source).__name__} is no road network: give a path or an OSMnx graph.")


def _with_belt(area: shapely.Geometry, belt_m: float) -> shapely.Geometry:
    stretch = max(math.cos(math.radians(area.centroid.y)), 0.01)
    reach = belt_m / _METRES_PER_DEGREE
    outline = scale(area, stretch, origin=(0, 0)).simplify(reach / 100)
    return scale(outline.buffer(reach), 1 / stretch, origin=(0, 0))


def _read_path(path: Path, options: ReadOptions, within: Any, built: Any) -> tuple[str, Network | Roads]:
    try:
        is_file, is_folder = path.is_file(), path.is_dir()
    except (OSError, ValueError):
        is_file = is_folder = False
    if not (is_file or is_folder):
        raise InputError(
            f"There is no file or folder {path}: check the path, or download a map with --place."
        )
    if is_file:
        start = first_bytes(path)
        if not start:
            raise InputError(f"{path} is empty: download or export it again.")
        if osm_format(path):
            return _OSM, read_osm(path, within=within, built=built)
        if b"<graphml" in start.replace(b"\0", b""):
            return _OSM, read_graphml(path, within)
    if is_gmns(path):
        return _GMNS, read_gmns(path, options)
    if is_tntp(path):
        return _TNTP, read_tntp(path, options)
    try:
        return _LAYER, roads_from_layer(path, options, within)
    except InputError:
        if is_file and path.name.lower().endswith(_MAP_ENDINGS):
            raise _not_a_map(path) from None
        raise


def _not_a_map(path: Path) -> InputError:
    cause = "does not hold OpenStreetMap data, whatever its name"
    try:
        refuse_other_format(path)
    except InputError as error:
        return InputError(str(error).replace(f"{path} is ", f"{path} {cause}. It is ", 1))
    return InputError(f"{path} {cause}: download it again.")


def _noting_turns(network: Network, where: str) -> Network:
    start = "The paths of pairs and journeys obey the turn restrictions"
    if any(note.startswith(start) for note in network.provenance.notes):
        return network
    return network.noting(f"{start}{where}; in the traffic assignment they are ignored.")


def _noting_pieces(network: Network) -> Network:
    links = network.links
    start, end = links["from_node"].to_numpy(), links["to_node"].to_numpy()
    piece = components(start, end, len(network.nodes))[start]
    said_when_saved = any("separate pieces" in caution for caution in network.provenance.cautions)
    if said_when_saved or not is_in_pieces(links, piece):
        return network
    remedy = "links join only where they name the same node, so check their nodes"
    return network.noting(cautions=(pieces_caution(links, piece, remedy),))


def _ignored_options(options: ReadOptions, kind: str, used_elsewhere: Collection[str]) -> tuple[str, ...]:
    used = (*_FOR_ANY_FORMAT, *_OPTIONS_OF[kind], *used_elsewhere)
    flags = [
        f"--{item.flag}"
        for item in options_of(ReadOptions)
        if item.name not in used and getattr(options, item.name) != item.default
    ]
    if not flags:
        return ()
    return (f"{', '.join(flags)} {'has' if len(flags) == 1 else 'have'} no effect on the roads of {kind}.",)
