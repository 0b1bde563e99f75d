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
    labels = street_labels(links)
    roads = links[(labels != "") & (links["road_class"] != "connector") & ~links["tunnel"]]
    lines = roads.geometry.to_numpy()
    point, road = shapely.STRtree(lines).query(points, predicate="dwithin", distance=_LANDMARK_M)
    distance_m = shapely.distance(points[point], lines[road])
    rank = (class_ranks(roads) + 3 * (roads["ramp"] | roads["roundabout"]).to_numpy())[road]
    near = pd.DataFrame(
        {
            "point": point,
            "label": labels[roads.index].to_numpy()[road],
            "close": distance_m <= _AT_JUNCTION_M,
            "order": np.where(
                distance_m <= _AT_JUNCTION_M, distance_m + _CLASS_STEP_M * rank, 1e3 + distance_m
            ),
        }
    )
    best = near.sort_values(["order", "label"]).drop_duplicates(["point", "label"]).groupby("point").head(2)
    names = [""] * len(points)
    for row, two in best.groupby("point"):
        (first, *others), close = two["label"], two["close"].tolist()
        if not close[0]:
            names[row] = f"Near {first}"
        else:
            names[row] = f"{first} {'&' if close[-1] else 'near'} {others[0]}" if others else first
    return names
