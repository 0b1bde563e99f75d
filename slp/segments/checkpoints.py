"""Checkpoints, where a site hears a corridor, and the segments between them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from slp.graph import Floats, Ints
from slp.network.topology import ranges
from slp.segments.corridors import Corridors

# A road that only grazes the edge of a zone is not counted on.
HEARING_SHARE = 0.85
# Whoever is seen at both ends of a hairpin has probably taken a shorter way.
LEAST_DIRECTNESS = 0.4
MOTORWAY_SHARE = 0.9


@dataclass(frozen=True)
class Checkpoints:
    """Sites on corridors, in order along the corridors' axis. `time_s` is a vehicle's time in the zone."""

    site: Ints
    position_m: Floats
    time_s: Floats

    def __len__(self) -> int:
        return len(self.site)


def find_checkpoints(
    corridors: Corridors, links: GeoDataFrame, heard: pd.DataFrame, site_xy: Floats, radius_m: float
) -> Checkpoints:
    """Return a checkpoint for each pass of a corridor through a zone, at its point nearest the site.

    `heard` has a row for each site and link, as `field.approaches.roads_in_zones` gives them.
    """
    rows = heard.merge(pd.DataFrame({"link": corridors.link, "member": np.arange(len(corridors.link))}))
    member = rows["member"].to_numpy()
    drawn_m = shapely.length(links.geometry.to_numpy()[rows["link"].to_numpy()])
    along = np.clip(rows["offset_m"].to_numpy() / np.maximum(drawn_m, 1e-9), 0, 1)
    rows["position_m"] = corridors.start_m[member] + along * (corridors.end_m - corridors.start_m)[member]
    rows = rows.sort_values(["site", "position_m"], kind="stable")
    passage = ((rows["site"].diff() != 0) | (rows["position_m"].diff() > 2 * radius_m)).cumsum()
    passes = rows.groupby(passage.to_numpy())
    nearest = rows.loc[passes["distance_m"].idxmin()].assign(time_s=passes["time_s"].sum().to_numpy())
    nearest = nearest[nearest["distance_m"] <= HEARING_SHARE * radius_m]
    site, position_m = nearest["site"].to_numpy(np.int64), nearest["position_m"].to_numpy(float)
    order = np.lexsort((*site_xy[site].T, position_m))
    return Checkpoints(site[order], position_m[order], nearest["time_s"].to_numpy(float)[order])


def checkpoint_pairs(
    corridors: Corridors,
    links: GeoDataFrame,
    checkpoints: Checkpoints,
    site_xy: Floats,
    *,
    radius_m: float,
    min_length_m: float,
    max_length_m: float,
    max_motorway_length_m: float,
) -> pd.DataFrame:
    """Return the pairs of checkpoints on one corridor that are an allowed length apart."""
    position_m = checkpoints.position_m
    nearest = np.searchsorted(position_m, position_m + min_length_m)
    farthest = np.searchsorted(
        position_m, position_m + max(max_length_m, max_motorway_length_m), side="right"
    )
    last, first = ranges(nearest, farthest - nearest)
    start_m, end_m = position_m[first], position_m[last]
    length_m = end_m - start_m
    motorway_m = corridors.integral((links["road_class"] == "motorway").to_numpy(float), start_m, end_m)
    apart_m = np.linalg.norm(site_xy[checkpoints.site[first]] - site_xy[checkpoints.site[last]], axis=1)
    allowed = length_m <= np.where(
        motorway_m >= MOTORWAY_SHARE * length_m, max_motorway_length_m, max_length_m
    )
    allowed &= apart_m > np.maximum(2 * radius_m, LEAST_DIRECTNESS * length_m)
    corridor = corridors.corridor[corridors.member_at(position_m)]
    allowed &= corridor[first] == corridor[last]
    pairs = {
        "from_site": checkpoints.site[first],
        "to_site": checkpoints.site[last],
        "first_checkpoint": first,
        "last_checkpoint": last,
        "start_m": start_m,
        "end_m": end_m,
        "length_m": length_m,
        "from_time_s": checkpoints.time_s[first],
        "to_time_s": checkpoints.time_s[last],
    }
    return pd.DataFrame({name: values[allowed] for name, values in pairs.items()})
