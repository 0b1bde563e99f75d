"""Detection zones: the antenna's open-air reach, less the shadows of buildings."""

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame, GeoSeries

from field.core.errors import InputError
from field.core.geometry import (
    Floats,
    Ints,
    Pieces,
    Positions,
    Shapes,
    bearing_deg,
    boxes_around,
    group_limits,
    points_at,
    positions_of,
    spans,
)
from field.radio.link_budget import Radio

MAX_RADIUS_M = 2000.0
_RIM_RAYS = 72
_SCOUT_RAYS = 240
# Rays pass this far (radians) to each side of a building's corner: 2 cm at 100 m.
_GRAZE = 2e-4
_LEAST_REACH_M = 0.05
# One sorted key, site × _KEY_STEP + angle, orders the rays of all sites.
_KEY_STEP = 8.0
_BUILDINGS_PER_BATCH = 5000


def detection_zones(
    sites: GeoDataFrame | GeoSeries, radio: Radio, buildings: GeoDataFrame | None
) -> GeoSeries:
    """Return the polygon that each site hears, in the sites' metric CRS.

    Every building is taken as taller than the antenna and opaque, but for one that the site stands in:
    the antenna is then taken to be on it. A directional antenna points at the site's `aim_deg`, clockwise
    from north, or north where there is none. A site with no position gets an empty polygon.
    """
    require_usable_radius(radio)
    centres = positions_of(sites.geometry)
    aims = np.zeros(len(sites))
    if isinstance(sites, GeoDataFrame) and "aim_deg" in sites:
        aims = np.nan_to_num(
            pd.to_numeric(sites["aim_deg"], errors="coerce").to_numpy(float, na_value=np.nan)
        )
    zones = np.full(len(sites), shapely.Polygon(), dtype=object)
    placed = np.flatnonzero(np.isfinite(centres))
    site, walls, first_wall, wall_count = _walls_near(centres[placed], radio.radius_m, buildings)
    # Batches keep the arrays small enough for the processor's cache, whatever the radius.
    limits = group_limits(site, len(placed))
    cuts = np.flatnonzero(np.diff(limits[:-1] // _BUILDINGS_PER_BATCH)) + 1
    for batch in np.split(np.arange(len(placed)), cuts) if len(placed) else []:
        pairs = slice(limits[batch[0]], limits[batch[-1] + 1])
        pair, wall = spans(first_wall[pairs], wall_count[pairs])
        rows = placed[batch]
        zones[rows] = _zones(centres[rows], aims[rows], radio, site[pairs][pair] - batch[0], walls[wall])
    return GeoSeries(zones, index=sites.index, crs=sites.crs)


def require_usable_radius(radio: Radio) -> None:
    if not 1 <= radio.radius_m <= MAX_RADIUS_M:
        raise InputError(
            f"This radio's detection radius is {radio.radius_m:,.1f} m, and sites can be checked only "
            f"from 1 to {MAX_RADIUS_M:,.0f} m: see its link budget with `bluesite range`, and mend the "
            "figure that is off."
        )


def _walls_near(
    centres: Positions, radius_m: float, buildings: GeoDataFrame | None
) -> tuple[Ints, Pieces, Ints, Ints]:
    """Return the site of each (site, building) pair, all walls, and each pair's first wall and wall count."""
    none = np.empty(0, np.int64)
    if buildings is None or buildings.empty:
        return none, Pieces.of(np.empty(0, object)), none, none
    site, building = buildings.sindex.query(boxes_around(centres, radius_m), sort=True)
    host_site, host = buildings.sindex.query(points_at(centres), predicate="intersects")
    apart = ~np.isin(site * len(buildings) + building, host_site * len(buildings) + host)
    used, place = np.unique(building[apart], return_inverse=True)
    walls = Pieces.of_outlines(buildings.geometry.to_numpy()[used])
    limits = group_limits(walls.line, len(used))
    return site[apart], walls, limits[place], np.diff(limits)[place]


def _zones(centres: Positions, aims: Floats, radio: Radio, site: Ints, walls: Pieces) -> Shapes:
    """Scout for the walls in sight with even rays, then trace the outline past their corners."""
    start, end = walls.start - centres[site], walls.end - centres[site]
    facing = ((start.conj() * end).imag < 0) & (
        np.abs(walls.nearest_to(centres[site]) - centres[site]) < radio.radius_m
    )
    # Seen from the site, a wall that faces it runs anticlockwise from its end to its start.
    site, right, left = site[facing], end[facing], start[facing]

    keys = _even_rays(len(centres), _RIM_RAYS * (2 if radio.directional else 1))
    scouts = _even_rays(len(centres), _SCOUT_RAYS)
    # Far down a street the walls are seen edge-on, and scouts slip past the one that meets the rim.
    at_rim = np.flatnonzero(np.maximum(np.abs(right), np.abs(left)) > radio.radius_m)
    scouts = np.unique(
        np.concatenate([scouts, _grazing_rays(site[at_rim], right[at_rim], left[at_rim], radio.radius_m)])
    )
    # Rays past one round's corners find the short walls that the scouts missed.
    for _ in range(2 if len(site) else 0):
        _, struck = _cast(scouts, np.full(len(scouts), radio.radius_m), site, right, left)
        seen = np.unique(struck[struck >= 0])
        grazing = _grazing_rays(site[seen], right[seen], left[seen], radio.radius_m)
        scouts = keys = np.unique(np.concatenate([keys, grazing]).round(7))
    owner = (keys // _KEY_STEP).astype(np.int64)
    direction = np.exp(1j * (keys % _KEY_STEP))
    open_air = radio.reach_m(bearing_deg(direction) - aims[owner]) if radio.directional else radio.radius_m
    reach, struck = _cast(keys, np.full(len(keys), open_air), site, right, left)

    # Along one wall only the first and the last ray add to the outline.
    needed = np.ones(len(keys), dtype=bool)
    needed[1:-1] = (struck[1:-1] < 0) | (struck[1:-1] != struck[:-2]) | (struck[1:-1] != struck[2:])
    outline = (centres[owner] + direction * np.maximum(reach, _LEAST_REACH_M))[needed]
    return shapely.polygons(shapely.linearrings(outline.real, outline.imag, indices=owner[needed]))


def _grazing_rays(site: Ints, right: Positions, left: Positions, radius_m: float) -> Floats:
    """Return rays just to each side of both ends of each wall, which is cut off at the rim."""
    length = np.abs(left - right)
    heading = (left - right) / length
    eye = -right * heading.conj()
    half_chord = np.sqrt(np.maximum(radius_m**2 - eye.imag**2, 0))
    ends = right + heading * np.clip(eye.real + half_chord * np.array([[-1], [1]]), 0, length)
    return (site[:, None] * _KEY_STEP + (np.angle(ends)[..., None] + [-_GRAZE, _GRAZE]) % (2 * np.pi)).ravel()


def _even_rays(sites: int, rays: int) -> Floats:
    return (np.arange(sites)[:, None] * _KEY_STEP + (np.arange(rays) + 0.5) * 2 * np.pi / rays).ravel()


def _cast(keys: Floats, reach: Floats, site: Ints, right: Positions, left: Positions) -> tuple[Floats, Ints]:
    """Return how far each ray gets, and the wall that stops it or -1. Walls are relative to their site."""
    base = site * _KEY_STEP
    from_angle, to_angle = np.angle(right) % (2 * np.pi), np.angle(left) % (2 * np.pi)
    first, last = np.searchsorted(keys, base + from_angle), np.searchsorted(keys, base + to_angle)
    # A wall across the angle 0 shades the site's last rays and its first ones.
    wraps = np.flatnonzero(to_angle < from_angle - np.pi)
    first = np.concatenate([first, np.searchsorted(keys, base[wraps])])
    last = np.concatenate([last, last[wraps]])
    last[wraps] = np.searchsorted(keys, base[wraps] + _KEY_STEP)
    span, ray = spans(first, np.maximum(last - first, 0))
    wall = np.concatenate([np.arange(len(site)), wraps])[span]

    along = left - right
    with np.errstate(divide="ignore", invalid="ignore"):
        distance = np.abs(
            (right.conj() * along).imag[wall] / (np.exp(-1j * (keys % _KEY_STEP))[ray] * along[wall]).imag
        )
    reach = reach.copy()
    np.fmin.at(reach, ray, distance)
    struck = np.full(len(keys), -1)
    stops = distance == reach[ray]
    struck[ray[stops]] = wall[stops]
    return reach, struck
