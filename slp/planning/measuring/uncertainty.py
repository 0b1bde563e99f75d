"""How far the delivered coverage may be out, and where a traffic count would help most.

A segment's matches are in doubt through the match rate and through its volume. The match rate's error, and
part of every volume's, is common to the whole town. The rest is common to a street.
"""

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from field.sampling.segment_checks import samples_chance
from slp.graph import Floats, Network
from slp.network.names import site_names
from slp.options.groups import Options
from slp.planning.measuring.possible_segments import match_rate_sigma
from slp.traffic.volume_range import COUNT_SIGMA, Z_80, volume_log_sigma

# Assumed: the share of a volume's variance that the whole town has in common.
_TOWN_SHARE = 0.4
_MOST_PLACES = 5
# A volume that is known this well gains little from another count.
_KNOWN_SIGMA = 1.5 * COUNT_SIGMA


def delivered_range(segments: GeoDataFrame, options: Options) -> tuple[float, float]:
    """Return an 80% range of the delivered share, from checked segments with their `traffic_share`."""
    share, volume_sigma = segments["traffic_share"].to_numpy(), segments["volume_sigma"].to_numpy()
    town_sigma = np.hypot(np.sqrt(_TOWN_SHARE) * volume_sigma, match_rate_sigma(segments))
    street_sigma = np.sqrt(1 - _TOWN_SHARE) * volume_sigma
    low, middle, high = (
        float((share * _chance(segments, options, z * town_sigma, street_sigma)).sum())
        for z in (-Z_80, 0, Z_80)
    )
    by_street = _effect_of_volume(segments, options).groupby(_streets(segments)).sum()
    spread = Z_80 * np.sqrt((1 - _TOWN_SHARE) * (by_street**2).sum()) / (middle or 1.0)
    low = middle * np.exp(-np.hypot(np.log(middle / low), spread)) if low > 0 else 0.0
    # Not as a factor: where next to nothing is delivered, that would reach 100%.
    high = middle + np.hypot(high - middle, middle * spread)
    stated = float((share * _chance(segments, options, 0.0)).sum())
    return min(float(low), stated), min(max(float(high), stated), 1.0)


def places_to_count(segments: GeoDataFrame, network: Network, options: Options) -> GeoDataFrame:
    """Return a point on each of the few streets whose doubtful volume moves the delivered share most."""
    links = network.links
    effect = _effect_of_volume(segments, options)[segments["volume_sigma"] > _KNOWN_SIGMA]
    streets = effect[effect > 0].groupby(_streets(segments))
    best = streets.sum().nlargest(_MOST_PLACES)
    lines = segments.geometry[streets.idxmax()[best.index]].to_numpy()
    doubtful = links[(volume_log_sigma(links) > _KNOWN_SIGMA) & (links["road_class"] != "connector")]
    if not len(lines) or doubtful.empty or links.crs is None:
        return GeoDataFrame(geometry=[], crs=links.crs)
    rows = [_busiest_under(line, doubtful) for line in lines]
    counted = doubtful.iloc[[row for row in rows if row is not None]]
    points = shapely.line_interpolate_point(counted.geometry.to_numpy(), 0.5, normalized=True)
    table = counted[["volume_vph", "volume_low_vph", "volume_high_vph"]].reset_index(drop=True)
    notes = [
        f"Count both directions. The doubt in this street's volume is worth about {100 * Z_80 * moved:.1f} "
        "points of delivered coverage."
        for moved, row in zip(best, rows, strict=True)
        if row is not None
    ]
    table = table.assign(rank=table.index + 1, name=site_names(points, links), notes=notes)
    return GeoDataFrame(table, geometry=points, crs=links.crs)


def _busiest_under(line: shapely.LineString, links: GeoDataFrame) -> int | None:
    """Return the position of the link with the most vehicle-km among those that the line runs along."""
    rows = np.sort(links.sindex.query(line.buffer(1.0), predicate="intersects"))
    under_m = shapely.length(shapely.intersection(links.geometry.to_numpy()[rows], line.buffer(1.0)))
    traffic = under_m * links["volume_vph"].to_numpy()[rows] * (under_m > 10)
    return int(rows[traffic.argmax()]) if traffic.any() else None


def _effect_of_volume(segments: GeoDataFrame, options: Options) -> pd.Series:
    """Return how far one standard deviation of each segment's volume moves the delivered share."""
    sigma, share = segments["volume_sigma"].to_numpy(), segments["traffic_share"]
    less, same, more = (_chance(segments, options, z * sigma, match_rate_sigma(segments)) for z in (-1, 0, 1))
    # More traffic gives more samples, and also a larger share of the total, which itself grows.
    return share * ((more - less) / 2 + sigma * same * (1 - (share * same).sum()))


def _chance(
    segments: GeoDataFrame, options: Options, log_factor: Floats | float, sigma: Floats | float = 0.0
) -> Floats:
    scaled = segments.assign(volume_vph=segments["volume_vph"] * np.exp(log_factor))
    return samples_chance(scaled, options.sampling, options.radio, sigma)


def _streets(segments: GeoDataFrame) -> pd.Series:
    """Label each segment with its street, or with its two sites where the street has no name."""
    ends = np.sort(segments[["from_site", "to_site"]].to_numpy(object), axis=1)
    return segments["name"].where(segments["name"] != "", ends[:, 0] + " " + ends[:, 1])
