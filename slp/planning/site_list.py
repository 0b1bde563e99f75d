"""Check and score a list of sites that someone else chose."""

from contextlib import suppress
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
from slp.formats.tables.columns import Table, listed
from slp.graph import Floats, Ints, Network
from slp.optimize import evaluate
from slp.optimize.problem import Effort, Problem, Sites, flags
from slp.options.groups import Options
from slp.planning.assess import assess
from slp.planning.candidates.limits import broken_limits, broken_rules, marked_sites
from slp.planning.candidates.marks import Marks, marks_of, read_marks
from slp.planning.candidates.rules import nodes_meant
from slp.planning.candidates.sites import node_sites, priced, with_user_costs
from slp.planning.coverage import COVERAGE_KEYS
from slp.planning.goal import stated_goal
from slp.planning.prepare import Prepared, measurable, require_crs_for_corridors
from slp.planning.result import Outcome, PlanData
from slp.planning.scope import scope_notes, scope_of
from slp.planning.stored_inputs import inputs_of
from slp.progress import stage

_OWN_COLUMNS = {
    "cost": "the usual cost is taken: give a plain number",
    "existing": "the site is taken as new: give true or false",
    "phase": "phase 1 is taken: give a whole number from 1",
}


def check_site_list(path: Path, network: Network | None, options: Options) -> PlanData:
    """Return the plan that the listed sites make; with no network, their radius and overlap alone."""
    if network is None:
        return _without_network(marks_of(path, read_points(path, options.reading), None), options)
    require_crs_for_corridors(network, options)
    stage(40, f"Placing the sites of {path}")
    scope = scope_of(network, options)
    inputs = inputs_of(network, scope, options)
    candidates, rows, sites, warnings = (_on_nodes if options.siting.segments == "links" else _as_listed)(
        path, network, options
    )
    if options.siting.existing is not None:
        marks = read_marks(options.siting.existing, network, options)
        sites["existing"] |= np.isin(rows, marked_sites(marks, candidates, network, options)[1])
    cost, existing = candidates["cost"].to_numpy().copy(), np.zeros(len(candidates), bool)
    cost[rows], existing[rows] = sites["cost"], sites["existing"]
    candidates = candidates.assign(existing=existing)
    possible, hops = measurable(network, candidates, scope, options)
    unruled = np.zeros(len(candidates), bool)
    problem = Problem(Sites(cost, existing, unruled, unruled), possible.segments, possible.trips)
    goal = stated_goal(problem, options)
    broken = tuple(broken_rules(candidates, flags(rows, len(candidates)), network, scope, options))
    network = network.noting(*scope_notes(scope, options), warnings=warnings + scope.warnings + broken)
    prepared = Prepared(problem, goal, Effort(), network, candidates, possible, options, scope, inputs, hops)
    return _with_limits(assess(prepared, evaluate(problem, goal, rows), sites), options)


def _on_nodes(
    path: Path, network: Network, options: Options
) -> tuple[GeoDataFrame, Ints, GeoDataFrame, tuple[str, ...]]:
    """Return link mode's candidates, the rows of those that are listed, the listed sites, and warnings."""
    marks = marks_of(path, read_features(path, options.reading, network.nodes.geometry), network)
    candidates, warnings = with_user_costs(node_sites(network, options), network, options)
    nodes = nodes_meant(marks, candidates, network)
    rows, first = np.unique(nodes, return_index=True)
    if len(rows) < len(nodes):
        twice = listed(marks.rows["site_id"].drop(index=first))
        raise InputError(f"In {path}, {twice} share a node with another site: remove them, or use corridors.")
    own = {name: candidates[name].to_numpy()[nodes] for name in ("cost", "at_signals")}
    sites, unread = _with_own_figures(marks.located(candidates, network).assign(**own), marks)
    return candidates, rows, sites.iloc[first].reset_index(drop=True), marks.warnings + unread + warnings


def _as_listed(
    path: Path, network: Network, options: Options
) -> tuple[GeoDataFrame, Ints, GeoDataFrame, tuple[str, ...]]:
    """Return the same for corridors, where the listed sites are the only candidates."""
    marks = marks_of(path, read_points(path, options.reading, network.nodes.geometry), network)
    sites, unread = _with_own_figures(priced(marks.rows, network, options), marks)
    sites, warnings = with_user_costs(sites, network, options, all_candidates=False)
    return sites, np.arange(len(sites)), sites, marks.warnings + unread + warnings


def _with_limits(plan: PlanData, options: Options) -> PlanData:
    said = list(broken_limits(plan.sites, plan.outcome.coverage, options))
    if (options.goal.budget or "").strip().endswith("%") and "budget" in options.given:
        said.append("--budget has no effect as a share, since a check has no candidates: give an amount.")
    return replace(plan, provenance=plan.provenance.adding(warnings=tuple(said)))


def _with_own_figures(sites: GeoDataFrame, marks: Marks) -> tuple[GeoDataFrame, tuple[str, ...]]:
    """Use the list's own `cost`, `existing` and `phase`, and warn of cells that cannot be read.

    A column with such a cell is kept as `input_NAME`.
    """
    sites, table, warnings = sites.assign(existing=False, phase=1), marks.table, []
    if table is None:
        return sites, ()
    for name, instead in _OWN_COLUMNS.items():
        if (column := table.find(name)) is None:
            continue
        stated = _stated(table, column, name)
        sites[name] = np.where(np.isnan(stated), sites[name], stated).astype(sites[name].dtype)
        if column != name:
            sites = sites.drop(columns=column, errors="ignore")
        if (unread := np.isnan(stated) & ~table.is_blank(column)).any():
            sites[f"input_{column}"] = marks.rows[column]
            warnings.append(
                f"In {marks.path.name}, the {column} of {listed(marks.rows['site_id'][unread])} cannot be "
                f"read ({table.text(column)[unread].iloc[0]!r}), so {instead}."
            )
    if (column := table.find("name")) is not None:
        sites = sites.rename(columns={column: "name"})
    return sites, tuple(warnings)


def _stated(table: Table, column: str, name: str) -> Floats:
    """Return the column as numbers, with NaN where a cell is blank or cannot be read."""
    if name == "cost":
        return table.numbers(column, low=0, strict=False)
    if name == "phase":
        phase = table.numbers(column, low=1, high=100, strict=False)
        return np.where(phase % 1 == 0, phase, np.nan)
    stated, words = np.full(len(table), np.nan), table.text(column).to_numpy(object)
    for word in set(words):
        with suppress(InputError):
            stated[words == word] = table.where(words == word).flags(column, blank=False)
    return stated


def _without_network(marks: Marks, options: Options) -> PlanData:
    sites = marks.rows.to_crs(metric_crs(marks.rows))
    sites, unread = _with_own_figures(priced(sites, None, options), marks)
    sites["name"] = sites["name"].fillna("").astype(str) if "name" in sites else ""
    sites["cost"] = sites["cost"].mask(sites["existing"], 0.0)
    surroundings, provenance = user_surroundings(sites, options.reading)
    checks = check_sites(sites, None, surroundings, options.radio)
    provenance = replace(provenance, title=marks.path.stem).adding(
        "With no road network, only each site's radius and the overlap of zones are checked.",
        warnings=marks.warnings + unread,
    )
    coverage: dict[str, float | None] = dict.fromkeys(COVERAGE_KEYS)
    outcome = Outcome(
        "evaluated", options.goal.model, None, None, None, sites["cost"].sum(), coverage, len(sites), 0.0
    )
    segments = GeoDataFrame(pd.DataFrame(), geometry=[], crs=sites.crs)
    plan = PlanData(
        outcome,
        checks.sites,
        segments,
        checks.zones,
        checks.approaches,
        None,
        provenance,
        options.as_json(),
        given=options.given,
    )
    return _with_limits(plan, options)
