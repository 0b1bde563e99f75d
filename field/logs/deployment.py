"""What matching needs to know of a plan."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from field.core.geometry import Flags, Floats, Ints

# Stands in where the plan has a length but no travel time.
_USUAL_MPS = 12.0
_USUAL = {"is_segment": True, "remark": ""}


@dataclass(frozen=True)
class Deployment:
    """A plan's sites, and the pairs to time. No two pairs have the same two ends in the same order.

    The plan's segments are pairs too; `is_segment` marks them. A `remark` says why a pair has no path.
    """

    sites: GeoDataFrame
    pairs: GeoDataFrame
    start: Ints
    end: Ints
    radius_m: float

    @classmethod
    def of(cls, sites: GeoDataFrame, pairs: GeoDataFrame, radius_m: float) -> Self:
        """Take a plan's frames. Readers cannot tell parallel links apart, so the busiest stands for all."""
        ids = pd.Index(sites["site_id"])
        is_measurable = (
            pairs["from_site"].isin(ids)
            & pairs["to_site"].isin(ids)
            & (pairs["from_site"] != pairs["to_site"])
        )
        busiest = pairs[is_measurable].sort_values("volume_vph", ascending=False, kind="stable")
        kept = busiest.drop_duplicates(["from_site", "to_site"]).sort_index().reset_index(drop=True)
        kept = kept.assign(**{name: usual for name, usual in _USUAL.items() if name not in kept})
        start, end = (ids.get_indexer(kept[name]) for name in ("from_site", "to_site"))
        return cls(sites.reset_index(drop=True), kept, start, end, radius_m)

    @cached_property
    def is_segment(self) -> Flags:
        return self.pairs["is_segment"].to_numpy(bool)

    @cached_property
    def length_m(self) -> Floats:
        return self.pairs["length_m"].to_numpy(float, na_value=np.nan)

    @cached_property
    def planned_s(self) -> Floats:
        """The plan's travel times; NaN where it has neither a time nor a length."""
        stated = self.pairs["travel_time_s"].to_numpy(float, na_value=np.nan)
        return np.where(stated > 0, stated, np.where(self.length_m > 0, self.length_m / _USUAL_MPS, np.nan))

    @cached_property
    def between(self) -> dict[tuple[int, int], int]:
        """The pair from one site to another."""
        all_ends = zip(self.start.tolist(), self.end.tolist(), strict=True)
        return {ends: pair for pair, ends in enumerate(all_ends)}

    @cached_property
    def back(self) -> Ints:
        """The pair in the other direction, or the pair itself if there is none."""
        return np.array([self.between.get(ends[::-1], pair) for ends, pair in self.between.items()])

    @cached_property
    def neighbours(self) -> list[tuple[int, int]]:
        """Each two sites that a pair joins in either direction, the lower first."""
        return sorted({(min(ends), max(ends)) for ends in self.between})

    def touching(self, site: int) -> Ints:
        """Return the pairs that start or end at a site."""
        return np.flatnonzero((self.start == site) | (self.end == site))

    def distances_in_radii(self, pair: int) -> Floats:
        """Return each site's distance from the pair's path, in detection radii; NaN if there is no path."""
        return (
            shapely.distance(self.sites.geometry.to_numpy(), self.pairs.geometry.array[pair]) / self.radius_m
        )
