"""A plan's summary.json."""

import math
from dataclasses import asdict
from typing import Any

import numpy as np

from slp.planning.result import PlanData
from slp.report.advice import advice_of, worst_loss_of
from slp.report.maps.palette import VERDICT_COLOURS
from slp.version import VERSION

FORMAT_VERSION = 1
_JOURNEY_KEYS = ["name", "direction", "covered", "verdict"]


def summary_of(plan: PlanData) -> dict[str, Any]:
    """Return the summary as strict JSON can hold it: a figure that is unknown or infinite is None."""
    outcome, crs = plan.outcome, plan.sites.crs
    existing = int(plan.sites["existing"].sum()) if "existing" in plan.sites else 0
    summary = {
        "format_version": FORMAT_VERSION,
        "bluesite_version": VERSION,
        "title": plan.provenance.title,
        "credit": plan.provenance.credit,
        "crs": None if crs is None else crs.to_string(),
        "status": outcome.status,
        "model": outcome.model,
        "objective": outcome.objective,
        "bound": outcome.bound,
        "gap": outcome.gap,
        "sites": [str(site_id) for site_id in plan.sites["site_id"]],
        "new_sites": len(plan.sites) - existing,
        "existing_sites": existing,
        "candidates": outcome.candidates,
        "segments": len(plan.segments),
        "pairs": len(plan.pairs),
        "cost": outcome.cost,
        "coverage": dict.fromkeys(("volume", "delivered", "pairs", "od", "links")) | outcome.coverage,
        "coverage_range": {"delivered": None} | outcome.coverage_range,
        "phases": [asdict(phase) for phase in outcome.phases],
        "journeys": plan.journeys.reindex(columns=_JOURNEY_KEYS).to_dict("records"),
        "worst_loss": worst_loss_of(plan),
        "advice": advice_of(plan),
        "verdicts": {
            name: verdict_counts(getattr(plan, name)) for name in ("sites", "segments", "pairs", "journeys")
        },
        "solve_seconds": outcome.solve_seconds,
        "warnings": plan.provenance.warnings,
        "notes": plan.provenance.notes,
        "readings": [reading._asdict() for reading in plan.provenance.readings],
        "options": plan.options,
    }
    return _plain(summary)


def verdict_counts(frame: Any) -> dict[str, int]:
    given = frame["verdict"].tolist() if "verdict" in frame else []
    return {verdict: given.count(verdict) for verdict in VERDICT_COLOURS}


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value
