"""Where each site stands, and the mount that it has or should have."""

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame, GeoSeries

from field.core.geometry import (
    Flags,
    Floats,
    Positions,
    lowest_in_groups,
    pieces_near,
    points_at,
    positions_of,
)
from field.core.layers import WGS84
from field.core.roads import column, half_width_m, is_class
from field.core.surroundings import Surroundings
from field.radio.link_budget import Radio
from field.siting.aiming import best_aims
from field.siting.mounts import MAX_LANE_GAP_M, MOUNTS, place_mounts

# A site this near to its mount is on it: a phone's position is no better.
ON_MOUNT_M = 2.0
# Farther from a road than this, a site is misplaced rather than badly mounted.
FARTHEST_ADVICE_M = 2000.0
_WIDEST_ISLAND_M, _WIDEST_ROUNDABOUT_M = 30.0, 80.0


def standing_of(
    sites: GeoDataFrame, roads: GeoDataFrame | None, surroundings: Surroundings, radio: Radio
) -> pd.DataFrame:
    """Return a row for each site about its place and mount.

    A site that names its own mount keeps it, unless it has been moved away from `mount_lon`, `mount_lat`
    (by `moved_m`). Any other site stays where it is, and is advised a mount at `mount_at`.
    """
    centres = positions_of(sites.geometry)
    facts = pd.DataFrame({"at": centres, "indoors_m": _depth_indoors_m(centres, surroundings.buildings)})
    facts = facts.join(_nearest_roads(centres, roads))
    facts["moved_m"] = np.where(
        _numbers(sites, "mount_distance_m") > 0, np.nan, np.abs(_stored_mounts(sites) - centres)
    )
    mount, pole_id = _text(sites, "mount"), _text(sites, "pole_id")
    mount_at = centres.copy()
    left_behind = (facts["moved_m"] > ON_MOUNT_M).to_numpy() | (_numbers(sites, "mount_distance_m") > 0)
    unmounted = ~np.isin(mount, list(MOUNTS)) | left_behind
    mount[unmounted], pole_id[unmounted] = "", ""

    rows = np.flatnonzero(unmounted & (facts["road_distance_m"] <= FARTHEST_ADVICE_M))
    if roads is not None and len(rows):
        own = facts.iloc[rows]
        by_road = (own["lane_gap_m"] <= MAX_LANE_GAP_M).to_numpy()
        targets = np.where(by_road, own["at"], own["road_at"])
        best = place_mounts(GeoSeries(points_at(targets), crs=sites.crs), roads, surroundings, radio)
        best_at = positions_of(best.geometry)
        # With no pole to go to, a spot that is already off the road is as good as ours.
        free = by_road & (own["lane_gap_m"] >= 0).to_numpy() & own["indoors_m"].isna().to_numpy()
        stays = (free & (best["pole_id"] == "").to_numpy()) | (np.abs(best_at - centres[rows]) <= ON_MOUNT_M)
        mount[rows] = np.where(free & (best["mount"] == "none"), "roadside", best["mount"])
        pole_id[rows] = best["pole_id"]
        mount_at[rows] = np.where(stays, centres[rows], best_at)

    aim_deg = _numbers(sites, "aim_deg") % 360 if radio.directional else np.full(len(sites), np.nan)
    unaimed = np.isnan(aim_deg) & radio.directional
    aim_deg[unaimed] = best_aims(centres[unaimed], centres[unaimed], roads, radio)
    return facts.assign(
        mount=mount,
        pole_id=pole_id,
        mount_at=mount_at,
        on_island=_on_island(mount_at, roads),
        aim_deg=aim_deg,
        aim_assumed=unaimed,
        installed=_text(sites, "existing") == "True",
        was_swapped=_text(sites, "swapped") == "True",
        swapped=_swapped(sites, facts["road_distance_m"].to_numpy(), roads),
    )


def _numbers(sites: GeoDataFrame, name: str) -> Floats:
    if name not in sites:
        return np.full(len(sites), np.nan)
    values = pd.to_numeric(sites[name], errors="coerce").to_numpy(float, na_value=np.nan)
    return np.where(np.isfinite(values), values, np.nan)


def _text(sites: GeoDataFrame, name: str) -> np.ndarray:
    values = sites[name] if name in sites else [""] * len(sites)
    return np.array(
        ["" if value is None or pd.isna(value) is True else str(value) for value in values], dtype=object
    )


def _stored_mounts(sites: GeoDataFrame) -> Positions:
    lon_lat = _numbers(sites, "mount_lon") + 1j * _numbers(sites, "mount_lat")
    return positions_of(GeoSeries(points_at(lon_lat), crs=WGS84).to_crs(sites.crs))


def _depth_indoors_m(centres: Positions, buildings: GeoDataFrame | None) -> Floats:
    """Return how far inside a building each site is; NaN outdoors."""
    depth_m = np.full(len(centres), np.nan)
    if buildings is not None and len(buildings):
        points = points_at(centres)
        site, building = buildings.sindex.query(points, predicate="intersects")
        walls = shapely.boundary(buildings.geometry.to_numpy()[building])
        np.fmax.at(depth_m, site, shapely.distance(points[site], walls))
    return depth_m


def _nearest_roads(centres: Positions, roads: GeoDataFrame | None) -> pd.DataFrame:
    """Return the nearest road above ground, and the gap to the nearest lane, which is negative in one."""
    count = len(centres)
    distance_m, gap_m, road_at = np.full(count, np.nan), np.full(count, np.nan), np.full(count, np.nan + 0j)
    name = np.full(count, "", dtype=object)
    open_air = np.empty(0, bool) if roads is None else ~column(roads, "tunnel")
    if roads is not None and open_air.any():
        links, points = np.flatnonzero(open_air), points_at(centres)
        lines = roads.geometry.to_numpy()[links]
        site, nearest = shapely.STRtree(lines).query_nearest(points, all_matches=False)
        road_at[site] = positions_of(
            shapely.get_point(shapely.shortest_line(points[site], lines[nearest]), 1)
        )
        distance_m = np.abs(road_at - centres)
        names, refs = column(roads, "name")[links[nearest]], column(roads, "ref")[links[nearest]]
        name[site] = np.where(names != "", names, refs)
        half_width = half_width_m(roads)
        gap_m[site] = distance_m[site] - half_width[links[nearest]]
        site, near = pieces_near(centres, MAX_LANE_GAP_M + half_width.max(), roads, open_air)
        np.fmin.at(
            gap_m, site, np.abs(near.nearest_to(centres[site]) - centres[site]) - half_width[near.line]
        )
    return pd.DataFrame(
        {"road_distance_m": distance_m, "lane_gap_m": gap_m, "road_at": road_at, "road_name": name}
    )


def _on_island(positions: Positions, roads: GeoDataFrame | None) -> Flags:
    """Return which positions have one-way main roads close on both sides, as in a median or roundabout."""
    found = np.zeros(len(positions), dtype=bool)
    if roads is None:
        return found
    ring = column(roads, "roundabout")
    fences = (
        column(roads, "oneway")
        & ~is_class(roads, "local")
        & ~column(roads, "tunnel")
        & ~column(roads, "bridge")
    )
    site, near = pieces_near(positions, _WIDEST_ROUNDABOUT_M, roads, fences)
    to_road = near.nearest_to(positions[site]) - positions[site]
    close = ring[near.line] | (np.abs(to_road) <= _WIDEST_ISLAND_M)
    site, to_road = site[close], to_road[close]
    nearest = np.zeros(len(positions), dtype=complex)
    rows = lowest_in_groups(site, np.abs(to_road))
    nearest[site[rows]] = to_road[rows]
    found[site[(to_road * nearest[site].conj()).real < -0.9 * np.abs(to_road * nearest[site])]] = True
    return found


def _swapped(sites: GeoDataFrame, road_distance_m: Floats, roads: GeoDataFrame | None) -> Flags:
    """Return which far sites would be among the roads with latitude and longitude swapped."""
    swapped = np.zeros(len(sites), dtype=bool)
    far = np.flatnonzero(road_distance_m > FARTHEST_ADVICE_M)
    if roads is not None and len(far):
        lon_lat = positions_of(sites.geometry.iloc[far].to_crs(WGS84))
        mirrored = GeoSeries(points_at(lon_lat.imag + 1j * lon_lat.real), crs=WGS84).to_crs(sites.crs)
        near = roads.sindex.query(points_at(positions_of(mirrored)), predicate="dwithin", distance=500)[0]
        swapped[far[near]] = True
    return swapped
