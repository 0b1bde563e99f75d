"""Where to mount a sensor: a known pole, or else a spot at the roadside.

Spots are proposed along the kerbs near each site and at every known pole. Those in a lane, on a railway
or in a building are dropped; the rest are ranked by a cost in metres: the distance from the site, plus
what makes a spot harder to use or hides the roads from it.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame, GeoSeries

from field.core.geometry import (
    Flags,
    Floats,
    Ints,
    Pieces,
    Positions,
    boxes_around,
    group_limits,
    lines_between,
    lowest_in_groups,
    pieces_near,
    points_at,
    positions_of,
    spans,
)
from field.core.roads import column, half_width_m, is_class
from field.core.surroundings import Surroundings
from field.radio.link_budget import Radio
from field.siting.aiming import best_aims
from field.siting.zones import require_usable_radius

# Each value of `mount`, and what it means to a crew.
MOUNTS = {
    "signal": "signal pole",
    "lamp": "street light",
    "junction": "nearest signal pole (the junction has signals, but its poles are not mapped)",
    "roadside": "new post at the roadside (no pole is known here)",
    "bridge": "bracket on the bridge parapet (no pole is known here)",
    "wall": "wall bracket or slim post (the street is narrow, and no pole is known here)",
    "none": "no free spot was found on the map",
}
# A pole stands at most this far from the nearest lane (BAT-433 installation guide).
MAX_LANE_GAP_M = 30.0
_SEARCH_M = 45.0
# Within this share of the radius from a site, a mount keeps the site's roads well inside its zone.
_RADIUS_SHARE = 0.4
_SIGNAL_REACH_M = 30.0
_RAIL_HALF_WIDTH_M = 2.5
_WALL_GAP_M = 0.3
_SHORTLIST = 5
# Costs, as metres of extra distance.
_POLE_COST_M = {"signal": -40.0, "lamp": -25.0}
_ISLAND_COST_M = 30.0
_BRIDGE_COST_M = 20.0
_HIDDEN_ROADS_COST_M = 60.0
_HIDDEN_SITE_COST_M = 100.0


@dataclass(frozen=True)
class _Search:
    """One attempt at finding spots: along how many kerbs, where on them, and how far back."""

    kerbs: int
    shifts_m: tuple[float, ...]
    setback_m: float
    mount: str


_SEARCHES = (
    _Search(5, (0, -9, 9, -18, 18), 1.5, "roadside"),
    _Search(20, (0, -5, 5, -11, 11, -17, 17, -24, 24), 0.5, "roadside"),
    _Search(40, tuple(range(-40, 41, 4)), 0.1, "wall"),
)


def place_mounts(
    points: GeoSeries, roads: GeoDataFrame, surroundings: Surroundings, radio: Radio
) -> GeoDataFrame:
    """Return the best mount near each point, in order.

    `mount` is a key of MOUNTS; with `none`, the geometry is the point itself. `pole_id` is blank unless
    the mount is a known pole, and `aim_deg` is NaN unless the antenna is directional.
    """
    require_usable_radius(radio)
    centres = positions_of(points)
    position = centres.copy()
    mount = np.full(len(centres), "none", dtype=object)
    pole_id = np.full(len(centres), "", dtype=object)
    for search in _SEARCHES:
        waiting = np.flatnonzero((mount == "none") & np.isfinite(centres))
        if len(waiting):
            best = _best_spots(centres[waiting], roads, surroundings, radio, search)
            rows = waiting[best["site"].to_numpy()]
            position[rows], mount[rows], pole_id[rows] = best["position"], best["mount"], best["pole_id"]
    mount[(mount == "roadside") & _signalled(position, surroundings.poles)] = "junction"
    columns = {
        "mount": pd.array(mount, dtype="str"),
        "pole_id": pd.array(pole_id, dtype="str"),
        "height_m": np.full(len(centres), radio.antenna_height_m),
        "aim_deg": best_aims(position, centres, roads, radio),
    }
    return GeoDataFrame(columns, geometry=points_at(position), crs=points.crs).set_axis(points.index)


def _best_spots(
    centres: Positions, roads: GeoDataFrame, surroundings: Surroundings, radio: Radio, search: _Search
) -> pd.DataFrame:
    """Return the cheapest free spot of each site that has one."""
    half_width = half_width_m(roads)
    # Roads beyond the search matter too: a spot at its edge must keep out of their lanes.
    site, near = pieces_near(
        centres, _SEARCH_M + half_width.max(initial=0) + 2, roads, ~column(roads, "tunnel")
    )
    site, near = _each_centre_line_once(site, near, half_width)
    spots = pd.concat(
        [
            _kerb_spots(centres, site, near, roads, half_width, search),
            _pole_spots(centres, min(_SEARCH_M, _RADIUS_SHARE * radio.radius_m), surroundings.poles),
        ]
    )
    spots["distance_m"] = np.abs(spots["position"].to_numpy() - centres[spots["site"].to_numpy()])
    spots = spots[spots["distance_m"] <= _SEARCH_M].sort_values("site", kind="stable")

    lane_site, lanes = _run_on(centres, site, near, ~is_class(roads, "local"))
    gap_m, far_gap_m = _gaps(
        spots["site"].to_numpy(), spots["position"].to_numpy(), lane_site, lanes, half_width
    )
    # A median, a splitter island or the middle of a roundabout takes a lane closure to reach.
    spots["cost_m"] += spots["distance_m"] + _ISLAND_COST_M * (far_gap_m < spots["island_m"])
    spots["cost_m"] += _HIDDEN_SITE_COST_M * (spots["distance_m"] > _RADIUS_SHARE * radio.radius_m)
    spots = spots[(gap_m >= spots["setback_m"] - 0.05) & (gap_m <= MAX_LANE_GAP_M)]
    spots = _shortlist(spots, surroundings)
    if surroundings.buildings is not None and len(surroundings.buildings):
        spots["cost_m"] += _view_cost_m(spots, centres, site, near, roads, surroundings.buildings)
    return _cheapest(spots, 1)


def _cheapest(spots: pd.DataFrame, keep: int) -> pd.DataFrame:
    return spots.iloc[lowest_in_groups(spots["site"].to_numpy(), spots["cost_m"].to_numpy().round(3), keep)]


def _each_centre_line_once(site: Ints, near: Pieces, half_width: Floats) -> tuple[Ints, Pieces]:
    """Of the two directions of a street, keep the wider."""
    middle = near.start + near.end
    order = np.lexsort((-half_width[near.line], middle.real, site))
    fresh = np.ones(len(order), dtype=bool)
    fresh[1:] = (
        (np.diff(site[order]) != 0) | (np.diff(middle[order]) != 0) | (np.diff(near.length_m[order]) != 0)
    )
    return site[order[fresh]], near[order[fresh]]


def _run_on(centres: Positions, site: Ints, near: Pieces, main: Flags) -> tuple[Ints, Pieces]:
    """Carry on the main roads that just stop: where a map is cut, the real lanes go on."""
    owner, line = np.tile(site, 2), np.tile(near.line, 2)
    end, onward = np.concatenate([near.start, near.end]), np.concatenate([-near.heading, near.heading])
    shared = pd.DataFrame({"site": owner, "x": end.real.round(2), "y": end.imag.round(2)}).duplicated(
        keep=False
    )
    loose = ~shared.to_numpy() & main[line] & (np.abs(end - centres[owner]) <= _SEARCH_M)
    site = np.concatenate([site, owner[loose]])
    lanes = Pieces(
        np.concatenate([near.line, line[loose]]),
        np.concatenate([near.start, end[loose]]),
        np.concatenate([near.end, (end + onward * 2 * _SEARCH_M)[loose]]),
        np.zeros(len(site)),
    )
    order = np.argsort(site, kind="stable")
    return site[order], lanes[order]


def _kerb_spots(
    centres: Positions, site: Ints, near: Pieces, roads: GeoDataFrame, half_width: Floats, search: _Search
) -> pd.DataFrame:
    foot = near.nearest_to(centres[site])
    # The nearest piece of each link, and of those the nearest few.
    distance_m = np.abs(foot - centres[site])
    rows = lowest_in_groups(site * len(roads) + near.line, distance_m)
    rows = rows[lowest_in_groups(site[rows], distance_m[rows], search.kerbs)]
    link = near.line[rows]
    on_bridge = column(roads, "bridge")[link]
    setback_m = np.where(on_bridge, min(search.setback_m, 0.5), search.setback_m)
    across = 1j * (half_width[link] + setback_m)[:, None, None] * np.array([-1, 1])[:, None]
    position = foot[rows, None, None] + near.heading[rows, None, None] * (across + np.array(search.shifts_m))
    fast = is_class(roads, "motorway")[link] | column(roads, "roundabout")[link]
    kerbs = {
        "site": site[rows],
        "mount": np.where(on_bridge, "bridge", search.mount),
        "cost_m": _BRIDGE_COST_M * on_bridge,
        "setback_m": setback_m,
        "island_m": np.select([fast, column(roads, "oneway")[link]], [30.0, 20.0], 10.0),
    }
    each = np.repeat(np.arange(len(rows)), 2 * len(search.shifts_m))
    return pd.DataFrame(kerbs).iloc[each].assign(position=position.ravel(), pole_id="").reset_index(drop=True)


def _pole_spots(centres: Positions, reach_m: float, poles: GeoDataFrame | None) -> pd.DataFrame | None:
    if poles is None or poles.empty:
        return None
    site, pole = poles.sindex.query(points_at(centres), predicate="dwithin", distance=reach_m, sort=True)
    if not len(site):
        return None
    found = poles.iloc[pole]
    is_signal = (found["kind"] == "signal").to_numpy()
    return pd.DataFrame(
        {
            "site": site,
            "mount": np.where(is_signal, "signal", "lamp"),
            "cost_m": np.where(is_signal, _POLE_COST_M["signal"], _POLE_COST_M["lamp"]),
            "setback_m": 0.05,
            "island_m": 5.0,
            "position": positions_of(found.geometry),
            "pole_id": found["pole_id"].astype(str).to_numpy(),
        }
    )


def _gaps(
    spot_site: Ints, spots: Positions, site: Ints, near: Pieces, half_width: Floats
) -> tuple[Floats, Floats]:
    """Return each spot's gap to the nearest kerb, and to the nearest one on its other side."""
    gap_m, far_gap_m = np.full(len(spots), np.inf), np.full(len(spots), np.inf)
    count = int(max(spot_site.max(initial=0), site.max(initial=0))) + 1
    spot_limits, piece_limits = group_limits(spot_site, count).tolist(), group_limits(site, count).tolist()
    heading, length_m, kerb_m = near.heading, near.length_m, half_width[near.line]
    turn = heading.conj()
    for row in np.intersect1d(spot_site, site).tolist():
        own, road = slice(*spot_limits[row : row + 2]), slice(*piece_limits[row : row + 2])
        local = (spots[own, None] - near.start[road]) * turn[road]
        to_road = (np.minimum(np.maximum(local.real, 0), length_m[road]) - local) * heading[road]
        distance = np.abs(to_road)
        gaps = distance - kerb_m[road]
        nearest = np.arange(len(gaps)), gaps.argmin(axis=1)
        behind = (to_road * to_road[nearest].conj()[:, None]).real < -0.8 * distance * distance[nearest][
            :, None
        ]
        gap_m[own], far_gap_m[own] = gaps[nearest], np.where(behind, gaps, np.inf).min(axis=1)
    return gap_m, far_gap_m


def _shortlist(spots: pd.DataFrame, surroundings: Surroundings) -> pd.DataFrame:
    """Return each site's cheapest few spots that are clear of buildings and railways."""
    obstacles = [(surroundings.buildings, _WALL_GAP_M), (surroundings.railways, _RAIL_HALF_WIDTH_M)]
    for layer, gap_m in obstacles:
        if layer is not None and len(layer):
            spots = spots[~_within(spots["position"].to_numpy(), layer, gap_m)]
    return _cheapest(spots, _SHORTLIST).copy()


def _within(positions: Positions, layer: GeoDataFrame, reach_m: float) -> Flags:
    found = np.zeros(len(positions), dtype=bool)
    found[layer.sindex.query(points_at(positions), predicate="dwithin", distance=reach_m)[0]] = True
    return found


def _view_cost_m(
    spots: pd.DataFrame,
    centres: Positions,
    site: Ints,
    near: Pieces,
    roads: GeoDataFrame,
    buildings: GeoDataFrame,
) -> Floats:
    """Return what it costs that buildings hide, from each spot, the site or its busiest roads."""
    volume = column(roads, "volume_vph") + 1
    # Each road is judged at the nearby piece that is farthest out, where a corner would hide it.
    middle = (near.start + near.end) / 2
    reach = middle - centres[site]
    middle = near.nearest_to(centres[site] + reach / np.maximum(np.abs(reach), 1) * _SEARCH_M)
    rows = lowest_in_groups(site * len(roads) + near.line, -np.abs(middle - centres[site]))
    rows = rows[lowest_in_groups(site[rows], -volume[near.line[rows]], 5)]
    limits = group_limits(site[rows], len(centres))
    spot_site, position = spots["site"].to_numpy(), spots["position"].to_numpy()
    spot, target = spans(limits[spot_site], np.diff(limits)[spot_site])
    weight = volume[near.line[rows]][target]
    hidden = np.bincount(spot, weight * _hidden(position[spot], middle[rows][target], buildings), len(spots))
    share = hidden / np.maximum(np.bincount(spot, weight, len(spots)), 1)
    return _HIDDEN_ROADS_COST_M * share + _HIDDEN_SITE_COST_M * _hidden(
        position, centres[spot_site], buildings
    )


def _hidden(eyes: Positions, targets: Positions, buildings: GeoDataFrame) -> Flags:
    hidden = np.zeros(len(eyes), dtype=bool)
    hidden[buildings.sindex.query(lines_between(eyes, targets), predicate="intersects")[0]] = True
    return hidden


def _signalled(positions: Positions, poles: GeoDataFrame | None) -> Flags:
    found = np.zeros(len(positions), dtype=bool)
    if poles is not None and len(poles):
        site, pole = poles.sindex.query(boxes_around(positions, _SIGNAL_REACH_M))
        close = np.abs(positions_of(poles.geometry.to_numpy()[pole]) - positions[site]) <= _SIGNAL_REACH_M
        found[site[close & (poles["kind"] == "signal").to_numpy()[pole]]] = True
    return found
