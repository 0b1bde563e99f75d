"""A checked plan: everything that the plan folder is written from."""

from dataclasses import dataclass, field
from typing import Any

from geopandas import GeoDataFrame
from pandas import DataFrame
from shapely import Geometry

from slp.graph import Network, Provenance
from slp.planning.stored_inputs import Inputs


@dataclass(frozen=True)
class Phase:
    """A plan as far as one phase. `sites`, `cost` and `coverage` include the earlier phases.

    `coverage_alone` is that of the best plan of the same size, and `journeys` names those that are finished.
    """

    phase: int
    sites: tuple[str, ...]
    new_sites: int
    cost: float
    coverage: dict[str, float | None]
    coverage_alone: dict[str, float | None]
    journeys: tuple[str, ...] = ()


@dataclass(frozen=True)
class Outcome:
    """A plan's figures. One that does not apply, such as a check's bound, is None.

    `coverage` has the shares `volume`, `delivered`, `pairs`, `od`, `trips` and `links`. `coverage_range` has
    an 80% range for `delivered`. `phases` is empty unless phases were asked for.
    """

    status: str
    model: str
    objective: float | None
    bound: float | None
    gap: float | None
    cost: float
    coverage: dict[str, float | None]
    candidates: int
    solve_seconds: float
    coverage_range: dict[str, tuple[float, float]] = field(default_factory=dict)
    phases: tuple[Phase, ...] = ()


def _no_rows() -> GeoDataFrame:
    return GeoDataFrame(geometry=[])


@dataclass(frozen=True)
class PlanData:
    """Sites, segments and zones with their verdicts.

    The frames are in a local metric CRS, or have no CRS when a link-mode network has none; `zones` and
    `approaches` are then empty, and the checks that need distances are blank.

    Attributes
    ----------
    sites
        `site_id`, `name`, `cost`, `existing`, `at_signals`, `phase`, `coverage_lost` (the share of volume
        that goes if the site fails), the columns of `field.check_sites`, and the user's own
        attributes.
    segments
        `segment_id`, `name`, `from_site`, `to_site`, `length_m`, `travel_time_s`, `volume_vph`,
        `volume_source`, `cov`, `cov_source`, `phase` (its later site's), and the columns of
        `field.check_segments`. `traffic_share` is its part of `coverage.volume`. `from_time_s`, `to_time_s`
        and any `match_rate` let it be checked again under other options.
    pairs
        The same, less `traffic_share`, for every two sites that traffic drives between directly, and for
        each hop of a journey.
    journeys
        A line for each journey and direction: `name`, `direction`, `heading`, `length_m`, `covered` (share
        of length), `sites` (ids in order, joined by `;`), `samples_chance` and `interval_needed_min` (of its
        weakest hop), `travel_time_s`, `breaks_without` (the sites whose failure breaks it), `phase` (in which
        it is finished), `verdict` and `notes`.
    count_places
        Points where a traffic count would narrow the range most: `rank`, `name`, `volume_vph`,
        `volume_low_vph`, `volume_high_vph` and `notes`.
    phase_segments
        The segments of each phase but the last, since a later site may split one.
    area
        The study area.
    inputs
        What `check --plan` needs.
    given
        The options that the user set.
    zones
        `site_id` and a polygon.
    approaches
        One row for each site and road that passes it, from `field.checks.check_sites`.
    network
        None when sites were checked without one. Its links also have `weight` (in the coverage totals),
        `studied` (that is above 0) and `covered` (the share of its length that is measured).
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
    pairs: GeoDataFrame = field(default_factory=_no_rows)
    journeys: GeoDataFrame = field(default_factory=_no_rows)
    count_places: GeoDataFrame = field(default_factory=_no_rows)
    phase_segments: GeoDataFrame = field(default_factory=_no_rows)
    area: Geometry | None = None
    inputs: Inputs | None = None
    given: frozenset[str] = frozenset()
