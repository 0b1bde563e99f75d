"""A checked plan: everything that the plan folder is written from."""

from dataclasses import dataclass, field
from typing import Any

from geopandas import GeoDataFrame
from pandas import DataFrame

from slp.graph import Network, Provenance


@dataclass(frozen=True)
class Outcome:
    """The optimiser's word on a plan. A figure that does not apply, such as a check's bound, is None."""

    status: str
    model: str
    objective: float | None
    bound: float | None
    gap: float | None
    cost: float
    coverage: dict[str, float | None]
    candidates: int
    solve_seconds: float


@dataclass(frozen=True)
class PlanData:
    """Sites, segments and zones with their verdicts.

    The frames are in a local metric CRS, or have no CRS when a link-mode network has none; `zones` and
    `approaches` are then empty, and the checks that need distances are blank.

    Attributes
    ----------
    sites
        `site_id`, `name`, `cost`, `existing`, `coverage_lost` (the share of volume that goes if the site
        fails), the columns of `field.checks.check_sites`, and the user's own attributes.
    segments
        `segment_id`, `name`, `from_site`, `to_site`, `length_m`, `travel_time_s`, `volume_vph`,
        `volume_source`, `cov`, `cov_source`, and the columns of `field.checks.check_segments`.
    zones
        `site_id` and a polygon.
    approaches
        One row for each site and road that passes it, from `field.checks.check_sites`.
    network
        None when sites were checked without one. Its links also have `studied` (it counts in the coverage
        totals) and `covered` (the share of its length that is measured).
    options
        Every option's value, by name, as JSON can hold it.
    """

    outcome: Outcome
    sites: GeoDataFrame
    segments: GeoDataFrame
    zones: GeoDataFrame
    approaches: DataFrame
    network: Network | None
    provenance: Provenance
    options: dict[str, Any] = field(default_factory=dict)
