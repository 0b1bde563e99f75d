"""Work out the figures of a plan's report.html."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from field.core.options import Option, options_of
from field.siting.mounts import MOUNTS
from slp.graph import ROAD_CLASSES, SOURCES
from slp.options.goal import DEFAULT_GAP, SitingOptions
from slp.options.groups import GROUPS
from slp.planning.result import PlanData
from slp.report.columns import SITE_COLUMNS
from slp.report.maps.svg_map import map_of
from slp.report.pages import heading, write_page
from slp.report.summary import summary_of

_MOST_ROADS = 10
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


def write_plan_page(plan: PlanData, path: Path) -> None:
    """Write the report of a plan that has its fixed columns."""
    plan = replace(plan, sites=_worst_first(plan.sites), segments=_worst_first(plan.segments))
    by_length = plan.options.get("segments") != "links"
    links = _studied_links(plan, by_length)
    settings = _settings(plan.options)
    sources = (
        {} if links is None else {label: _shares(links, column) for label, column in _LINK_FIGURES.items()}
    )
    given = {item["name"] for item in settings if item["source"] == "given"}
    write_page(
        path,
        "plan.html",
        title=heading(plan.provenance.title),
        credit=plan.provenance.credit,
        summary=summary_of(plan),
        map=map_of(plan),
        by_length=by_length,
        has_network=plan.network is not None,
        sites=plan.sites[list(SITE_COLUMNS)].to_dict("records"),
        segments=plan.segments.drop(columns="geometry").to_dict("records"),
        mounts={name: words.partition(" (")[0] for name, words in MOUNTS.items()},
        classes=[] if links is None else _coverage_by_class(links),
        roads=[] if links is None else _busiest_roads(links),
        costs=_costs(plan.sites),
        cost_source=_cost_source(plan.sites),
        flags=_flags(plan.sites),
        sources=sources,
        volume_source=_named(sources.get("Traffic volume", {})),
        time_source=_named(sources.get("Travel time", {})),
        key_settings=[item for item in settings if item["name"] in _KEY_SETTINGS or item["name"] in given],
        other_settings=[item for item in settings if item["name"] not in (*_KEY_SETTINGS, *given)],
    )


def _studied_links(plan: PlanData, by_length: bool) -> pd.DataFrame | None:
    """Return the links that count in the coverage, with their traffic and the part that is measured."""
    if plan.network is None or "studied" not in plan.network.links:
        return None
    links = pd.DataFrame(plan.network.links[plan.network.links["studied"]])
    traffic = links["volume_vph"].fillna(0) * (links["length_m"] if by_length else 1)
    return links.assign(
        traffic=traffic,
        measured_traffic=traffic * links["covered"],
        km=links["length_m"] / 1000,
        measured_km=links["length_m"] / 1000 * links["covered"],
    )


def _summed(links: pd.DataFrame, by: Any) -> pd.DataFrame:
    sums = links.groupby(by)[["traffic", "measured_traffic", "km", "measured_km"]].sum()
    return sums.assign(
        label=sums.index,
        share_of_traffic=sums["traffic"] / (links["traffic"].sum() or 1),
        measured=(sums["measured_traffic"] / sums["traffic"]).fillna(0),
    )


def _coverage_by_class(links: pd.DataFrame) -> Any:
    sums = _summed(links, links["road_class"].replace("", "unclassed"))
    return sums.loc[[name for name in (*ROAD_CLASSES, "unclassed") if name in sums.index]].to_dict("records")


def _busiest_roads(links: pd.DataFrame) -> Any:
    by_number = (links["name"] == "") | ((links["road_class"] == "motorway") & (links["ref"] != ""))
    sums = _summed(links, links["ref"].str.replace(";", " / ").where(by_number, links["name"]))
    return sums.drop("", errors="ignore").nlargest(_MOST_ROADS, "traffic").to_dict("records")


def _shares(links: pd.DataFrame, column: str) -> dict[str, float]:
    """Return the share of the studied length that has its figure from each source."""
    km = links.groupby(column)["km"].sum()
    return {source: float(km.get(source, 0) / (km.sum() or 1)) for source in SOURCES}


def _named(shares: dict[str, float]) -> str:
    """Name every source that stands behind a hundredth or more of a total."""
    return " and ".join(source for source, share in shares.items() if share >= 0.01)


def _cost_source(sites: pd.DataFrame) -> str:
    usual = SitingOptions()
    is_default = sites.loc[~sites["existing"], "cost"].dropna().isin([usual.site_cost, usual.signal_cost])
    return " and ".join(sorted({"default" if answer else "given" for answer in is_default}))


def _costs(sites: pd.DataFrame) -> list[dict[str, Any]]:
    """Return a line for each price, or for all new sites if their prices are many."""
    new = sites.loc[~sites["existing"], "cost"]
    groups = [group for _, group in new.groupby(new)] if new.nunique() <= 6 else [new]
    return [
        {"count": len(group), "least": group.min(), "most": group.max(), "total": group.sum()}
        for group in groups
    ]


def _flags(sites: pd.DataFrame) -> list[tuple[str, int]]:
    """Count what was flagged at the sites that do not pass."""
    flags = sites.loc[sites["verdict"] != "pass", "flags"].str.split(", ").explode()
    return list(flags[flags != ""].value_counts().items())


def _settings(values: dict[str, Any]) -> list[dict[str, Any]]:
    return [
        {
            "name": item.name,
            "flag": item.flag,
            "description": item.description,
            "value": f"{value:,.10g}" if isinstance(value, float) else str(value),
            "source": _source_of(item, values),
        }
        for group in GROUPS
        for item in options_of(group)
        if (value := values.get(item.name)) is not None
    ]


def _source_of(setting: Option, values: dict[str, Any]) -> str:
    if setting.name == "sensors":
        return ""  # a plan holds the number that was used, whether the user or the planner picked it
    default = DEFAULT_GAP.get(values.get("segments", "")) if setting.name == "gap" else setting.default
    return "default" if values[setting.name] == default else "given"


def _worst_first(frame: Any) -> Any:
    rank = frame["verdict"].map({"fail": 0, "warn": 1})
    return frame.loc[frame[["name"]].assign(rank=rank).sort_values(["rank", "name"], kind="stable").index]
