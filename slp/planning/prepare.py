"""From a network and options to the optimiser's problem."""

import math
from dataclasses import dataclass, fields

from geopandas import GeoDataFrame

from field.sampling.segment_checks import check_segments
from slp.errors import InputError, NoPlanError
from slp.graph import Network
from slp.optimize.problem import Effort, Goal, Problem, Weights
from slp.options.goal import DEFAULT_GAP
from slp.options.groups import Options
from slp.planning.possible_segments import PossibleSegments, corridor_segments, link_segments
from slp.planning.rules import find_candidates
from slp.progress import stage

# With no limit given: a sensor for this much main road (counting each direction), or the thesis's base case.
ROAD_M_PER_SENSOR, DEFAULT_SENSORS = 10_000.0, (4, 100)
DEFAULT_BUDGET_SHARE = 0.3
DEFAULT_MIN_VOLUME = 0.5


@dataclass(frozen=True)
class Prepared:
    """A problem that is ready to solve, and what is needed to turn its solution into a plan.

    `candidates` has a row for each of the problem's sites: `site_id`, `cost`, `existing` and a point.
    `network` carries the notes and warnings of the preparation.
    """

    problem: Problem
    goal: Goal
    effort: Effort
    network: Network
    candidates: GeoDataFrame
    possible: PossibleSegments
    options: Options

    @property
    def full_cost(self) -> float:
        """The cost of equipping every candidate, of which a budget may be a share."""
        return _full_cost(self.problem)


def prepare(network: Network, options: Options) -> Prepared:
    """Return the problem of choosing sites on a network that has its traffic."""
    require_crs_for_corridors(network, options)
    stage(40, "Finding candidate sites and segments")
    candidates = find_candidates(network, options)
    network = network.noting(warnings=candidates.warnings)
    if options.siting.segments == "links":
        possible = link_segments(network, options)
    else:
        possible = corridor_segments(network, candidates.table, options)
        if possible.table.empty:
            raise NoPlanError(_why_no_segment(possible, options))
        network = network.noting(
            f"The plan is chosen from {len(candidates.table):,} candidate sites and "
            f"{len(possible.table):,} segments; {len(possible.failing):,} more would give too few samples "
            "or mixed times. Its bound holds for those candidates and these estimates."
        )
    problem = Problem(candidates.sites, possible.segments, possible.trips)
    goal, chosen_for_user = _goal(problem, options)
    search = options.search
    gap = DEFAULT_GAP[options.siting.segments] if search.gap is None else search.gap
    effort = Effort(search.time_limit_s, gap, search.seed, search.solver.strip().lower())
    network = network.noting(warnings=chosen_for_user)
    return Prepared(problem, goal, effort, network, candidates.table, possible, options)


def require_crs_for_corridors(network: Network, options: Options) -> None:
    """Refuse corridors, which need real distances, on a network whose coordinates mean nothing yet."""
    if network.crs is None and options.siting.segments != "links":
        raise InputError(
            "The network states no coordinate system, and corridors need real distances: "
            "give --crs (EPSG:4326 for longitude and latitude), or use --segments links."
        )


def weights_of(options: Options) -> Weights:
    """Return the weights of the objective's terms."""
    return Weights(**{term.name: getattr(options.goal, f"weight_{term.name}") for term in fields(Weights)})


def _full_cost(problem: Problem) -> float:
    return float(problem.sites.cost[~problem.sites.existing].sum())


def _goal(problem: Problem, options: Options) -> tuple[Goal, tuple[str, ...]]:
    """Return the goal, and a word on whatever had to be chosen for the user or has no effect."""
    asked, said = options.goal, []
    sensors, budget, min_volume = asked.sensors, asked.budget_amount(_full_cost(problem)), asked.min_volume
    if asked.model == "fewest":
        if min_volume is None and asked.min_od is None:
            min_volume = DEFAULT_MIN_VOLUME
            said.append(
                f"No --min-volume or --min-od was given, so the plan measures {min_volume:.0%} of traffic."
            )
    else:
        if asked.min_cov or min_volume or asked.min_od:
            said.append(
                "--min-cov, --min-volume and --min-od have no effect here: they belong to --model fewest."
            )
        if sensors is None and budget is None and problem.segments.are_links:
            budget = DEFAULT_BUDGET_SHARE * _full_cost(problem)
            said.append(f"No --sensors or --budget was given, so the budget is {DEFAULT_BUDGET_SHARE:.0%}.")
        elif sensors is None and budget is None:
            fewest, most = DEFAULT_SENSORS
            sensors = min(max(round(problem.segments.totals.size / ROAD_M_PER_SENSOR), fewest), most)
            sensors = max(sensors, int(problem.sites.required.sum()) + _district_needs(problem))
            said.append(
                f"No --sensors or --budget was given, so up to {sensors} sensors are placed, to suit the map."
            )
    goal = Goal(
        asked.model,
        sensors,
        budget,
        asked.min_cov,
        min_volume or 0.0,
        asked.min_od or 0.0,
        weights_of(options),
    )
    return goal, tuple(said)


def _district_needs(problem: Problem) -> int:
    minimum = problem.sites.district_minimum
    return 0 if minimum is None else 2 * int(minimum.sum())


def _why_no_segment(possible: PossibleSegments, options: Options) -> str:
    if possible.failing.empty:
        return (
            f"No two sites on one main road are {options.siting.min_length_m:g} m or more apart with "
            f"separate zones of {options.radio.radius_m:.0f} m: use a larger map, a lower --min-length or a "
            "shorter radio range."
        )
    minutes = check_segments(possible.failing.nlargest(200, "volume_vph"), options.sampling, options.radio)
    least = minutes["interval_needed_min"].min()
    best = "" if math.isnan(least) else f" (the best needs {math.ceil(least)} min)"
    return (
        f"No segment has enough traffic to give its samples within an hour{best}: "
        "raise --interval, --error or --match-rate, or supply --counts."
    )
