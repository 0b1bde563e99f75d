"""The thesis's sensitivity studies, and the trade-off between the objective's terms."""

from concurrent.futures import Executor
from dataclasses import asdict, fields
from typing import Any

import numpy as np
import pandas as pd

from field.core.options import option_named
from slp.errors import InputError, NoPlanError
from slp.optimize.problem import Flags, Floats, Weights
from slp.options.groups import GROUPS, Options
from slp.planning.prepare import Prepared, prepare_roads
from slp.progress import stage
from slp.studies.figures import run_figures, table_of
from slp.studies.runs import runner
from slp.studies.study import Study, study_options, with_size
from slp.studies.variation import FEWEST_NAMES, Variation, variation_of

WEIGHT_COLUMNS = tuple(f"weight_{term.name}" for term in fields(Weights))
# The terms of `balanced`, and whether more of each is better.
TERMS = {"covered_volume": 1, "covered_cov": 1, "covered_od": 1, "covered_error": -1, "sensors": -1}
# A curve that bulges less than this share of its rise is straight, and has no knee.
LEAST_BULGE = 0.02


def sweep(
    source: Any = None,
    *,
    vary: str,
    place: str | None = None,
    bbox: str | None = None,
    executor: Executor | None = None,
    **options: Any,
) -> Study:
    """Plan a network once for each value of one option, or for each of a set of weights.

    Parameters
    ----------
    source, place, bbox, **options
        As for `plan`. The time limit applies to each run.
    vary
        "NAME=FROM:TO:STEP", such as "budget=10%:90%:10%"; or "weights" or "weights=N".
    executor
        Where the runs go, such as a Dask client's `get_executor()`. By default, this machine's cores.

    Raises
    ------
    InputError
        If a file or an option cannot be used.
    NoPlanError
        If none of the runs has a plan. Otherwise a run without one is a row that says why.
    """
    variation = variation_of(vary)
    chosen, warnings = _options_for(variation, options)
    prepared = prepare_roads(source, place, bbox, chosen, "sweep")
    if variation.name.startswith("weight"):
        prepared = with_size(prepared)
    goals = variation.goals(prepared.goal, prepared.full_cost, prepared.effort.seed)
    rows = []
    with runner(prepared, executor) as start:
        jobs = [start(goal) for goal in goals]
        for number, (value, job) in enumerate(zip(variation.values, jobs, strict=True)):
            stage(50 + 45 * number / len(jobs), f"Run {number + 1} of {len(jobs)}")
            run = job.result()
            weights = {f"weight_{term}": weight for term, weight in asdict(run.goal.weights).items()}
            rows.append(
                {"parameter": variation.name, "value": value, **weights, **run_figures(prepared, run)}
            )
    table = table_of(rows, "parameter", "value", "critical", "pareto", *WEIGHT_COLUMNS)
    if table["objective"].isna().all():
        easiest = table["note"].iloc[0 if variation.name in FEWEST_NAMES else -1]
        raise NoPlanError(f"No run of the sweep has a plan. {easiest}")
    table = table.assign(critical=_critical(table, variation, prepared), pareto=undominated(table))
    return Study(
        "sweep", table, [row.get("site_rows") for row in rows], prepared, warnings + _doubts(table), variation
    )


def _options_for(variation: Variation, options: dict[str, Any]) -> tuple[Options, tuple[str, ...]]:
    """Return the options with the varied one set, so that no default size takes its place."""
    given = {option_named(key, GROUPS).name: value for key, value in options.items() if value is not None}
    name, warnings = variation.name, []
    if name in FEWEST_NAMES:
        given.setdefault("model", "fewest")
    if name.replace("-", "_") in given:
        warnings.append(f"--{name} has no effect, since --vary gives its values.")
    # Every value is checked as the option itself would be.
    chosen = [study_options(given | variation.option(value)) for value in variation.values][-1]
    models = _models_with(name)
    if models and chosen.goal.model not in models:
        raise InputError(f"Varying {name} changes nothing in {chosen.goal.model}: give --model {models[0]}.")
    return chosen, tuple(warnings)


def _models_with(name: str) -> tuple[str, ...]:
    if name in FEWEST_NAMES:
        return ("fewest",)
    if name == "weight-readings":
        return ("od-survey",)
    if name in ("weight-od", "weight-sensors"):
        return ("balanced", "od-survey")
    return ("balanced",) if name.startswith("weight") else ()


def _critical(table: pd.DataFrame, variation: Variation, prepared: Prepared) -> Flags:
    marked = np.zeros(len(table), bool)
    if variation.name in ("budget", "sensors") and prepared.goal.model != "fewest":
        planned = np.flatnonzero(table["objective"].notna())
        at = knee(table["value"].to_numpy(float)[planned], table["objective"].to_numpy(float)[planned])
        if at is not None:
            marked[planned[at]] = True
    return marked


def knee(spent: Floats, gained: Floats) -> int | None:
    """Return the point farthest above the line between the curve's ends: past it, returns are below par."""
    if len(spent) < 3 or gained[-1] <= gained[0]:
        return None
    bulge = (gained - gained[0]) / (gained[-1] - gained[0]) - (spent - spent[0]) / (spent[-1] - spent[0])
    return int(bulge.argmax()) if bulge.max() > LEAST_BULGE else None


def undominated(table: pd.DataFrame) -> Flags:
    """Return the plans that no other matches on every term and beats on one."""
    merits = (table[list(TERMS)].astype(float) * pd.Series(TERMS)).round(12).to_numpy()
    rival, own = merits[None, :, :], merits[:, None, :]
    beaten = ((rival >= own).all(axis=2) & (rival > own).any(axis=2)).any(axis=1)
    return ~beaten & ~np.isnan(merits).any(axis=1)


def _doubts(table: pd.DataFrame) -> tuple[str, ...]:
    words = {"no plan": "have no plan", "feasible": "are not proven optimal"}
    counts = {status: int((table["status"] == status).sum()) for status in words}
    return tuple(f"{counts[s]} of {len(table)} runs {words[s]}: see their notes." for s in words if counts[s])
