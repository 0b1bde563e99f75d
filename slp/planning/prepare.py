"""From a network and options to the optimiser's problem."""

import math
from dataclasses import dataclass
from typing import Any

from geopandas import GeoDataFrame

from field.sampling.segment_checks import check_segments
from slp.errors import InputError, NoPlanError
from slp.graph import Floats, Network
from slp.optimize.problem import Effort, Goal, Problem
from slp.options.goal import DEFAULT_GAP
from slp.options.groups import Options
from slp.options.unused import unused_option_warnings
from slp.planning.candidates.rules import find_candidates
from slp.planning.goal import full_cost, goal_of
from slp.planning.journeys.hops import Hops, hops_of, required_chains
from slp.planning.journeys.rows import gap_notes
from slp.planning.loading import load_network, with_box_as_area
from slp.planning.measuring.pairs import find_pairs
from slp.planning.measuring.possible_segments import PossibleSegments, corridor_segments, link_segments
from slp.planning.scope import Scope, scope_notes, scope_of
from slp.planning.stored_inputs import Inputs, inputs_of
from slp.progress import stage


@dataclass(frozen=True)
class Prepared:
    """A problem that is ready to solve, and what is needed to turn its solution into a plan.

    `candidates` has a row for each of the problem's sites: `site_id`, `cost`, `existing` and a point.
    `network` carries the notes and warnings of the preparation. `hops` has an entry for each journey.
    """

    problem: Problem
    goal: Goal
    effort: Effort
    network: Network
    candidates: GeoDataFrame
    possible: PossibleSegments
    options: Options
    scope: Scope
    inputs: Inputs
    hops: tuple[Hops, ...] = ()

    @property
    def full_cost(self) -> float:
        return full_cost(self.problem)


def prepare_roads(
    source: Any, place: str | None, bbox: str | None, options: Options, command: str = "plan"
) -> Prepared:
    """Return the problem of choosing sites on a file, a graph, or a place or box to download."""
    bbox, options = with_box_as_area(source, place, bbox, options)
    return prepare(load_network(source, place=place, bbox=bbox, options=options), options, command)


def prepare(network: Network, options: Options, command: str = "plan") -> Prepared:
    """Return the problem of choosing sites on a network that has its traffic."""
    require_crs_for_corridors(network, options)
    stage(40, "Finding candidate sites and segments")
    scope = scope_of(network, options)
    inputs = inputs_of(network, scope, options)
    candidates = find_candidates(network, scope, options)
    possible, hops = measurable(network, candidates.table, scope, options)
    chains, sites = required_chains(hops, candidates.sites)
    if hops and chains is None:
        why = gap_notes(hops[0], hops[0].table[:0], network, scope, options)[0]
        raise NoPlanError(f"No part of any journey can be measured. {hops[0].journey.name}: {why}")
    notes = scope_notes(scope, options)
    if possible.corridors is not None:
        if possible.table.empty and chains is None:
            raise NoPlanError(_why_no_segment(possible, options))
        notes.append(
            f"The plan is chosen from {len(candidates.table):,} candidate sites and "
            f"{len(possible.table):,} segments; {len(possible.failing):,} more would give too few samples "
            "or mixed times. Its bound holds for those candidates and these estimates."
        )
    problem = Problem(sites, possible.segments, possible.trips, chains)
    goal, chosen_for_user = goal_of(problem, options, possible.road_m(network))
    search = options.search
    gap = DEFAULT_GAP[options.siting.segments] if search.gap is None else search.gap
    effort = Effort(search.time_limit_s, gap, search.seed, search.solver.strip().lower())
    unused = unused_option_warnings(options, command)
    network = network.noting(*notes, warnings=scope.warnings + candidates.warnings + unused + chosen_for_user)
    return Prepared(problem, goal, effort, network, candidates.table, possible, options, scope, inputs, hops)


def measurable(
    network: Network, sites: GeoDataFrame, scope: Scope, options: Options
) -> tuple[PossibleSegments, tuple[Hops, ...]]:
    """Return the segments, and each journey's hops, that the sites could measure."""
    if options.siting.segments == "links":
        if options.goal.max_loss is not None:
            raise InputError(
                "--max-loss needs corridors, where neighbours can bridge a gap: leave out --segments links."
            )
        return link_segments(network, scope.weight, options), ()
    possible = corridor_segments(
        network, sites, scope.weight, options, _measured_already(network, sites, options)
    )
    return possible, tuple(hops_of(journey, network, sites, options) for journey in scope.journeys)


def _measured_already(network: Network, sites: GeoDataFrame, options: Options) -> Floats | None:
    """Return the share of each link that pairs of existing sensors measure, if there is more to choose."""
    existing = sites[sites["existing"]].reset_index(drop=True)
    return find_pairs(network, existing, options).covered if 2 <= len(existing) < len(sites) else None


def require_crs_for_corridors(network: Network, options: Options) -> None:
    """Refuse corridors, which need real distances, on a network whose coordinates mean nothing yet."""
    if network.crs is None and options.siting.segments != "links":
        raise InputError(
            "The network states no coordinate system, and corridors need real distances: "
            "give --crs (EPSG:4326 for longitude and latitude), or use --segments links."
        )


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
