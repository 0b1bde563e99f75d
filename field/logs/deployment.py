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
# Readers often hear further than their planned radius.
_HEARD_WITHIN_RADII = 3.0


@dataclass(frozen=True)
class Deployment:
    """A plan's sites and segments. No two segments have the same two ends in the same order."""

    sites: GeoDataFrame
    segments: GeoDataFrame
    start: Ints
    end: Ints
    radius_m: float

    @classmethod
    def of(cls, sites: GeoDataFrame, segments: GeoDataFrame, radius_m: float) -> Self:
        """Take a plan's frames. Readers cannot tell parallel links apart, so the busiest stands for all."""
        ids = pd.Index(sites["site_id"])
        is_measurable = (
            segments["from_site"].isin(ids)
            & segments["to_site"].isin(ids)
            & (segments["from_site"] != segments["to_site"])
        )
        busiest = segments[is_measurable].sort_values("volume_vph", ascending=False, kind="stable")
        kept = busiest.drop_duplicates(["from_site", "to_site"]).sort_index().reset_index(drop=True)
        start, end = (ids.get_indexer(kept[name]) for name in ("from_site", "to_site"))
        return cls(sites.reset_index(drop=True), kept, start, end, radius_m)

    @cached_property
    def length_m(self) -> Floats:
        return self.segments["length_m"].to_numpy(float, na_value=np.nan)

    @cached_property
    def planned_s(self) -> Floats:
        """The plan's travel times; NaN where it has neither a time nor a length."""
        stated = self.segments["travel_time_s"].to_numpy(float, na_value=np.nan)
        return np.where(stated > 0, stated, np.where(self.length_m > 0, self.length_m / _USUAL_MPS, np.nan))

    @cached_property
    def between(self) -> dict[tuple[int, int], int]:
        """The segment from one site to another."""
        ends = zip(self.start.tolist(), self.end.tolist(), strict=True)
        return {pair: segment for segment, pair in enumerate(ends)}

    @cached_property
    def back(self) -> Ints:
        """The segment in the other direction, or the segment itself if there is none."""
        return np.array([self.between.get(ends[::-1], segment) for ends, segment in self.between.items()])

    @cached_property
    def pairs(self) -> list[tuple[int, int]]:
        """Each two sites that a segment joins in either direction, the lower first."""
        return sorted({(min(pair), max(pair)) for pair in self.between})

    def touching(self, site: int) -> Ints:
        """Return the segments that start or end at a site."""
        return np.flatnonzero((self.start == site) | (self.end == site))

    def beside(self, segment: int) -> Flags:
        """Return which sites can hear a vehicle that stays on the segment."""
        line = self.segments.geometry.array[segment]
        return shapely.dwithin(self.sites.geometry.to_numpy(), line, _HEARD_WITHIN_RADII * self.radius_m)
