"""The limits and rules that a list of sites breaks. `check` reports them, since it may move no site."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import shapely
from geopandas import GeoDataFrame

from slp.formats.tables.columns import listed
from slp.graph import Flags, Ints, Network
from slp.options.groups import Options
from slp.planning.candidates.marks import Marks, read_marks
from slp.planning.candidates.rules import NODE_REACH_M, districts_of
from slp.planning.scope import Scope

_ROUNDING = 1e-9


def marked_sites(
    marks: Marks, candidates: GeoDataFrame, network: Network, options: Options, *, all_near: bool = False
) -> tuple[Ints, Ints]:
    """Return each row of the file and candidate that it means. An id that the list lacks means none."""
    on_links = options.siting.segments == "links"
    known = marks.is_known(candidates, network)
    reach_m = NODE_REACH_M if on_links else options.radio.radius_m
    row, site = marks.where(known).matches(
        candidates, network, reach_m, nearest_only=on_links or not all_near
    )
    return np.flatnonzero(known)[row], site


def broken_rules(
    candidates: GeoDataFrame, chosen: Flags, network: Network, scope: Scope, options: Options
) -> Iterator[str]:
    """Yield a warning for each of the planner's rules for sites that the chosen candidates break."""
    siting, ids = options.siting, candidates["site_id"]
    new = chosen & ~candidates["existing"].to_numpy()
    paths: dict[str, Path | None] = {
        name: getattr(siting, name) for name in ("existing", "required", "forbidden", "districts")
    }
    given = {name: read_marks(path, network, options) for name, path in paths.items() if path is not None}
    for name, marks in given.items():
        yield from marks.warnings
        if name == "forbidden":
            site = np.unique(marked_sites(marks, candidates, network, options, all_near=True)[1])
            if new[site].any():
                yield f"The list breaks --forbidden: move {listed(ids.iloc[site[new[site]]])}."
        elif name != "districts":
            points = marks.where(~marks.is_area)
            row, site = marked_sites(points, candidates, network, options)
            if len(absent := points.rows["site_id"].drop(index=row[chosen[site]])):
                yield f"The list breaks --{name}: it has no site at {listed(absent)}."
    if districts := districts_of(given, candidates, network, options):
        short = districts["districts"].count(chosen) < districts["district_minimum"]
        if short.any():
            names = np.array(districts["district_names"], dtype=object)[short]
            yield f"The list breaks --districts or --required: it has too few sites in {listed(names)}."
    if scope.area is not None:
        outside = new & ~shapely.dwithin(scope.area, candidates.geometry.to_numpy(), 1.0)
        if outside.any():
            yield f"The list breaks --area: {listed(ids[outside])} would be new sites outside it."


def broken_limits(sites: GeoDataFrame, coverage: dict[str, float | None], options: Options) -> Iterator[str]:
    """Yield a warning for each limit on size, cost, coverage or loss that the checked sites break."""
    goal, count, cost = options.goal, int((~sites["existing"]).sum()), float(sites["cost"].sum())
    budget = goal.budget_amount(math.inf)
    if goal.sensors is not None and count > goal.sensors:
        yield f"The list breaks --sensors {goal.sensors}: it has {count} new sites."
    if budget is not None and cost > budget * (1 + _ROUNDING):
        yield f"The list breaks --budget {goal.budget}: it costs {cost:,.0f}."
    minimums = {"volume": goal.min_volume, "delivered": goal.min_delivered, "od": goal.min_od}
    for name, least in minimums.items():
        share = coverage.get(name)
        if least is not None and share is not None and share < least - _ROUNDING:
            yield f"The list breaks --min-{name} {least:g}: it reaches {share:.1%}."
    if goal.max_loss is not None and coverage["volume"] is not None:
        over = sites[sites["coverage_lost"] > goal.max_loss + _ROUNDING]
        if len(over):
            yield (
                f"The list breaks --max-loss {goal.max_loss:g}: up to {over['coverage_lost'].max():.1%} of "
                f"traffic is lost if one of {listed(over['site_id'])} fails."
            )
