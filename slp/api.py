"""The public functions. Options are keyword arguments, named like the command line's flags."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from geopandas import GeoDataFrame

from slp.formats.layers.crs import WGS84
from slp.optimize import export_model, solve_confirmed, solve_phases
from slp.options.groups import Options, by_field_name
from slp.options.unused import unused_option_warnings
from slp.planning.assess import assess
from slp.planning.loading import load_network, load_options, with_box_as_area
from slp.planning.prepare import prepare_roads
from slp.planning.result import PlanData
from slp.planning.site_list import check_site_list
from slp.planning.stored_inputs import stored_network, stored_options
from slp.progress import stage
from slp.report.plan_files import summary_of, write_plan


class Plan:
    """Checked sites and the segments between them. Made by `plan` and `check`, not directly."""

    def __init__(self, data: PlanData, options: Options) -> None:
        self._data, self._options = data, options

    @property
    def summary(self) -> dict[str, Any]:
        """What summary.json holds: status, gap, site ids, cost, coverage and warnings."""
        return summary_of(self._data)

    @property
    def sites(self) -> GeoDataFrame:
        """A point for each site, in WGS 84."""
        return _in_degrees(self._data.sites)

    @property
    def segments(self) -> GeoDataFrame:
        """A line for each measured direction of a road, in WGS 84."""
        return _in_degrees(self._data.segments)

    @property
    def pairs(self) -> GeoDataFrame:
        """A line for every two sites that traffic drives between directly, turns included, in WGS 84."""
        return _in_degrees(self._data.pairs)

    @property
    def journeys(self) -> GeoDataFrame:
        """A line for each journey and direction, with its sites in order, in WGS 84."""
        return _in_degrees(self._data.journeys)

    @property
    def zones(self) -> GeoDataFrame:
        """Each site's detection zone, in WGS 84."""
        return _in_degrees(self._data.zones)

    def write(self, out: str | os.PathLike[str]) -> dict[str, Any]:
        """Write the plan folder and return its summary. An earlier plan goes only once this is whole."""
        return write_plan(self._data, Path(out), self._options.crew)

    def __repr__(self) -> str:
        data = self._data
        return f"<Plan: {len(data.sites)} sites, {len(data.segments)} segments, {data.outcome.status}>"


def plan(source: Any = None, *, place: str | None = None, bbox: str | None = None, **options: Any) -> Plan:
    """Choose sensor sites and check them.

    Parameters
    ----------
    source
        The path of a map, line layer, or GMNS or TNTP folder; or an OSMnx graph.
    place, bbox
        Download a named place, or the box "W,S,E,N", instead.
    **options
        Any option of `bluesite plan`, such as `sensors=40` or `min_volume=0.5`.

    Raises
    ------
    InputError
        If a file or an option cannot be used.
    NoPlanError
        If no plan meets the requirements.
    """
    chosen = load_options(**options)
    prepared = prepare_roads(source, place, bbox, chosen)
    if chosen.search.export_model is not None:
        export_model(prepared.problem, prepared.goal, chosen.search.export_model)
    stage(55, f"Choosing among {len(prepared.candidates):,} sites")
    asked = (prepared.problem, prepared.goal, prepared.effort)
    sensors, budgets = chosen.goal.phase_sensors, chosen.goal.phase_amounts
    if not (sensors or budgets):
        return Plan(assess(prepared, solve_confirmed(*asked)), chosen)
    phases = solve_phases(*asked, sensors or None, budgets or None)
    return Plan(assess(prepared, phases[-1].nested, phases=phases), chosen)


def check(
    sites: str | os.PathLike[str],
    network: Any = None,
    *,
    place: str | None = None,
    bbox: str | None = None,
    plan: str | os.PathLike[str] | None = None,
    **options: Any,
) -> Plan:
    """Check and score the sites in a file of points, on a network given as for `plan`.

    `plan` is the folder of an earlier plan or study, whose network and options stand where none are given.
    With neither, only radius and overlap are checked.
    """
    given = by_field_name(options)
    stored = {} if plan is None else stored_options(Path(plan), given.keys() | ({"area"} if bbox else set()))
    chosen = load_options(**stored | given)
    bbox, chosen = with_box_as_area(plan if network is None else network, place, bbox, chosen)
    roads, content, origin = None, None, "none"
    if any(named is not None for named in (network, place, bbox)):
        roads, origin = load_network(network, place=place, bbox=bbox, options=chosen), "read"
    elif plan is not None:
        stage(10, f"Opening the network of {plan}")
        (roads, content), origin = stored_network(Path(plan)), "stored"
    checked = check_site_list(Path(sites), roads, chosen)
    checked = replace(checked, inputs=checked.inputs and replace(checked.inputs, stored=content))
    unused = unused_option_warnings(replace(chosen, given=frozenset(given)), "check", origin)
    return Plan(replace(checked, provenance=checked.provenance.adding(warnings=unused)), chosen)


def _in_degrees(frame: GeoDataFrame) -> GeoDataFrame:
    return frame.copy() if frame.crs is None else frame.to_crs(WGS84)
