"""Check and score a list of sites that someone else chose."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from field.siting.checks import check_sites
from slp.errors import InputError
from slp.formats.layers.crs import metric_crs
from slp.formats.sites.assets import user_surroundings
from slp.formats.sites.points import read_features, read_points
from slp.formats.tables.columns import listed
from slp.graph import Network
from slp.optimize import evaluate
from slp.optimize.problem import Effort, Goal, Problem, Sites
from slp.options.groups import Options
from slp.planning.assess import assess
from slp.planning.marks import Marks, marks_of
from slp.planning.possible_segments import corridor_segments, link_segments
from slp.planning.prepare import Prepared, require_crs_for_corridors, weights_of
from slp.planning.result import Outcome, PlanData
from slp.planning.rules import nodes_meant
from slp.planning.sites import node_sites, priced, with_user_costs
from slp.progress import stage


def check_site_list(path: Path, network: Network | None, options: Options) -> PlanData:
    """Return the plan that the listed sites make; with no network, their radius and overlap alone."""
    if network is None:
        return _without_network(marks_of(path, read_points(path, options.reading), None), options)
    require_crs_for_corridors(network, options)
    stage(40, f"Placing the sites of {path}")
    if options.siting.segments == "links":
        marks = marks_of(path, read_features(path, options.reading, network.nodes.geometry), network)
        candidates, warnings = with_user_costs(node_sites(network, options), network, options)
        nodes = nodes_meant(marks, candidates, network)
        rows, first = np.unique(nodes, return_index=True)
        if len(rows) < len(nodes):
            twice = listed(marks.rows["site_id"].drop(index=first))
            raise InputError(
                f"In {path}, {twice} share a node with another site: remove them, or use corridors."
            )
        placed = marks.located(candidates, network).assign(cost=candidates["cost"].to_numpy()[nodes])
        sites = _with_own_figures(placed, marks).iloc[first].reset_index(drop=True)
        possible = link_segments(network, options)
    else:
        marks = marks_of(path, read_points(path, options.reading, network.nodes.geometry), network)
        sites, warnings = with_user_costs(
            _with_own_figures(priced(marks.rows, network, options), marks), network, options
        )
        candidates, rows = sites, np.arange(len(sites))
        possible = corridor_segments(network, sites, options)
    cost, existing = candidates["cost"].to_numpy().copy(), np.zeros(len(candidates), bool)
    cost[rows], existing[rows] = sites["cost"], sites["existing"]
    unruled = np.zeros(len(candidates), bool)
    problem = Problem(Sites(cost, existing, unruled, unruled), possible.segments, possible.trips)
    asked = options.goal
    goal = Goal(asked.model, min_cov=asked.min_cov, weights=weights_of(options))
    network = network.noting(warnings=marks.warnings + warnings)
    prepared = Prepared(problem, goal, Effort(), network, candidates, possible, options)
    return assess(prepared, evaluate(problem, goal, rows), sites)


def _with_own_figures(sites: GeoDataFrame, marks: Marks) -> GeoDataFrame:
    """Use the list's own `cost` and `existing` where they make sense; keep other values as `input_NAME`."""
    sites = sites.assign(existing=False)
    if marks.table is None:
        return sites
    if (column := marks.table.find("cost")) is not None:
        stated = marks.table.numbers(column, low=0, strict=False)
        sites["cost"] = np.where(np.isnan(stated), sites["cost"], stated)
        sites = _keeping_input(
            sites, marks, column, "cost", bool((np.isnan(stated) & ~marks.table.is_blank(column)).any())
        )
    if (column := marks.table.find("existing")) is not None:
        try:
            sites["existing"], unreadable = marks.table.flags(column, blank=False), False
        except InputError:
            unreadable = True
        sites = _keeping_input(sites, marks, column, "existing", unreadable)
    if (column := marks.table.find("name")) is not None:
        sites = sites.rename(columns={column: "name"})
    return sites


def _keeping_input(
    sites: GeoDataFrame, marks: Marks, column: str, ours: str, unreadable: bool
) -> GeoDataFrame:
    if column != ours:
        sites = sites.drop(columns=column, errors="ignore")
    return sites.assign(**{f"input_{column}": marks.rows[column]}) if unreadable else sites


def _without_network(marks: Marks, options: Options) -> PlanData:
    sites = marks.rows.to_crs(metric_crs(marks.rows))
    sites = _with_own_figures(priced(sites, None, options), marks)
    sites["name"] = sites["name"].fillna("").astype(str) if "name" in sites else ""
    sites["cost"] = sites["cost"].mask(sites["existing"], 0.0)
    surroundings, provenance = user_surroundings(sites, options.reading)
    checks = check_sites(sites, None, surroundings, options.radio)
    provenance = replace(provenance, title=marks.path.stem).adding(
        "With no road network, only each site's radius and the overlap of zones are checked.",
        warnings=marks.warnings,
    )
    coverage: dict[str, float | None] = dict.fromkeys(("volume", "od", "links", "trips"))
    outcome = Outcome(
        "evaluated", options.goal.model, None, None, None, sites["cost"].sum(), coverage, len(sites), 0.0
    )
    segments = GeoDataFrame(pd.DataFrame(), geometry=[], crs=sites.crs)
    return PlanData(
        outcome,
        checks.sites,
        segments,
        checks.zones,
        checks.approaches,
        None,
        provenance,
        options.as_json(),
    )
