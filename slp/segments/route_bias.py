"""Traffic that two readers both hear although it takes another road than the segment between them."""

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from scipy.sparse import csr_array

from slp.graph import Floats, Ints, Routes
from slp.network.topology import ranges
from slp.segments.corridors import Corridors

# A match this many times slower than the segment's own traffic is filtered out, and does no harm.
_FILTERED_SLOWNESS = 2.0


def route_bias(
    segments: pd.DataFrame,
    corridors: Corridors,
    heard: pd.DataFrame,
    links: GeoDataFrame,
    routes: Routes | None,
) -> Floats:
    """Return by what share the mean time of all routes heard at both ends exceeds the segment's own.

    Times are free-flow, and the share is NaN where no route is heard at both. No two segments have the same
    ends. `heard` has a row for each site and link, as `field.approaches.roads_in_zones` gives them.
    """
    if routes is None or not len(routes) or segments.empty or links["free_time_s"].isna().any():
        return np.full(len(segments), np.nan)
    pace = (links["free_time_s"] / links["length_m"].clip(lower=1e-9)).to_numpy()
    own_s = corridors.integral(pace, segments["start_m"].to_numpy(), segments["end_m"].to_numpy())
    route, site, time_s = _passes(heard, links, routes)
    start, end, size = (
        segments["from_site"].to_numpy(),
        segments["to_site"].to_numpy(),
        heard["site"].max() + 1,
    )
    number = csr_array((np.arange(1, len(segments) + 1), (start, end)), shape=(size, size))
    longest_s = np.zeros(size)
    np.maximum.at(longest_s, start, _FILTERED_SLOWNESS * own_s)
    matched_vph, total_s = np.zeros((2, len(segments)))
    first = np.arange(len(site))
    # Each pass is paired with the next one on its route, then the next but one, while any is near enough.
    for ahead in range(1, len(site)):
        first = first[first + ahead < len(site)]
        took_s = time_s[first + ahead] - time_s[first]
        in_reach = (route[first + ahead] == route[first]) & (took_s <= longest_s[site[first]])
        first, took_s = first[in_reach], took_s[in_reach]
        if not len(first):
            break
        segment = number[site[first], site[first + ahead]] - 1
        kept = (segment >= 0) & (took_s <= _FILTERED_SLOWNESS * own_s[segment])
        volume_vph = routes.volume_vph[route[first[kept]]]
        matched_vph += np.bincount(segment[kept], volume_vph, len(segments))
        total_s += np.bincount(segment[kept], volume_vph * took_s[kept], len(segments))
    return total_s / np.where(matched_vph * own_s > 0, matched_vph * own_s, np.nan) - 1


def _passes(heard: pd.DataFrame, links: GeoDataFrame, routes: Routes) -> tuple[Ints, Ints, Floats]:
    """Return each route and site that hears it, and when it is nearest, in the order driven."""
    heard, link_s = heard.sort_values("link", kind="stable"), links["free_time_s"].to_numpy()
    link = heard["link"].to_numpy()
    drawn_m = np.maximum(shapely.length(links.geometry.to_numpy()[link]), 1e-9)
    into_s = link_s[link] * np.clip(heard["offset_m"].to_numpy() / drawn_m, 0, 1)
    count = np.bincount(link, minlength=len(links))
    step = np.flatnonzero((count > 0)[routes.links])
    row, owner = ranges((np.cumsum(count) - count)[routes.links[step]], count[routes.links[step]])
    step, step_s = step[owner], link_s[routes.links]
    route = np.searchsorted(routes.starts, step, side="right") - 1
    time_s = np.cumsum(step_s)[step] - step_s[step] + into_s[row]
    site = heard["site"].to_numpy()[row]
    distance_m = pd.Series(heard["distance_m"].to_numpy()[row])
    nearest = distance_m.groupby(route * (site.max(initial=0) + 1) + site).idxmin().to_numpy(np.int64)
    nearest = nearest[np.lexsort((time_s[nearest], route[nearest]))]
    return route[nearest], site[nearest], time_s[nearest]
