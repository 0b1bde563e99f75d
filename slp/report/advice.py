"""What would improve a plan most, and what its worst single failure would lose."""

import math
import shlex
from dataclasses import replace
from typing import Any

import pandas as pd

from field.core.options import options_of
from field.radio.link_budget import Radio
from field.sampling.sample_size import Sampling, chance_of_enough
from field.sampling.segment_checks import check_segments
from slp.graph import Floats
from slp.planning.result import PlanData
from slp.report.pages import chance, percent
from slp.report.roads import busiest_unmeasured, journey_hops

_MOST_CHANGES = 2
_LEAST_GAIN, _LEAST_JOURNEY_GAIN = 0.01, 0.1
_OFTEN = 0.7
_USUAL_INTERVALS_MIN = (5, 15, 30, 60)
_ERROR_STEP, _MOST_ERROR = 0.05, 0.2
# A loss is large above this share of what the plan measures. A very small plan cannot spread its risk.
_LARGE_LOSS, _FEWEST_SITES_TO_SPREAD = 0.15, 6


def advice_of(plan: PlanData) -> list[dict[str, Any]]:
    """Return the changes that raise delivered coverage most, best first.

    Each has a sentence (`text`), the `option` that makes the change, and the coverage that the same sites
    would then deliver (`delivered`, None for a change that needs other sites).
    """
    now = plan.outcome.coverage.get("delivered")
    if now is None or "traffic_share" not in plan.segments:
        return []
    changes: list[dict[str, Any]] = []
    for words, option, sampling in _other_sampling(sampling_of(plan)):
        if (then := delivered_with(plan, sampling)) - now >= _LEAST_GAIN:
            text = f"{words} would deliver {percent(then)} instead of {percent(now)}."
            changes.append({"text": text, "option": option, "delivered": then})
    changes.sort(key=lambda change: -change["delivered"])
    if for_journey := _for_weakest_journey(plan):
        changes = [for_journey, *(change for change in changes if "--interval" not in change["option"])]
    # What more sensors would deliver takes a new search, so this comes after the changes that are known.
    if plan.options.get("segments") != "links":
        for road, share in busiest_unmeasured(plan).head(1).items():
            if share >= _LEAST_GAIN:
                text = f"Add sensors on {road}: it carries {percent(share)} of the traffic, unmeasured."
                changes.append({"text": text, "option": f"--journey {_quoted(str(road))}", "delivered": None})
    return changes[:_MOST_CHANGES]


def sampling_of(plan: PlanData) -> Sampling:
    names = (item.name for item in options_of(Sampling))
    return Sampling(**{name: plan.options[name] for name in names if name in plan.options})


def delivered_with(plan: PlanData, sampling: Sampling) -> float:
    """Return what the plan's segments deliver with another interval or allowed error."""
    segments = plan.segments[plan.segments["traffic_share"] > 0]
    return float((segments["traffic_share"] * _chances(plan, segments, sampling)).sum())


def _chances(plan: PlanData, lines: pd.DataFrame, sampling: Sampling) -> Floats:
    required = check_segments(lines[["cov"]], sampling, Radio())["samples_required"].to_numpy(float)
    expected = lines["samples_expected"] * sampling.interval_min / sampling_of(plan).interval_min
    return chance_of_enough(required, expected.to_numpy(float))


def _for_weakest_journey(plan: PlanData) -> dict[str, Any] | None:
    """Return the interval that the weakest unbroken journey needs, among those that a longer one helps."""
    if plan.journeys.empty:
        return None
    weak = plan.journeys[(plan.journeys["verdict"] != "fail") & (plan.journeys["samples_chance"] < _OFTEN)]
    now = sampling_of(plan)
    longer = [replace(now, interval_min=minutes) for minutes in _longer_intervals_min(now)]
    if weak.empty or not longer:
        return None
    for name, usable in weak.groupby("name")["samples_chance"].min().sort_values(kind="stable").items():
        hops = journey_hops(replace(plan, journeys=weak[weak["name"] == name]))
        if hops.empty:
            continue
        chances = {sampling: _chances(plan, hops, sampling).min() for sampling in longer}
        best = next((sampling for sampling in longer if chances[sampling] >= _OFTEN), longer[-1])
        if chances[best] - usable >= _LEAST_JOURNEY_GAIN:
            return {
                "text": (
                    f"Reporting every {best.interval_min:g} minutes would make {chance(chances[best])} of "
                    f"intervals usable on {name}, instead of {chance(usable)}."
                ),
                "option": f"--interval {best.interval_min:g}",
                "delivered": delivered_with(plan, best),
            }
    return None


def _longer_intervals_min(now: Sampling) -> list[int]:
    return [minutes for minutes in _USUAL_INTERVALS_MIN if minutes > now.interval_min]


def _quoted(name: str) -> str:
    """Double quotes work in every shell, unless the name holds a character that shells expand."""
    return shlex.quote(name) if set(name) & set('"$`\\!%') else f'"{name}"'


def _other_sampling(now: Sampling) -> list[tuple[str, str, Sampling]]:
    """Return the next longer interval and the next larger error, where they are still of use."""
    others = []
    for minutes in _longer_intervals_min(now)[:1]:
        words = f"Reporting every {minutes} minutes"
        others.append((words, f"--interval {minutes}", replace(now, interval_min=minutes)))
    if (error := round(now.error + _ERROR_STEP, 4)) <= _MOST_ERROR:
        words = f"Accepting travel times within ±{100 * error:g}%, not ±{100 * now.error:g}%,"
        others.append((words, f"--error {error:g}", replace(now, error=error)))
    return others


def worst_loss_of(plan: PlanData) -> dict[str, Any] | None:
    """Return the site whose failure loses most traffic, that `share`, and any `max_loss` worth trying."""
    sites, volume = plan.sites, plan.outcome.coverage.get("volume")
    if not volume or "coverage_lost" not in sites or sites["coverage_lost"].isna().all():
        return None
    worst = sites.iloc[sites["coverage_lost"].argmax()]
    share = float(worst["coverage_lost"])
    can_spread = len(sites) >= _FEWEST_SITES_TO_SPREAD and plan.options.get("segments") != "links"
    offered = can_spread and share > _LARGE_LOSS * volume and plan.options.get("max_loss") is None
    cap = math.ceil(share / 2 * 200) / 200
    return {
        "site_id": str(worst["site_id"]),
        "share": share,
        "max_loss": cap if offered and cap < share else None,
    }
