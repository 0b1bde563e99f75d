"""Work out the figures of a plan's report.html."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from field.core.options import Option, options_of
from field.siting.mounts import MOUNTS
from slp.graph import SOURCES
from slp.options.goal import DEFAULT_GAP, SitingOptions
from slp.options.groups import CHECK_GROUPS
from slp.planning.result import PlanData
from slp.report.advice import sampling_of
from slp.report.columns import SITE_COLUMNS
from slp.report.maps.svg_map import map_of
from slp.report.pages import heading, write_page
from slp.report.roads import (
    busiest_unmeasured,
    by_class,
    by_name,
    ends_of,
    journeys_of,
    measured_roads,
    studied_links,
)
from slp.report.summary import verdict_counts

_MOST_ROADS = 8
# A reader who sees no other setting should see these, since the verdicts and the cost rest on them.
_KEY_SETTINGS = (
    "match_rate", "error", "confidence", "interval_min", "propagation", "tx_power_dbm", "rx_gain_dbi",
    "sensitivity_dbm", "vehicle_loss_db", "margin_db", "site_cost", "signal_cost",
)  # fmt: skip
_LINK_FIGURES = {
    "Traffic volume": "volume_source",
    "Travel time": "travel_time_source",
    "Variation (COV)": "cov_source",
}


def write_plan_page(plan: PlanData, summary: dict[str, Any], path: Path) -> None:
    """Write the report of a plan that has its fixed columns."""
    segment_ends = set(ends_of(plan.segments))
    is_segment = np.array([ends in segment_ends for ends in ends_of(plan.pairs)], bool)
    ranked = replace(
        plan,
        sites=_worst_first(plan.sites),
        segments=_worst_first(plan.segments),
        pairs=_worst_first(plan.pairs[~is_segment]),
    )
    links, settings = studied_links(plan), _settings(plan)
    sources = (
        {} if links is None else {label: _shares(links, column) for label, column in _LINK_FIGURES.items()}
    )
    given = {item["name"] for item in settings if item["source"] == "given"}
    write_page(
        path,
        "plan/page.html",
        title=heading(plan.provenance.title),
        credit=plan.provenance.credit,
        cautions=plan.provenance.cautions,
        summary=summary,
        map=map_of(ranked),
        by_length=plan.options.get("segments") != "links",
        has_network=plan.network is not None,
        has_area=plan.area is not None,
        sampling=sampling_of(plan),
        sites=ranked.sites[list(SITE_COLUMNS)].to_dict("records"),
        site_rows={site_id: row for row, site_id in enumerate(ranked.sites["site_id"])},
        segments=ranked.segments.drop(columns="geometry").to_dict("records"),
        other_pairs=ranked.pairs.drop(columns="geometry").to_dict("records"),
        pair_verdicts=verdict_counts(ranked.pairs),
        count_places=plan.count_places.drop(columns="geometry").to_dict("records"),
        journeys=journeys_of(plan),
        measured_roads=measured_roads(plan),
        unmeasured_roads=busiest_unmeasured(plan).index.tolist(),
        mounts={name: words.partition(" (")[0] for name, words in MOUNTS.items()},
        classes=[] if links is None else by_class(links),
        busiest_roads=[] if links is None else by_name(links).head(_MOST_ROADS).to_dict("records"),
        costs=_costs(plan.sites),
        cost_source=_cost_source(plan),
        flags=_flags(plan.sites),
        sources=sources,
        volume_source=_named(sources.get("Traffic volume", {})),
        time_source=_named(sources.get("Travel time", {})),
        key_settings=[item for item in settings if item["name"] in _KEY_SETTINGS or item["name"] in given],
        other_settings=[item for item in settings if item["name"] not in (*_KEY_SETTINGS, *given)],
    )


def _shares(links: pd.DataFrame, column: str) -> dict[str, float]:
    """Return the share of the studied length that has its figure from each source."""
    km = links.groupby(column)["km"].sum()
    return {source: float(km.get(source, 0) / (km.sum() or 1)) for source in SOURCES}


def _named(shares: dict[str, float]) -> str:
    """Name every source that stands behind a hundredth or more of a total."""
    return " and ".join(source for source, share in shares.items() if share >= 0.01)


def _cost_source(plan: PlanData) -> str:
    prices = {"site_cost": SitingOptions.site_cost, "signal_cost": SitingOptions.signal_cost}
    defaults = [price for name, price in prices.items() if name not in plan.given]
    is_default = plan.sites.loc[~plan.sites["existing"], "cost"].dropna().isin(defaults)
    return " and ".join(sorted({"default" if answer else "given" for answer in is_default}))


def _costs(sites: pd.DataFrame) -> list[dict[str, Any]]:
    """Return a line for the new sites at signals, and one for the rest."""
    new = sites[~sites["existing"]]
    return [
        {
            "at_signals": at,
            "count": len(costs),
            "least": costs.min(),
            "most": costs.max(),
            "total": costs.sum(),
        }
        for at in (True, False)
        if len(costs := new.loc[new["at_signals"] == at, "cost"])
    ]


def _flags(sites: pd.DataFrame) -> list[tuple[str, int]]:
    """Count what was flagged at the sites that do not pass."""
    flags = sites.loc[sites["verdict"] != "pass", "flags"].str.split(", ").explode()
    return list(flags[flags != ""].value_counts().items())


def _settings(plan: PlanData) -> list[dict[str, Any]]:
    return [
        {
            "name": item.name,
            "flag": item.flag,
            "description": item.description,
            "value": _spelled(value),
            "source": _source_of(item, plan),
        }
        for group in CHECK_GROUPS
        for item in options_of(group)
        if (value := plan.options.get(item.name)) not in (None, (), [])
    ]


def _spelled(value: Any) -> str:
    if isinstance(value, tuple | list):
        return "; ".join(value)
    return f"{value:,.10g}" if isinstance(value, float) else str(value)


def _source_of(setting: Option, plan: PlanData) -> str:
    values = plan.options
    if setting.name in plan.given:
        return "given"
    if setting.name == "sensors":
        return ""  # the planner picked it to suit the map
    default = DEFAULT_GAP.get(values.get("segments", "")) if setting.name == "gap" else setting.default
    return "default" if values[setting.name] == default else "given"


def _worst_first(frame: Any) -> Any:
    frame = frame.reset_index(drop=True)
    rank = frame["verdict"].map({"fail": 0, "warn": 1})
    order = frame[["name"]].assign(rank=rank).sort_values(["rank", "name"], kind="stable").index
    return frame.loc[order].reset_index(drop=True)
