"""Turn chosen sites and segments into a checked plan."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame, GeoSeries

from field.siting.checks import check_sites
from slp.formats.layers.crs import WGS84
from slp.graph import Network
from slp.network.names import site_names
from slp.optimize.problem import Solution
from slp.planning.failure import coverage_lost
from slp.planning.possible_segments import real_roads
from slp.planning.prepare import Prepared
from slp.planning.result import Outcome, PlanData
from slp.planning.segment_table import checked_segments, covered_shares, failing_instead
from slp.planning.sites import mounted
from slp.progress import stage
from slp.segments.through_volume import find_runs, segments_driven


def assess(prepared: Prepared, solution: Solution, sites: GeoDataFrame | None = None) -> PlanData:
    """Return the plan of a solution. `sites` replaces the candidates' own rows, in the same order."""
    stage(80, "Checking the sites")
    network, possible, options = prepared.network, prepared.possible, prepared.options
    if sites is None:
        sites = prepared.candidates.iloc[solution.sites].reset_index(drop=True)
        if possible.corridors is None and network.crs is not None:
            sites = mounted(sites, network, options)
    sites = _named(sites, network).assign(coverage_lost=coverage_lost(prepared.problem.segments, solution))
    sites["cost"] = sites["cost"].mask(sites["existing"], 0.0)
    shown = possible.table.iloc[solution.segments]
    covered = covered_shares(possible.corridors, network, shown)
    if solution.status == "evaluated":
        shown = pd.concat([shown, failing_instead(possible, shown)])
    ids = dict(zip(solution.sites, sites["site_id"], strict=True))
    segments = checked_segments(possible.corridors, network, shown, ids, options)
    network = replace(network, links=network.links.assign(studied=possible.studied, covered=covered))
    if network.crs is None:
        sites = sites.drop(columns="swapped", errors="ignore")
        sites = sites.assign(verdict="warn", notes="Not checked: radio checks need --crs.")
        zones, approaches = GeoDataFrame({"site_id": []}, geometry=[]), pd.DataFrame()
    else:
        checks = check_sites(sites, real_roads(network)[0], network.surroundings, options.radio, segments)
        sites, zones, approaches = checks.sites, checks.zones, checks.approaches
    network = network.noting(*_coverage_notes(prepared), warnings=solution.warnings)
    outcome = _outcome(prepared, solution, float(sites["cost"].sum()))
    used = {
        "sensors": prepared.goal.sensors,
        "budget_amount": prepared.goal.budget,
        "gap": prepared.effort.gap,
    }
    return PlanData(
        outcome, sites, segments, zones, approaches, network, network.provenance, options.as_json() | used
    )


def _named(sites: GeoDataFrame, network: Network) -> GeoDataFrame:
    found = site_names(sites.geometry.to_numpy(), network.links) if network.crs is not None else ""
    own = sites["name"].fillna("").astype(str) if "name" in sites else pd.Series("", index=sites.index)
    if {"mount_lon", "mount_lat"} <= set(sites.columns) and network.crs is not None:
        # A name that we gave describes the place where the site was planned, which it may have left.
        lon, lat = (pd.to_numeric(sites[name], errors="coerce") for name in ("mount_lon", "mount_lat"))
        planned = GeoSeries.from_xy(lon, lat, crs=WGS84).to_crs(network.crs)
        own = own.mask(own == site_names(planned.where(planned.is_valid).to_numpy(), network.links), "")
    names = own.where(own != "", pd.Series(found, index=sites.index, dtype=str))
    return sites.assign(name=names.where(names != "", "Site " + sites["site_id"]))


def _outcome(prepared: Prepared, solution: Solution, cost: float) -> Outcome:
    score, problem = solution.score, prepared.problem
    # A check's only candidates are its own sites, which makes the corridor objective meaningless.
    comparable = solution.status != "evaluated" or problem.segments.are_links
    return Outcome(
        status=solution.status,
        model=prepared.goal.model,
        objective=score.objective if comparable else None,
        bound=solution.bound if math.isfinite(solution.bound) else None,
        gap=solution.gap if math.isfinite(solution.gap) else None,
        cost=cost,
        coverage={
            "volume": score.volume,
            "od": score.od,
            "links": score.links,
            "trips": _trips(prepared, solution),
        },
        candidates=len(problem.sites),
        solve_seconds=solution.solve_seconds,
    )


def _trips(prepared: Prepared, solution: Solution) -> float | None:
    """Return the share of all trips that drive a measured segment, which the search never saw."""
    routes, possible = prepared.network.routes, prepared.possible
    if routes is None or routes.volume_vph.sum() <= 0:
        return None
    if possible.corridors is None or possible.checkpoints is None:
        measured = possible.trips.segments.row_of_item[
            np.isin(possible.trips.segments.items, solution.segments)
        ]
    else:
        runs = find_runs(routes, possible.corridors, possible.checkpoints, len(prepared.network.links))
        measured = segments_driven(runs, possible.table.iloc[solution.segments])[0]
    return float(routes.volume_vph[np.unique(measured)].sum() / routes.volume_vph.sum())


def _coverage_notes(prepared: Prepared) -> list[str]:
    possible, routes, notes = prepared.possible, prepared.network.routes, []
    if possible.corridors is not None:
        notes.append(
            f"Coverage is a share of {possible.segments.totals.size / 1000:,.0f} km of main road, counting "
            "each direction: all classified roads and busy local streets, without roundabouts."
        )
        if routes is not None and len(possible.trips) < len(routes):
            notes.append(
                f"Route coverage is of {len(possible.trips)} trips drawn from {len(routes):,} routes, "
                "and the search favours those; trip coverage is of all of them."
            )
    if not len(possible.trips):
        notes.append("The network has no routes, so route coverage is left out of the objective.")
    if possible.segments.totals.error <= 0:
        notes.append("Prediction error needs a travel-time history, so it is left out of the objective.")
    return notes
