"""One plan as a row of a study's table: the columns of the thesis's tables 4.3, 4.6 and 5.2."""

import math
from typing import Any

import numpy as np
import pandas as pd

from slp.optimize.problem import Floats, Ints, Segments, Solution
from slp.planning.prepare import Prepared
from slp.studies.runs import Run

LIMITS = ("model", "budget", "budget_share", "sensor_limit", "min_cov", "min_volume", "min_od")
OUTCOME = ("status", "solve_seconds", "objective", "bound", "absolute_gap", "gap")
PLAN = (
    "sensors", "cost", "covered_nodes", "covered_links", "covered_od", "covered_volume", "covered_cov",
    "covered_error", "mean_error", "median_error", "mean_cov", "median_cov", "least_cov",
)  # fmt: skip
NETWORK = ("nodes", "links", "od_pairs", "network_mean_error", "network_mean_cov", "total_volume")
TEXT = ("sites", "note")
# These follow the columns of the first release, whose positions stay.
DELIVERY = ("min_delivered", "max_loss", "covered_delivered", "worst_loss")
_WHOLE = ("sensor_limit", "sensors", "nodes", "links", "od_pairs")


def table_of(rows: list[dict[str, Any]], *own: str) -> pd.DataFrame:
    """Return the rows with a study's own columns first; a figure that a row lacks is blank."""
    table = pd.DataFrame(rows).reindex(columns=[*own, *LIMITS, *OUTCOME, *PLAN, *NETWORK, *TEXT, *DELIVERY])
    numbers = [
        name for name in (*LIMITS, *OUTCOME, *PLAN, *NETWORK, *DELIVERY) if name not in ("model", "status")
    ]
    table = table.astype(dict.fromkeys(numbers, float)).astype(dict.fromkeys(_WHOLE, "Int64"))
    return table.assign(**{name: table[name].astype("string").fillna("") for name in ("model", *TEXT)})


def run_figures(prepared: Prepared, run: Run) -> dict[str, Any]:
    goal, solution, full_cost = run.goal, run.solution, prepared.full_cost
    row = network_figures(prepared) | {
        "model": goal.model,
        "budget": goal.budget,
        "budget_share": goal.budget / full_cost if goal.budget is not None and full_cost else None,
        "sensor_limit": goal.sensors,
        "max_loss": goal.max_loss,
    }
    if goal.model == "fewest":
        row |= {name: getattr(goal, name) for name in ("min_cov", "min_volume", "min_delivered", "min_od")}
    if solution is None:
        return row | {"status": "no plan", "note": run.reason}
    return {
        **row,
        **plan_figures(prepared, solution),
        "status": solution.status,
        "solve_seconds": solution.solve_seconds,
        "objective": solution.score.objective,
        "bound": solution.bound,
        "absolute_gap": abs(solution.bound - solution.score.objective),
        "gap": solution.gap,
        "note": " ".join(solution.warnings),
    }


def network_figures(prepared: Prepared) -> dict[str, Any]:
    problem, totals = prepared.problem, prepared.problem.segments.totals
    return {
        "nodes": len(problem.sites),
        "links": len(problem.segments),
        "od_pairs": len(problem.trips),
        "network_mean_error": totals.error / totals.size if totals.error else None,
        "network_mean_cov": totals.cov / totals.size if totals.size else None,
        "total_volume": totals.volume,
    }


def plan_figures(prepared: Prepared, solution: Solution) -> dict[str, Any]:
    sites, segments, score = prepared.problem.sites, prepared.problem.segments, solution.score
    row = {
        "sensors": int((~sites.existing[solution.sites]).sum()),
        "cost": score.cost,
        "covered_nodes": len(solution.sites) / len(sites),
        "covered_links": score.links,
        "covered_od": score.od,
        "covered_volume": score.volume,
        "covered_delivered": score.delivered,
        "worst_loss": max(score.losses, default=None),
        "covered_cov": score.cov,
        "covered_error": score.error,
        "sites": ";".join(prepared.candidates["site_id"].iloc[solution.sites].astype(str)),
        "site_rows": solution.sites,
    }
    row["mean_cov"], row["median_cov"], row["least_cov"] = _spread(segments, segments.cov, solution.segments)
    if segments.totals.error:
        row["mean_error"], row["median_error"], _ = _spread(segments, segments.error, solution.segments)
    return row


def _spread(segments: Segments, summed: Floats, rows: Ints) -> tuple[float, float, float]:
    """Return the mean (by length, for corridors), median and least of the segments' own values."""
    if not len(rows):
        return math.nan, math.nan, math.nan
    own = summed[rows] / segments.size[rows]
    return float(summed[rows].sum() / segments.size[rows].sum()), float(np.median(own)), float(own.min())
