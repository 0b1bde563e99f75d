"""The four models and two rules of thumb under the same limits, scored by one evaluator."""

import math
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import shapely

from slp.errors import InputError, NoPlanError
from slp.optimize import evaluate
from slp.optimize.problem import Goal, Ints
from slp.planning.prepare import Prepared, prepare_roads
from slp.progress import stage
from slp.studies.figures import plan_figures, run_figures, table_of
from slp.studies.rules_of_thumb import busiest_sites
from slp.studies.runs import Run, runner
from slp.studies.study import Study, study_options, with_size

SPACING_M = 800.0


def compare(
    source: Any = None,
    *,
    place: str | None = None,
    bbox: str | None = None,
    executor: Executor | None = None,
    **options: Any,
) -> Study:
    """Plan a network with every model and two rules of thumb, and score them alike.

    `fewest` is asked to match what `balanced` covers, as in chapter 5 of the thesis. The parameters are
    those of `sweep`, without `vary`.

    Raises
    ------
    InputError
        If a file or an option cannot be used.
    NoPlanError
        If `balanced` has no plan. Any other model without one is a row that says why.
    """
    chosen = study_options(options)
    if chosen.goal.model != "balanced":
        raise InputError("compare runs every model: leave out --model.")
    prepared = with_size(prepare_roads(source, place, bbox, chosen, "compare"))
    goal = replace(prepared.goal, min_cov=0.0, min_volume=0.0, min_delivered=0.0, min_od=0.0)
    with runner(prepared, executor) as start:
        jobs = {model: start(replace(goal, model=model)) for model in ("balanced", "flow", "od-survey")}
        stage(50, "Solving balanced")
        runs = [jobs.pop("balanced").result()]
        jobs = {"fewest": start(_matching(prepared, runs[0])), **jobs}
        for model, job in jobs.items():
            stage(50 + 11 * len(runs), f"Solving {model}")
            runs.append(job.result())
    rows = [{"plan": run.goal.model, **run_figures(prepared, run)} for run in runs]
    for row, run in zip(rows, runs, strict=True):
        if run.solution is not None:
            row |= _scored(prepared, goal, run.solution.sites)
    rows += _rules_of_thumb(prepared, goal)
    table = table_of(rows, "plan", "score")
    doubts = tuple(f"{row.plan}: {row.note}" for row in table.itertuples() if row.note)
    return Study("compare", table, [row.get("site_rows") for row in rows], prepared, doubts)


def _matching(prepared: Prepared, balanced: Run) -> Goal:
    """Return the `fewest` goal whose minimums are what `balanced` reached."""
    if balanced.solution is None:
        raise NoPlanError(balanced.reason)
    score, least_cov = balanced.solution.score, plan_figures(prepared, balanced.solution)["least_cov"]
    min_cov = 0.0 if math.isnan(least_cov) else least_cov
    goal = replace(balanced.goal, model="fewest", min_cov=min_cov, min_volume=score.volume, min_od=score.od)
    rewards_delivery = (
        prepared.problem.segments.earning is not None and prepared.options.goal.score == "delivered"
    )
    return replace(goal, min_delivered=score.delivered) if rewards_delivery else goal


def _scored(prepared: Prepared, goal: Goal, sites: Ints) -> dict[str, Any]:
    evaluated = evaluate(prepared.problem, goal, sites)
    row = {"score": evaluated.score.objective, **plan_figures(prepared, evaluated)}
    if broken := evaluated.score.broken:
        row["note"] = f"It breaks the rules on {', '.join(broken)}."
    return row


def _rules_of_thumb(prepared: Prepared, goal: Goal) -> list[dict[str, Any]]:
    problem = prepared.problem
    common = run_figures(prepared, Run(goal, None)) | {"model": "", "status": "evaluated"}
    busiest = common | {"plan": "busiest"} | _scored(prepared, goal, busiest_sites(problem, goal))
    spaced = common | {"plan": f"busiest-{SPACING_M:.0f}m"}
    if prepared.network.crs is None:
        return [busiest, spaced | {"status": "no plan", "note": "Spacing needs real distances: give --crs."}]
    xy_m = shapely.get_coordinates(prepared.candidates.geometry.to_numpy())
    return [busiest, spaced | _scored(prepared, goal, busiest_sites(problem, goal, xy_m, SPACING_M))]
