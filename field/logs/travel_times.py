"""Travel times by interval, on each pair and along paths of several."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd
import shapely

from field.core.errors import InputError
from field.core.geometry import Floats
from field.logs.calendar import Calendar
from field.logs.deployment import Deployment

_SHARPEST_TURN_DEG = 60.0
_HEADING_OVER_M = 150.0


def by_interval(kept: pd.DataFrame) -> pd.DataFrame:
    """Return `samples`, `mean_s`, `median_s` and `cov` by `pair` and `interval_ms`."""
    times = kept.groupby(["pair", "interval_ms"])["time_s"]
    table = times.agg(samples="size", mean_s="mean", median_s="median", cov="std")
    return table.assign(cov=table["cov"] / table["mean_s"]).reset_index()


def path_through(site_ids: Sequence[str], deployment: Deployment) -> list[int]:
    """Return the pairs that join these sites in order."""
    rows = pd.Index(deployment.sites["site_id"]).get_indexer(site_ids).tolist()
    if len(rows) < 2 or -1 in rows:
        cause = (
            f"{site_ids[rows.index(-1)]!r} is no site of the plan" if -1 in rows else "a path has one site"
        )
        raise InputError(f"In --paths, {cause}: give site ids in driving order, such as A,B,C;C,B,A.")
    for at, ends in enumerate(pairwise(rows)):
        if ends not in deployment.between:
            raise InputError(
                f"The plan has no segment from {site_ids[at]} to {site_ids[at + 1]}, and no pair: "
                "list every site on the way in --paths, or add the two to --pairs."
            )
    return [deployment.between[ends] for ends in pairwise(rows)]


def through_paths(deployment: Deployment) -> list[list[int]]:
    """Return the longest chains of two or more segments that run straight on through their sites."""
    lines = deployment.pairs.geometry.to_numpy()
    leaving, arriving = _heading_deg(lines, 0, _HEADING_OVER_M), _heading_deg(lines, -_HEADING_OVER_M, 1e9)
    names = deployment.pairs["name"].to_numpy(object)
    turns = []
    for before in np.flatnonzero(deployment.is_segment).tolist():
        leads_on = (deployment.start == deployment.end[before]) & (deployment.end != deployment.start[before])
        for after in np.flatnonzero(leads_on & deployment.is_segment).tolist():
            turn_deg = abs((leaving[after] - arriving[before] + 180) % 360 - 180)
            same_road = bool(names[before]) and names[before] == names[after]
            if turn_deg <= _SHARPEST_TURN_DEG * (1 + same_road):
                turns.append((not same_road, turn_deg, before, after))
    onward: dict[int, int] = {}
    entered: set[int] = set()
    for *_, before, after in sorted(turns):
        if before not in onward and after not in entered:
            onward[before] = after
            entered.add(after)
    paths = []
    # Chains are followed from their heads; what is then left are rings.
    for first in sorted(onward, key=lambda pair: (pair in entered, pair)):
        path = [first]
        while path[-1] in onward and (following := onward.pop(path[-1])) != first:
            path.append(following)
        if len(path) > 1:
            paths.append(path)
    return paths


def along_path(
    path: Sequence[int], kept: pd.DataFrame, table: pd.DataFrame, calendar: Calendar, interval_ms: int
) -> pd.DataFrame:
    """Return a path's travel times by the `interval_ms` of departure.

    `mean_s` follows a vehicle that leaves in the middle of the interval, and takes each pair's mean for
    the interval in which it gets there; `samples` is the fewest behind any of those means. `direct_samples`
    and `direct_mean_s` are of the devices that were matched on every pair in turn.
    """
    parts = [_rows_of(table, pair).set_index("interval_ms") for pair in path]
    starts_ms = parts[0].index.to_numpy()
    total_s, samples = np.zeros(len(starts_ms)), np.full(len(starts_ms), np.inf)
    for number, part in enumerate(parts):
        reached_ms = starts_ms + (interval_ms // 2 + np.nan_to_num(total_s) * 1000).astype(np.int64)
        met = part.reindex(calendar.interval_start_ms(reached_ms, interval_ms) if number else starts_ms)
        total_s, samples = total_s + met["mean_s"].to_numpy(), np.minimum(samples, met["samples"].to_numpy())
    whole = _rows_of(kept, path[0])[["interval_ms", "reached", "time_s"]]
    for pair in path[1:]:
        onward = _rows_of(kept, pair).set_index("left").reindex(whole["reached"])
        whole = whole.assign(
            reached=onward["reached"].to_numpy(), time_s=whole["time_s"] + onward["time_s"].to_numpy()
        ).dropna()
    direct = whole.groupby("interval_ms")["time_s"].agg(direct_samples="size", direct_mean_s="mean")
    times = pd.DataFrame({"samples": samples, "mean_s": total_s}, parts[0].index).join(direct)
    times = times.dropna(subset=["mean_s", "direct_mean_s"], how="all")
    counts = ["samples", "direct_samples"]
    times[counts] = times[counts].fillna(0).astype(np.int64)
    return times.reset_index()


def _rows_of(frame: pd.DataFrame, pair: int) -> pd.DataFrame:
    column = frame["pair"].to_numpy()
    low, high = np.searchsorted(column, np.array([pair, pair + 1], column.dtype))
    return frame.iloc[low:high]


def _heading_deg(lines: np.ndarray, from_m: float, to_m: float) -> Floats:
    start, end = (shapely.line_interpolate_point(lines, along_m) for along_m in (from_m, to_m))
    return np.degrees(
        np.arctan2(shapely.get_x(end) - shapely.get_x(start), shapely.get_y(end) - shapely.get_y(start))
    )
