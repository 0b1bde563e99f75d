"""Download a place or a box from OpenStreetMap through OSMnx, keep it as a map file, and read that."""

import hashlib
import math
import os
import secrets
import socket
import time
from collections import OrderedDict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

import platformdirs
import shapely
from pyproj import Geod

from slp.errors import InputError
from slp.formats.roads.osm import pbf
from slp.formats.roads.osm.convert import write_elements
from slp.formats.roads.osm.extract import TooManyRoadsError
from slp.formats.roads.osm.read_osm import read_osm
from slp.formats.roads.osm.tags import POLE_KINDS, RAILWAYS
from slp.formats.roads.osm.ways import OutsideAreaError
from slp.graph import Roads
from slp.progress import log, stage
from slp.version import VERSION

MAX_AREA_KM2 = 2500
MAX_BUILDINGS_AREA_KM2 = 500
CACHE_DAYS = 30
_CACHE_FORMAT = 2
_CONNECT_WAIT_S, _QUERY_WAIT_S = 5, 300
_MAX_BUSY_REPLIES = 3
_BUSY_SIGNS = (b"too busy", b"rate_limited", b"runtime error")
# About 200 m, which takes in the roads along a boundary and the buildings beside them.
_MARGIN_DEGREES = 0.002
_OUTLYING_DEGREES = 0.3
_PATHS = "footway|path|steps|cycleway|bridleway|corridor|platform|elevator"


class _NoAnswerError(InputError):
    """A server gave no usable answer, so an old copy is better than nothing."""


def download_roads(place: str | None, bbox: str | None, within: Any = None, built: Any = None) -> Roads:
    """Return the roads and surroundings of a named place or a box "W,S,E,N", cut as `read_osm` cuts."""
    place = " ".join((place or "").split())
    if bool(place) == (bbox is not None):
        raise InputError('Give either --place, such as "Aachen, Germany", or --bbox W,S,E,N.')
    box = None if bbox is None else _box(bbox)
    title = place if box is None else "Map of " + ",".join(f"{edge:.7g}" for edge in box.bounds)
    servers = [os.environ.get(f"BLUESITE_{name}_URL", "") for name in ("OVERPASS", "NOMINATIM")]
    key = repr((_CACHE_FORMAT, place.casefold() if box is None else box.wkt, servers))
    folder = Path(os.environ.get("BLUESITE_CACHE_DIR") or platformdirs.user_cache_dir("bluesite"))
    copy = folder / f"{hashlib.sha256(key.encode()).hexdigest()[:24]}.osm.pbf"

    warnings = []
    if not copy.exists() or time.time() - copy.stat().st_mtime > CACHE_DAYS * 86_400:
        try:
            _download(place, box, copy, *servers)
        except _NoAnswerError:
            if not copy.exists():
                raise
            warnings.append(
                f"The map could not be downloaded again, so a copy over {CACHE_DAYS} days old is used."
            )
    try:
        roads = read_osm(copy, title, within, built)
    except (OutsideAreaError, TooManyRoadsError):
        raise
    except InputError as error:
        copy.unlink()
        raise InputError(str(error).replace(str(copy), title)) from None
    about = pbf.header(copy)[0]
    note = f"Downloaded from OpenStreetMap on {date.fromtimestamp(copy.stat().st_mtime)}: {about}."
    return replace(roads, provenance=roads.provenance.adding(note, warnings=tuple(warnings)))


def _box(text: str) -> shapely.Polygon:
    try:
        west, south, east, north = (float(part) for part in text.strip("()[] ").split(","))
    except ValueError:
        west = south = east = north = math.nan
    if not (-180 <= west < east <= 180 and -90 <= south < north <= 90):
        raise InputError(
            f"--bbox cannot be {text!r}: give west,south,east,north in degrees, such as 6.0,50.7,6.2,50.8."
        )
    box = shapely.box(west, south, east, north)
    _checked_area_km2(box, "The box")
    return box


def _checked_area_km2(area: Any, name: str) -> float:
    outline = shapely.orient_polygons(shapely.segmentize(area, 1))
    size = abs(Geod(ellps="WGS84").geometry_area_perimeter(outline)[0]) / 1e6
    # A box round the whole globe has the outline of an empty one.
    size = size if area.area < 10_000 else max(size, area.area * 7870)
    if size > MAX_AREA_KM2:
        raise InputError(
            f"{name} covers {size:,.0f} km² and the limit for a download is {MAX_AREA_KM2:,} km²: "
            "choose a smaller area, or plan from an .osm.pbf extract."
        )
    return float(size)


def _download(place: str, box: shapely.Polygon | None, copy: Path, overpass: str, nominatim: str) -> None:
    with _osmnx_set_up(overpass, nominatim) as osmnx:
        area, found = _boundary(osmnx, place) if box is None else (box, "the area")
        size_km2 = _checked_area_km2(area, found)
        about = f"{found}, {size_km2:,.1f} km²"
        stage(2, f"Downloading {about}")
        with_buildings = size_km2 <= MAX_BUILDINGS_AREA_KM2
        if not with_buildings:
            about += f", without buildings because it is over {MAX_BUILDINGS_AREA_KM2} km²"
        if box is None:
            area = area.buffer(_MARGIN_DEGREES).simplify(_MARGIN_DEGREES / 2)
        with _answering(osmnx.settings.overpass_url):
            # OSMnx's public functions return graphs and frames, which have lost the ways as they were drawn.
            reply = osmnx._overpass._overpass_request(OrderedDict(data=_query(area, with_buildings)))
            if "error" in reply.get("remark", ""):
                raise _NoAnswerError(
                    f"The map server gave up ({reply['remark']}): try later, or a smaller area."
                )
            _write_map(reply["elements"], about, copy)


def _boundary(osmnx: Any, place: str) -> tuple[Any, str]:
    """Return the place's area without its far islands, and its full name."""
    with _answering(osmnx.settings.nominatim_url):
        try:
            found = osmnx.geocode_to_gdf(place).iloc[0]
        except (TypeError, ValueError) as error:
            if "geocode" not in str(error):
                raise
            raise InputError(
                f"OpenStreetMap has no boundary for {place!r}: "
                "check the spelling, add the country, or use --bbox."
            ) from None
    parts = shapely.get_parts(found.geometry)
    near = shapely.distance(parts, parts[shapely.area(parts).argmax()]) < _OUTLYING_DEGREES
    name = str(found.get("display_name", place))[:200] + ("" if near.all() else " without its outlying parts")
    return shapely.multipolygons(parts[near]), name


def _query(area: Any, with_buildings: bool) -> str:
    """Return Overpass QL. No text of the user's goes into it."""
    wanted = [
        f'way["highway"]["highway"!~"^({_PATHS})$"]',
        f'node["highway"~"^({"|".join(POLE_KINDS)})$"]',
        f'way["railway"~"^({"|".join(RAILWAYS)})$"]',
        'relation["type"~"^restriction"]',
        *(['way["building"]', 'relation["building"]["type"="multipolygon"]'] if with_buildings else []),
    ]
    outlines = [
        " ".join(f"{lat:.6f} {lon:.6f}" for lon, lat in part.exterior.coords)
        for part in shapely.get_parts(area)
    ]
    selection = "".join(f'{kind}(poly:"{outline}");' for outline in outlines for kind in wanted)
    return f"[out:json][timeout:{_QUERY_WAIT_S}];({selection});(._;>;);out;"


def _write_map(elements: list[dict[str, Any]], about: str, copy: Path) -> None:
    # Not tempfile, which on Windows retries for hours in a folder that it may not write to.
    partial = copy.with_name(f".{secrets.token_hex(4)}-{copy.name}")
    try:
        copy.parent.mkdir(parents=True, exist_ok=True)
        try:
            write_elements(elements, partial, about)
            partial.replace(copy)
        finally:
            partial.unlink(missing_ok=True)
    except (OSError, RuntimeError) as error:
        raise InputError(
            f"Cannot keep the download in {copy.parent} ({error}): set BLUESITE_CACHE_DIR to another folder."
        ) from None


@contextmanager
def _answering(url: str) -> Iterator[None]:
    """Turn every way in which a server can fail into one sentence."""
    import requests

    try:
        yield
    except InputError:
        raise
    except requests.RequestException:
        raise _NoAnswerError(
            f"Cannot reach {url}, so you may be offline: check your connection, or plan from a map file."
        ) from None
    except (ValueError, LookupError, TypeError):
        raise _NoAnswerError(
            f"{url} did not answer with map data: check the address and any proxy, or plan from a map file."
        ) from None


@contextmanager
def _osmnx_set_up(overpass: str, nominatim: str) -> Iterator[Any]:
    """Set OSMnx's globals for one download, and put back the caller's."""
    import osmnx

    busy_replies = []

    def check_reply(response: Any, **_: Any) -> None:
        # Left alone, OSMnx asks a busy server again for ever, and says nothing.
        if response.status_code in (429, 504):
            busy_replies.append(response.status_code)
            if len(busy_replies) < _MAX_BUSY_REPLIES:
                log.warning("The map server is busy; asking again in a minute.")
                return
        # Overpass reports some failures as a web page with the status 200.
        page = response.content[:4000].lower()
        if page.lstrip().startswith(b"<") and any(sign in page for sign in _BUSY_SIGNS):
            raise _NoAnswerError("The map server is too busy: try again later, or plan from a map file.")
        if not response.ok:
            raise _NoAnswerError(
                f"{response.url.partition('?')[0]} answered {response.status_code} {response.reason}: "
                "try again later, or plan from a map file."
            )

    ours = {
        "overpass_url": overpass or osmnx.settings.overpass_url,
        "nominatim_url": nominatim or osmnx.settings.nominatim_url,
        "http_user_agent": f"Bluesite/{VERSION} {osmnx.settings.http_user_agent}",
        "requests_timeout": (_CONNECT_WAIT_S, _QUERY_WAIT_S + 30),
        "requests_kwargs": {**osmnx.settings.requests_kwargs, "hooks": {"response": check_reply}},
        "use_cache": False,
        # Offline, the status check sleeps for a minute, and the DNS fallback calls a third party.
        "overpass_rate_limit": False,
        "doh_url_template": None,
    }
    theirs = {name: getattr(osmnx.settings, name) for name in ours}
    resolver = socket.getaddrinfo  # which OSMnx patches
    vars(osmnx.settings).update(ours)
    try:
        yield osmnx
    finally:
        vars(osmnx.settings).update(theirs)
        socket.getaddrinfo = resolver
