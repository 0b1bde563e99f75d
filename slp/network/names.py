"""Names that a crew can find: "Main St & 5th Ave"."""

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from slp.network.defaults import class_ranks

_AT_JUNCTION_M = 60.0
_LANDMARK_M = 600.0
# A larger road this much farther off still gives its name first.
_CLASS_STEP_M = 12.0


def street_labels(links: GeoDataFrame) -> pd.Series:
    """Return what each link is called: its name, or a motorway's number, or nothing."""
    ref = links["ref"].str.replace(";", "/")
    # "A 44" is what the signs say; a bare "3" names nothing.
    signed = (links["road_class"] == "motorway") & ~ref.str.isdigit()
    return links["name"].mask((ref != "") & (signed | (links["name"] == "")), ref)


def site_names(points: np.ndarray, links: GeoDataFrame) -> list[str]:
    """Name each point after the two most important streets that meet there, or after a street near it."""
    streets = _streets_near(points, links, _AT_JUNCTION_M)
    lacking = [row for row, near in enumerate(streets) if len(near) < 2]
    for row, near in zip(lacking, _streets_near(points[lacking], links, _LANDMARK_M), strict=True):
        streets[row] = near
    return [_name(near) for near in streets]


def _streets_near(points: np.ndarray, links: GeoDataFrame, reach_m: float) -> list[list[tuple[str, bool]]]:
    """Return up to two streets for each point, best first, and whether each meets at the point."""
    streets: list[list[tuple[str, bool]]] = [[] for _ in points]
    if not len(points):
        return streets
    point, row = links.sindex.query(points, predicate="dwithin", distance=reach_m)
    roads = links.iloc[row]
    distance_m, labels = shapely.distance(points[point], roads.geometry.to_numpy()), street_labels(roads)
    rank = class_ranks(roads) + 3 * (roads["ramp"] | roads["roundabout"]).to_numpy()
    close = distance_m <= _AT_JUNCTION_M
    order = np.where(close, distance_m + _CLASS_STEP_M * rank, 1e3 + distance_m)
    near = pd.DataFrame({"point": point, "label": labels.array, "close": close, "order": order})
    near = near[((labels != "") & (roads["road_class"] != "connector") & ~roads["tunnel"]).to_numpy()]
    best = near.sort_values(["order", "label"]).drop_duplicates(["point", "label"]).groupby("point").head(2)
    for at, label, is_close in zip(best["point"], best["label"], best["close"], strict=True):
        streets[at].append((label, is_close))
    return streets


def _name(streets: list[tuple[str, bool]]) -> str:
    match streets:
        case [(first, False), *_]:
            return f"Near {first}"
        case [(first, _), (second, meets)]:
            return f"{first} {'&' if meets else 'near'} {second}"
        case [(only, _)]:
            return only
    return ""
