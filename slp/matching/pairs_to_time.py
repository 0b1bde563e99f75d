"""Gather what a match times: a plan's segments, pairs and journeys, and the pairs that the user lists."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from field.logs.deployment import Deployment
from field.logs.travel_times import path_through
from field.radio.link_budget import Radio
from slp.errors import InputError
from slp.formats.sites.pair_list import PairList
from slp.formats.tables.columns import listed
from slp.matching.reading.readers import Readers
from slp.matching.road_paths import road_paths
from slp.report.stored import StoredPlan

Ends = tuple[str, str]
_NO_PATH = (
    "The plan's map has no path between these sites, so its matches are not checked for speed: "
    "check the sites' positions and the roads' directions."
)


@dataclass(frozen=True)
class Journey:
    """One direction of a journey, as rows of the deployment's pairs."""

    name: str
    direction: str
    pairs: list[int]


@dataclass(frozen=True)
class PairsToTime:
    """`unusable` has the reason for each listed pair that is not two sites of the plan."""

    deployment: Deployment
    journeys: list[Journey]
    unusable: dict[Ends, str]
    warnings: list[str]


def pairs_to_time(stored: StoredPlan, readers: Readers, asked: PairList | None) -> PairsToTime:
    """Return the segments, the hops of journeys, and the `asked` pairs or else those of the plan."""
    planned, journeys = stored.pairs(), stored.journeys()
    planned = stored.segments if planned is None else planned
    journeys = pd.DataFrame(columns=["name", "direction", "sites"]) if journeys is None else journeys
    site_ids = stored.sites["site_id"].tolist()
    wanted, unusable = _as_sites(_ends_of(planned if asked is None else asked.table), site_ids, readers)
    chains = [sites.split(";") for sites in journeys["sites"].fillna("")]
    is_timed = [len(chain) > 1 and set(chain) <= set(site_ids) for chain in chains]
    wanted += [
        ends for chain, timed in zip(chains, is_timed, strict=True) if timed for ends in pairwise(chain)
    ]

    radii_m = stored.sites.reindex(columns=["radius_m"])["radius_m"].dropna()
    radius_m = float(np.median(radii_m)) if len(radii_m) else Radio().radius_m
    deployment = Deployment.of(stored.sites, _table(stored, planned, wanted, radius_m), radius_m)

    warnings = [] if asked is None else list(asked.warnings)
    if unusable:
        names = listed(f"{start} to {end}" for start, end in unusable)
        warnings.append(f"Listed pairs that cannot be timed: {names}. {next(iter(unusable.values()))}")
    if deployment.pairs.empty:
        raise InputError(
            f"The plan in {stored.folder} has no segment to match along: run `bluesite check` on its sites "
            f"with --network, or list the pairs with --pairs. {' '.join(warnings)}".strip()
        )
    if not all(is_timed):
        names = listed(journeys["name"][~np.array(is_timed)].unique())
        warnings.append(f"Journeys with fewer than two sensors in a direction have no times there: {names}.")
    found = [
        Journey(row.name, row.direction, path_through(chain, deployment))
        for row, chain, timed in zip(journeys.itertuples(), chains, is_timed, strict=True)
        if timed
    ]
    return PairsToTime(deployment, found, unusable, warnings)


def _as_sites(
    asked: Sequence[Ends], site_ids: list[str], readers: Readers
) -> tuple[list[Ends], dict[Ends, str]]:
    """Return the pairs under their sites' ids, since a list may use readers' ids, and those that are none."""
    usable, unusable = [], {}
    rows = readers.rows([name for ends in asked for name in ends]).reshape(-1, 2).tolist()
    for ends, (start, end) in zip(asked, rows, strict=True):
        if min(start, end) < 0:
            unknown = ends[0] if start < 0 else ends[1]
            unusable[ends] = (
                f"{unknown} is no site of the plan: correct the id, or give its site in --readers."
            )
        elif start == end:
            unusable[ends] = f"Both ends are the site {site_ids[start]}: give two different sites."
        else:
            usable.append((site_ids[start], site_ids[end]))
    return usable, unusable


def _table(stored: StoredPlan, planned: GeoDataFrame, wanted: list[Ends], radius_m: float) -> GeoDataFrame:
    """Return the segments, then the other wanted pairs as the plan has them, or with a path found now."""
    others = set(wanted) - set(_ends_of(stored.segments))
    planned = planned[np.array([ends in others for ends in _ends_of(planned)], bool)]
    parts = [planned]
    if new := sorted(others - set(_ends_of(planned))):
        starts, ends = zip(*new, strict=True)
        paths = road_paths(stored.sites, stored.links(), new, radius_m)
        parts.append(paths.assign(from_site=starts, to_site=ends, segment_id=list(map("_".join, new))))
    parts = [
        part.assign(is_segment=False, remark=np.where(part["length_m"].isna(), _NO_PATH, ""))
        for part in parts
        if len(part)
    ]
    return pd.concat([stored.segments.assign(is_segment=True, remark=""), *parts], ignore_index=True)


def _ends_of(pairs: pd.DataFrame) -> list[Ends]:
    return list(zip(pairs["from_site"], pairs["to_site"], strict=True))
