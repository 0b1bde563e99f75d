"""A plan read by road: coverage by class and by name, and each road's sensors in order."""

import re
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import shapely

from slp.graph import ROAD_CLASSES
from slp.network.names import street_labels
from slp.planning.result import PlanData

Row = dict[str, Any]
_SUMS = ["traffic", "measured_traffic", "km", "measured_km"]
_UNMEASURED_BELOW = 0.1
_CARRIAGEWAYS_APART_M = 150


@dataclass(frozen=True)
class Station:
    """A sensor on a road, with the segment to the next sensor and the one back, where they are measured."""

    site_id: str
    label: str
    onward: Row | None
    back: Row | None


def studied_links(plan: PlanData) -> pd.DataFrame | None:
    """Return the links that count in the coverage, with their share of traffic and the part measured."""
    if plan.network is None or "studied" not in plan.network.links:
        return None
    links = plan.network.links[plan.network.links["studied"]]
    by_length = plan.options.get("segments") != "links"
    traffic = links["volume_vph"].fillna(0) * (links["length_m"] if by_length else 1) * links["weight"]
    traffic /= traffic.sum() or 1
    return pd.DataFrame(links).assign(
        label=street_labels(links),
        traffic=traffic,
        measured_traffic=traffic * links["covered"],
        km=links["length_m"] / 1000,
        measured_km=links["length_m"] / 1000 * links["covered"],
    )


def _summed(links: pd.DataFrame, by: Any) -> pd.DataFrame:
    sums = links.groupby(by)[_SUMS].sum()
    return sums.assign(label=sums.index, measured=(sums["measured_traffic"] / sums["traffic"]).fillna(0))


def by_class(links: pd.DataFrame) -> Any:
    sums = _summed(links, links["road_class"].replace("", "unclassed"))
    return sums.loc[[name for name in (*ROAD_CLASSES, "unclassed") if name in sums.index]].to_dict("records")


def by_name(links: pd.DataFrame) -> pd.DataFrame:
    """Return the named roads, busiest first."""
    sums = _summed(links, "label").drop("", errors="ignore")
    return sums.sort_values("traffic", ascending=False, kind="stable")


def busiest_unmeasured(plan: PlanData) -> pd.Series:
    """Return the share of traffic on each named road that has next to no travel times, busiest first."""
    if (links := studied_links(plan)) is None:
        return pd.Series(dtype=float)
    roads = by_name(links)
    asked = roads["label"].isin(plan.journeys.get("name", []))
    # A journey's own hops measure a road without counting in `covered`.
    asked |= roads["label"].isin(journey_hops(plan).get("name", []))
    return roads.loc[(roads["measured"] < _UNMEASURED_BELOW) & ~asked, "traffic"]


def measured_roads(plan: PlanData) -> list[Row]:
    """Return each named road that has segments, the most traffic first, with its runs of sensors."""
    segments = pd.DataFrame(plan.segments).reset_index(drop=True)
    segments = segments[(segments["verdict"] != "fail") & (segments["name"] != "")]
    names, roads = _site_names(plan), []
    rows = dict(zip(segments.index, segments.to_dict("records"), strict=True))
    for name, own in segments.groupby("name"):
        traffic = (own["volume_vph"] * own["length_m"]).fillna(0)
        hops = dict(zip(ends_of(own), map(rows.__getitem__, own.index), strict=True))
        runs = [_stations(run, hops, names, str(name)) for run in _runs(own)]
        roads.append(
            {
                "name": name,
                "km": _road_length_m(own) / 1000,
                "traffic": traffic.sum(),
                "chance": (traffic * own["samples_chance"]).sum() / traffic.sum() if traffic.any() else None,
                "runs": runs,
            }
        )
    return sorted(roads, key=lambda road: -road["traffic"])


def _road_length_m(segments: pd.DataFrame) -> float:
    """Return the length of road under its segments, counting once what is measured both ways."""
    lines, along = segments["geometry"].to_numpy(), np.linspace(0.1, 0.9, 9)
    points = shapely.line_interpolate_point(lines[:, None], along, normalized=True).ravel()
    point, line = shapely.STRtree(lines).query(points, predicate="dwithin", distance=_CARRIAGEWAYS_APART_M)
    # A line that merely follows on from this one is nearest at its own end.
    beside = shapely.line_locate_point(lines[line], points[point], normalized=True)
    doubled = np.unique(point[(line != point // len(along)) & (beside > 0) & (beside < 1)]) // len(along)
    both_ways = np.bincount(doubled, minlength=len(lines)) / len(along)
    return float((segments["length_m"] * (1 - both_ways / 2)).sum())


def _runs(segments: pd.DataFrame) -> list[list[str]]:
    """Join segments end to end into lists of sites. A segment's opposite is not listed again."""
    left = dict.fromkeys(zip(segments["from_site"], segments["to_site"], strict=True))

    def take(start: str, end: str) -> None:
        del left[start, end]
        left.pop((end, start), None)

    runs = []
    while left:
        run = list(next(iter(left)))
        take(*run)
        while (end := next((end for start, end in left if start == run[-1]), None)) is not None:
            take(run[-1], end)
            run.append(end)
        while (start := next((start for start, end in left if end == run[0]), None)) is not None:
            take(start, run[0])
            run.insert(0, start)
        runs.append(run)
    return sorted(runs, key=len, reverse=True)


def journey_hops(plan: PlanData) -> Any:
    """Return the pairs that join one sensor of a journey to the next."""
    if plan.journeys.empty or plan.pairs.empty:
        return plan.pairs[:0]
    hops = {hop for sites in plan.journeys["sites"] for hop in pairwise(sites.split(";"))}
    return plan.pairs[[ends in hops for ends in ends_of(plan.pairs)]]


def ends_of(lines: pd.DataFrame) -> list[tuple[str, str]]:
    return list(zip(lines["from_site"], lines["to_site"], strict=True))


def journeys_of(plan: PlanData) -> list[Row]:
    """Return each direction of each journey, with its sensors in order as `stations`."""
    lines = [*plan.segments.to_dict("records"), *journey_hops(plan).to_dict("records")]
    hops, names = {(row["from_site"], row["to_site"]): row for row in lines}, _site_names(plan)
    journeys = plan.journeys.drop(columns="geometry").to_dict("records")
    for journey in journeys:
        sites = [site for site in journey["sites"].split(";") if site]
        onward = {ends: hops[ends] for ends in pairwise(sites) if ends in hops}
        journey["stations"] = _stations(sites, onward, names, journey["name"])
        journey["breaks_without"] = [site for site in journey["breaks_without"].split(";") if site]
    return list(journeys)


def _site_names(plan: PlanData) -> dict[str, str]:
    return dict(zip(plan.sites["site_id"], plan.sites["name"], strict=True))


def _stations(
    sites: list[str], hops: dict[tuple[str, str], Row], names: dict[str, str], road: str
) -> list[Station]:
    return [
        Station(
            site, _cross_street(names.get(site, ""), road), hops.get((site, then)), hops.get((then, site))
        )
        for site, then in pairwise([*sites, ""])
    ]


def _cross_street(site_name: str, road: str) -> str:
    """Along Main St, "Main St & 5th Ave" is "5th Ave"."""
    others = [street for street in re.split(" & | near ", site_name) if street != road]
    return others[0] if len(others) == 1 else site_name
