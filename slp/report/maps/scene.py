"""Choose the extent and the background of a plan's map."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from geopandas import GeoDataFrame

from slp.planning.result import PlanData
from slp.report.maps.palette import ROAD_LOOKS

Bounds = tuple[float, float, float, float]

_LEAST_SPAN_M = 500.0
_BUILDINGS_WITHIN_RADII = 2.5
_FEW_BUILDINGS = 3000


@dataclass(frozen=True)
class Scene:
    """Arrays of shapes in the plan's CRS. `drives_on` is 1 for the right and -1 for the left."""

    bounds: Bounds
    streets: GeoDataFrame
    buildings: Any
    railways: Any
    drives_on: int

    def roads_of(self, road_class: str, *, tunnel: bool) -> Any:
        chosen = (self.streets["road_class"] == road_class) & (self.streets["tunnel"] == tunnel)
        return self.streets.geometry[chosen].to_numpy()


def scene_of(plan: PlanData) -> Scene:
    """Return the background of the plan's map, with the buildings near its sites if there are many."""
    nothing = np.array([], dtype=object)
    sites = plan.sites[drawable(plan.sites)]
    if plan.network is None:
        streets = GeoDataFrame({"name": [], "ref": [], "road_class": [], "tunnel": []}, geometry=[])
        return Scene(_view(plan, streets), streets, nothing, nothing, 1)
    links, around = plan.network.links, plan.network.surroundings
    once = (links["oneway"] | (links["from_node"] <= links["to_node"])) & drawable(links)
    streets = links.loc[once & (links["road_class"] != "connector"), ["name", "ref", "road_class", "tunnel"]]
    streets = GeoDataFrame(streets, geometry=links.geometry[streets.index])
    streets["road_class"] = streets["road_class"].where(streets["road_class"].isin(ROAD_LOOKS), "tertiary")
    buildings = nothing
    if around.buildings is not None and len(around.buildings) <= _FEW_BUILDINGS:
        buildings = around.buildings.geometry.to_numpy()
    elif around.buildings is not None and len(sites):
        reach_m = sites["radius_m"].fillna(0).to_numpy(float) * _BUILDINGS_WITHIN_RADII
        near = around.buildings.sindex.query(sites.geometry, predicate="dwithin", distance=reach_m)[1]
        buildings = around.buildings.geometry.to_numpy()[np.unique(near)]
    railways = nothing if around.railways is None else around.railways.geometry.to_numpy()
    return Scene(_view(plan, streets), streets, buildings, railways, driving_side(plan))


def drawable(frame: GeoDataFrame) -> Any:
    """Return which rows have a place on a map."""
    return np.isfinite(shapely.bounds(frame.geometry.to_numpy())).all(axis=1)


def _view(plan: PlanData, streets: GeoDataFrame) -> Bounds:
    """Return a box round the plan and the bulk of the roads; those of the study area if there is one."""
    shown = (plan.sites, plan.segments, plan.journeys)
    points = [shapely.get_coordinates(frame.geometry.to_numpy()) for frame in shown]
    if len(streets):
        corners = shapely.bounds(streets.geometry.to_numpy()).reshape(-1, 2)
        if plan.area is not None and (inside := shapely.intersects_xy(plan.area, *corners.T)).any():
            corners = corners[inside]
        bulk = np.quantile(corners, [0.01, 0.99], axis=0)
        # A mistyped site must not shrink the town to a dot.
        slack = max(np.ptp(corners, axis=0).max(), _LEAST_SPAN_M)
        low, high = corners.min(axis=0) - slack, corners.max(axis=0) + slack
        points = [bulk, *(xy[((xy >= low) & (xy <= high)).all(axis=1)] for xy in points)]
    else:
        points.append(shapely.get_coordinates(plan.zones.geometry.to_numpy()))
    known = np.concatenate(points)
    known = known[np.isfinite(known).all(axis=1)]
    if not len(known):
        known = np.zeros((1, 2))
    middle = (known.min(axis=0) + known.max(axis=0)) / 2
    half = np.maximum(np.ptp(known, axis=0), _LEAST_SPAN_M) * 0.55
    (west, south), (east, north) = middle - half, middle + half
    return float(west), float(south), float(east), float(north)


def driving_side(plan: PlanData) -> int:
    """Return 1 for the right and -1 for the left, from roundabouts and from divided roads."""
    if plan.network is None:
        return 1
    links, segments, turns = plan.network.links, plan.segments, []
    points, owner = shapely.get_coordinates(links.geometry[links["roundabout"]].to_numpy(), return_index=True)
    step = np.diff(points[:, 0] + 1j * points[:, 1])
    turns.append((step[:-1].conj() * step[1:]).imag[owner[:-2] == owner[2:]])
    lines = {(row.from_site, row.to_site): row.geometry for row in segments[drawable(segments)].itertuples()}
    for (start, end), there in lines.items():
        if (back := lines.get((end, start))) is not None:
            x, y = (shapely.get_coordinates([there, back]) - shapely.get_coordinates(there)[0]).T
            gap_m = (x * np.roll(y, -1) - y * np.roll(x, -1)).sum() / 2 / max(there.length, 1)
            turns.append(np.array([gap_m if 3 < abs(gap_m) < 50 else 0]))
    return -1 if np.sign(np.concatenate(turns)).sum() < 0 else 1
