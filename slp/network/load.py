"""Recognise an input by its content, and return its network."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from shapely.geometry.base import BaseGeometry

from slp.errors import InputError
from slp.formats.roads.models.gmns import is_gmns, read_gmns
from slp.formats.roads.models.tntp import is_tntp, read_tntp
from slp.formats.roads.osm.download import download_roads
from slp.formats.roads.osm.graphs import read_graphml, roads_from_graph
from slp.formats.roads.osm.read_osm import osm_format, read_osm
from slp.formats.sites.assets import with_assets
from slp.formats.tables.unpack import first_bytes
from slp.graph import Network, Roads
from slp.network.build import build_network
from slp.network.noding import roads_from_layer
from slp.network.signals import with_signals
from slp.options.reading import ReadOptions
from slp.progress import stage

_MAP_ENDINGS = (".osm", ".pbf", ".osm.gz", ".osm.bz2")


def read_network(
    source: Any, place: str | None, bbox: str | None, options: ReadOptions, area: BaseGeometry | None = None
) -> Network:
    """Return the network of a file, a folder, an OSMnx graph, or a place or box to download."""
    named = sum(given is not None for given in (source, place, bbox))
    if named != 1:
        cause = "No roads were named" if not named else "The roads were named in more than one way"
        raise InputError(f"{cause}: give one of a file or folder, --place, or --bbox.")
    if source is None:
        stage(0, f"Fetching {place or bbox}")
        found: Network | Roads = download_roads(place, bbox)
    elif isinstance(source, str | os.PathLike):
        stage(0, f"Reading {Path(source).name or source}")
        found = _read_path(Path(source), options)
    elif hasattr(source, "edges") and hasattr(source, "graph"):
        found = roads_from_graph(source)
    else:
        raise InputError(f"A {type(source).__name__} is no road network: give a path or an OSMnx graph.")
    network = with_assets(found if isinstance(found, Network) else build_network(found), options)
    if isinstance(found, Roads) or options.signals is not None:
        network = with_signals(network)
    if not network.provenance.title and isinstance(source, str | os.PathLike):
        network = replace(network, provenance=replace(network.provenance, title=Path(source).stem))
    return network


def _read_path(path: Path, options: ReadOptions) -> Network | Roads:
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
            return read_osm(path)
        if b"<graphml" in start.replace(b"\0", b""):
            return read_graphml(path)
    if is_gmns(path):
        return read_gmns(path, options)
    if is_tntp(path):
        return read_tntp(path, options)
    try:
        return roads_from_layer(path, options)
    except InputError:
        if is_file and path.name.lower().endswith(_MAP_ENDINGS):
            raise InputError(
                f"{path} does not hold OpenStreetMap data, whatever its name: download it again."
            ) from None
        raise
