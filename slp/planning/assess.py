"""Turn chosen sites and segments into a checked plan."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame, GeoSeries

from field.siting.checks import check_sites
from slp.formats.layers.crs import WGS84
from slp.formats.sites.pair_list import read_pair_list
from slp.graph import Ints, Network
from slp.network.names import site_names
from slp.optimize import problem
from slp.optimize.problem import Solution
from slp.planning.candidates.sites import mounted
from slp.planning.coverage import coverage_notes, coverage_of
from slp.planning.journeys.rows import checked_journeys
from slp.planning.measuring.link_shares import covered_shares
from slp.planning.measuring.pairs import Checked, find_pairs
from slp.planning.measuring.possible_segments import real_roads
from slp.planning.measuring.segment_table import checked_segments, failing_instead
from slp.planning.measuring.uncertainty import delivered_range, places_to_count
from slp.planning.prepare import Prepared
from slp.planning.result import Outcome, Phase, PlanData
from slp.progress import stage


def assess(
    prepared: Prepared,
    solution: Solution,
    sites: GeoDataFrame | None = None,
    phases: Sequence[problem.Phase] = (),
) -> PlanData:
    """Return the plan of a solution. `sites` replaces the candidates' own rows, in the same order."""
    stage(80, "Checking the sites")
    network, possible, options = prepared.network, prepared.possible, prepared.options
    sites = _site_rows(prepared, solution, sites, phases)
    ids = dict(zip(solution.sites, sites["site_id"], strict=True))
    phase = np.zeros(len(prepared.candidates), np.int64)
    phase[solution.sites] = sites["phase"]
    checked = _checked_segments(prepared, solution, ids)
    segments = checked.rows
    journeys = checked_journeys(prepared.hops, network, prepared.scope, options, ids, phase)
    path = options.pairs.pairs
    own_list = None if path is None else read_pair_list(path, options.reading, sites)
    pairs = find_pairs(network, sites, options, segments=checked, hops=journeys.hops, own_list=own_list)
    covered = covered_shares(possible.corridors, network, possible.table.iloc[solution.segments])
    links = network.links.assign(weight=possible.weight, studied=possible.weight > 0, covered=covered)
    network = replace(network, links=links)
    if network.crs is None:
        sites = sites.drop(columns="swapped", errors="ignore")
        sites = sites.assign(verdict="warn", notes="Not checked: radio checks need --crs.")
        zones, approaches = GeoDataFrame({"site_id": []}, geometry=[]), pd.DataFrame()
    else:
        served = _served(segments, journeys.hops, pairs.rows)
        checks = check_sites(sites, real_roads(network)[0], network.surroundings, options.radio, served)
        sites, zones, approaches = checks.sites, checks.zones, checks.approaches
    network = network.noting(
        *coverage_notes(prepared), warnings=solution.warnings + journeys.warnings + pairs.warnings
    )
    outcome = _outcome(
        prepared, solution, float(sites["cost"].sum()), coverage_of(prepared, solution, pairs.covered)
    )
    outcome = replace(
        outcome,
        coverage_range={"delivered": delivered_range(segments, options)},
        phases=_phase_figures(prepared, phases, ids, journeys.table),
    )
    count_places = places_to_count(segments, network, options)
    used = {
        "sensors": prepared.goal.sensors,
        "budget_amount": prepared.goal.budget,
        "gap": prepared.effort.gap,
    }
    earlier = [
        _checked_segments(prepared, step.nested, ids).rows.assign(phase=number)
        for number, step in enumerate(phases[:-1], 1)
    ]
    return PlanData(
        outcome,
        sites,
        segments,
        zones,
        approaches,
        network,
        network.provenance,
        options.as_json() | used,
        pairs=pairs.rows,
        journeys=journeys.table,
        phase_segments=pd.concat([segments[:0], *earlier], ignore_index=True),
        count_places=count_places,
        area=prepared.scope.area,
        inputs=prepared.inputs,
        given=options.given,
    )


def _site_rows(
    prepared: Prepared, solution: Solution, sites: GeoDataFrame | None, phases: Sequence[problem.Phase]
) -> GeoDataFrame:
    network = prepared.network
    if sites is None:
        sites = prepared.candidates.iloc[solution.sites].reset_index(drop=True)
        sites["phase"] = _phase_of(solution.sites, phases)
        if prepared.possible.corridors is None and network.crs is not None:
            sites = mounted(sites, network, prepared.options)
    cost = sites["cost"].mask(sites["existing"], 0.0)
    return _named(sites, network).assign(coverage_lost=np.array(solution.score.losses, float), cost=cost)


def _phase_of(sites: Ints, phases: Sequence[problem.Phase]) -> Ints:
    return 1 + sum((~np.isin(sites, phase.nested.sites) for phase in phases), np.zeros(len(sites), np.int64))


def _checked_segments(prepared: Prepared, solution: Solution, ids: dict[int, str]) -> Checked:
    possible = prepared.possible
    shown, total = possible.table.iloc[solution.segments], possible.segments.totals.volume
    shown = shown.assign(traffic_share=possible.segments.volume[solution.segments] / (total or 1.0))
    if solution.status == "evaluated":
        shown = pd.concat([shown, failing_instead(possible, shown).assign(traffic_share=0.0)])
    rows = checked_segments(possible.corridors, prepared.network, shown, ids, prepared.options)
    return Checked(rows, possible.corridors, shown)


def _served(segments: GeoDataFrame, hops: Checked | None, pairs: GeoDataFrame) -> GeoDataFrame:
    """Return the lines that each site is checked for: its segments and hops, or else its working pairs."""
    lines = segments if hops is None else pd.concat([segments, hops.rows], ignore_index=True)
    busy = lines.loc[lines["verdict"] != "fail", ["from_site", "to_site"]].to_numpy().ravel()
    needed = (pairs["verdict"] != "fail") & ~pairs[["from_site", "to_site"]].isin(busy).all(axis=1)
    return pd.concat([lines, pairs[needed]], ignore_index=True) if needed.any() else lines


def _named(sites: GeoDataFrame, network: Network) -> GeoDataFrame:
    found = site_names(sites.geometry.to_numpy(), network.links) if network.crs is not None else ""
    own = sites["name"].fillna("").astype(str) if "name" in sites else pd.Series("", index=sites.index)
    if {"mount_lon", "mount_lat"} <= set(sites.columns) and network.crs is not None:
        # A name that we gave describes the place where the site was planned, which it may have left.
        lon, lat = (pd.to_numeric(sites[name], errors="coerce") for name in ("mount_lon", "mount_lat"))
        planned = GeoSeries.from_xy(lon, lat, crs=WGS84).to_crs(network.crs)
        differs = planned.is_valid & (own != "") & (own != found)
        given = pd.Series(site_names(planned[differs].to_numpy(), network.links), own.index[differs], str)
        own = own.mask(own == given.reindex(own.index), "")
    names = own.where(own != "", pd.Series(found, index=sites.index, dtype=str))
    return sites.assign(name=names.where(names != "", "Site " + sites["site_id"]))


def _outcome(
    prepared: Prepared, solution: Solution, cost: float, coverage: dict[str, float | None]
) -> Outcome:
    # A check's only candidates are its own sites, which makes the corridor objective meaningless.
    comparable = solution.status != "evaluated" or prepared.problem.segments.are_links
    return Outcome(
        status=solution.status,
        model=prepared.goal.model,
        objective=solution.score.objective if comparable else None,
        bound=solution.bound if math.isfinite(solution.bound) else None,
        gap=solution.gap if math.isfinite(solution.gap) else None,
        cost=cost,
        coverage=coverage,
        candidates=len(prepared.candidates),
        solve_seconds=solution.solve_seconds,
    )


def _phase_figures(
    prepared: Prepared, phases: Sequence[problem.Phase], ids: dict[int, str], journeys: GeoDataFrame
) -> tuple[Phase, ...]:
    finished = journeys.groupby("name", sort=False)["phase"].max() if len(journeys) else pd.Series(dtype=int)
    return tuple(
        Phase(
            phase=number,
            sites=tuple(ids[site] for site in phase.nested.sites),
            new_sites=int((~prepared.problem.sites.existing[phase.nested.sites]).sum()),
            cost=phase.nested.score.cost,
            coverage=coverage_of(prepared, phase.nested),
            coverage_alone=coverage_of(prepared, phase.alone),
            journeys=tuple(finished.index[finished <= number]),
        )
        for number, phase in enumerate(phases, 1)
    )
