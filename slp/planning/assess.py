"""Turn chosen sites and segments into a checked plan."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame, GeoSeries

from field.checks import check_segments, check_sites
from slp.graph import Ints, Network
from slp.network.names import site_names, street_labels
from slp.optimize.problem import Solution
from slp.planning.failure import coverage_lost
from slp.planning.layout import Layout, real_roads
from slp.planning.prepare import Prepared
from slp.planning.result import Outcome, PlanData
from slp.planning.sites import mounted
from slp.progress import stage
from slp.traffic.passing import find_runs, segments_driven


def assess(prepared: Prepared, solution: Solution, sites: GeoDataFrame | None = None) -> PlanData:
    """Return the plan of a solution. `sites` replaces the candidates' own rows, in the same order."""
    stage(80, "Checking the sites")
    network, layout, options = prepared.network, prepared.layout, prepared.options
    if sites is None:
        sites = prepared.candidates.iloc[solution.sites].reset_index(drop=True)
        if layout.corridors is None and network.crs is not None:
            sites = mounted(sites, network, options)
    sites = _named(sites, network).assign(coverage_lost=coverage_lost(prepared.problem.segments, solution))
    sites["cost"] = sites["cost"].mask(sites["existing"], 0.0)
    parts = _parts(layout, network, solution.segments)
    segments = _segments(prepared, solution, dict(zip(solution.sites, sites["site_id"], strict=True)), parts)
    covered = np.minimum(np.bincount(parts["link"], parts["share"], len(network.links)), 1.0)
    network = replace(network, links=network.links.assign(studied=layout.studied, covered=covered))
    if network.crs is None:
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
    names = own.where(own != "", pd.Series(found, index=sites.index, dtype=str))
    return sites.assign(name=names.where(names != "", "Site " + sites["site_id"]))


def _parts(layout: Layout, network: Network, chosen: Ints) -> pd.DataFrame:
    """Return the links of each chosen segment, with the share of the link and a weight within the segment."""
    if layout.corridors is None:
        return pd.DataFrame({"segment": np.arange(len(chosen)), "link": chosen, "share": 1.0, "weight": 1.0})
    table = layout.table.iloc[chosen]
    member, row, metres = layout.corridors.members_between(
        table["start_m"].to_numpy(), table["end_m"].to_numpy()
    )
    link = layout.corridors.link[member]
    share = metres / np.maximum(network.links["length_m"].to_numpy()[link], 1e-9)
    return pd.DataFrame({"segment": row, "link": link, "share": share, "weight": metres})


def _segments(
    prepared: Prepared, solution: Solution, ids: dict[int, str], parts: pd.DataFrame
) -> GeoDataFrame:
    links, corridors, options = prepared.network.links, prepared.layout.corridors, prepared.options
    table = prepared.layout.table.iloc[solution.segments].reset_index(drop=True)
    table[["from_site", "to_site"]] = table[["from_site", "to_site"]].map(ids.get).astype(str)
    on = links.iloc[parts["link"]].reset_index(drop=True)
    if corridors is None:
        segment_ids, lines = on["link_id"], on.geometry
    else:
        segment_ids = table["from_site"] + "_" + table["to_site"]
        drawn = [
            corridors.line(links, *extent) for extent in zip(table["start_m"], table["end_m"], strict=True)
        ]
        lines = GeoSeries(drawn, crs=links.crs)
    table = table.assign(
        segment_id=segment_ids,
        name=_commonest(parts, street_labels(on)),
        travel_time_s=(on["travel_time_s"] * parts["share"]).groupby(parts["segment"]).sum(min_count=1),
        volume_source=_commonest(parts, on["volume_source"]),
        cov_source=_commonest(parts, on["cov_source"]),
    )
    if corridors is not None:
        # Counts give a link's volume; how much of it stays on to the far end is always an estimate.
        table["volume_source"] = table["volume_source"].replace("measured", "modelled")
    table = check_segments(table, options.sampling, options.radio)
    private = ["first_stop", "last_stop", "start_m", "end_m"]
    return GeoDataFrame(table.drop(columns=private, errors="ignore"), geometry=lines)


def _commonest(parts: pd.DataFrame, labels: pd.Series) -> pd.Series:
    """Return the label that runs along most of each segment, preferring any label to none."""
    weight = (parts["weight"] * (labels != "")).groupby([parts["segment"], labels.rename("label")]).sum()
    heaviest = weight.sort_values(ascending=False, kind="stable").reset_index().drop_duplicates("segment")
    return heaviest.set_index("segment")["label"].astype(str)


def _outcome(prepared: Prepared, solution: Solution, cost: float) -> Outcome:
    score, problem = solution.score, prepared.problem
    # A check has only its own sites as candidates, which makes the corridor objective's sensor term meaningless.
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
    """Return the share of all trips that drive a measured segment: a figure that the search never saw."""
    routes, layout = prepared.network.routes, prepared.layout
    if routes is None or routes.volume_vph.sum() <= 0:
        return None
    if layout.corridors is None or layout.stops is None:
        measured = layout.trips.segments.row_of_item[np.isin(layout.trips.segments.items, solution.segments)]
    else:
        runs = find_runs(routes, layout.corridors, layout.stops, len(prepared.network.links))
        measured = segments_driven(runs, layout.table.iloc[solution.segments])[0]
    return float(routes.volume_vph[np.unique(measured)].sum() / routes.volume_vph.sum())


def _coverage_notes(prepared: Prepared) -> list[str]:
    layout, routes, notes = prepared.layout, prepared.network.routes, []
    if layout.corridors is not None:
        notes.append(
            f"Coverage is a share of {layout.segments.totals.size / 1000:,.0f} km of main road, counting each "
            "direction: all classified roads and busy local streets, without roundabouts."
        )
        if routes is not None and len(layout.trips) < len(routes):
            notes.append(
                f"Route coverage is of {len(layout.trips)} trips, drawn evenly from {len(routes):,} routes, and "
                "the search favours those; trip coverage is of all of them."
            )
    if not len(layout.trips):
        notes.append("The network has no routes, so route coverage is left out of the objective.")
    if layout.segments.totals.error <= 0:
        notes.append("Prediction error needs a travel-time history, so it is left out of the objective.")
    return notes
