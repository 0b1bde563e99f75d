"""The roads inside each detection zone, and how long a vehicle stays there."""

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame, GeoSeries

from field.core.geometry import (
    Floats,
    Ints,
    Pieces,
    lowest_in_groups,
    parts_inside,
    pieces_near,
    positions_of,
)
from field.core.roads import column, speed_mps


def roads_in_zones(sites: GeoDataFrame | GeoSeries, zones: GeoSeries, roads: GeoDataFrame) -> pd.DataFrame:
    """Return a row for each site and link that it hears, in that order. A tunnel is not heard.

    `site` and `link` are row numbers. `length_m` and `time_s` (at the road's speed) are inside the zone.
    `offset_m` is the way along the link to its heard point nearest the site, `distance_m` away.
    """
    site, near = pieces_near(
        positions_of(sites.geometry), zone_reach_m(sites, zones), roads, ~column(roads, "tunnel")
    )
    piece, inside = parts_inside(site, near, zones.to_numpy())
    return heard_links(sites, site[piece], inside, roads)


def zone_reach_m(sites: GeoDataFrame | GeoSeries, zones: GeoSeries) -> Floats:
    """Return how far each zone extends from its site."""
    outline, owner = shapely.get_coordinates(zones.to_numpy(), return_index=True)
    reach_m = np.zeros(len(sites))
    np.fmax.at(
        reach_m, owner, np.abs(outline[:, 0] + 1j * outline[:, 1] - positions_of(sites.geometry)[owner])
    )
    return reach_m


def heard_links(
    sites: GeoDataFrame | GeoSeries, site: Ints, inside: Pieces, roads: GeoDataFrame
) -> pd.DataFrame:
    """Sum the parts of road inside the zones into the rows of `roads_in_zones`."""
    centres = positions_of(sites.geometry)[site]
    nearest = inside.nearest_to(centres)
    distance_m = np.abs(nearest - centres)
    _, pair = np.unique(site * len(roads) + inside.line, return_inverse=True)
    best = lowest_in_groups(pair, distance_m)
    link = inside.line[best]
    length_m = np.bincount(pair, inside.length_m).astype(float)
    return pd.DataFrame(
        {
            "site": site[best],
            "link": link,
            "length_m": length_m,
            "time_s": length_m / speed_mps(roads)[link],
            "offset_m": (inside.offset_m + np.abs(nearest - inside.start))[best],
            "distance_m": distance_m[best],
        }
    )
