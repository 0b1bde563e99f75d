"""What every corridor plan must satisfy, judged from its files alone and sharing no code with the product."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely
from scipy.spatial.distance import pdist


def broken_rules(folder: Path) -> list[str]:
    """Return the rules that a plan with default lengths, and no journeys or loss cap, breaks."""
    sites = gpd.read_file(folder / "sites.geojson").set_index("site_id")
    crs = sites.estimate_utm_crs()
    sites, segments = sites.to_crs(crs), gpd.read_file(folder / "segments.geojson").to_crs(crs)
    links = gpd.read_file(folder / "plan.gpkg", layer="links").to_crs(crs)
    lines, radius_m = segments.geometry.to_numpy(), sites["radius_m"].max()
    along = shapely.line_interpolate_point(lines[:, None], np.linspace(0, 1, 60), normalized=True)

    def share_on(roads: gpd.GeoDataFrame) -> np.ndarray:
        near = roads.sindex.query(along.ravel(), predicate="dwithin", distance=0.5)[0]
        return np.isin(np.arange(along.size), near).reshape(along.shape).mean(axis=1)

    longest_m = np.where(share_on(links[links["road_class"] == "motorway"]) > 0.85, 5000, 2500)
    ends_m = [
        shapely.distance(along[:, end], sites.geometry[segments[column]].to_numpy())
        for end, column in ((0, "from_site"), (-1, "to_site"))
    ]
    holds = {
        "sites are over a radius apart": pdist(sites.get_coordinates()).min() > radius_m,
        "every site serves a segment": set(sites.index) == {*segments["from_site"], *segments["to_site"]},
        "segments follow the road": (share_on(links) == 1).all(),
        "segments are as long as drawn": np.allclose(segments.length, segments["length_m"], rtol=0.01),
        "segments have an allowed length": segments["length_m"].between(500, longest_m).all(),
        "segments end within reach of their sites": np.max(ends_m) <= radius_m,
        "nothing fails its check": "fail" not in {*sites["verdict"], *segments["verdict"]},
    }
    return [rule for rule, held in holds.items() if not held]
