"""What each pair and site delivered, beside what the plan predicted."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from field.core.geometry import Floats, Ints
from field.logs.activity import SLOT_MS, Activity
from field.logs.calendar import HOUR_MS, MINUTE_MS
from field.logs.filters import Fate
from field.logs.measure import Measurement
from field.logs.travel_times import through_paths
from field.logs.trips import hops_between
from field.sampling.sample_size import Sampling, required_samples

_LEAST_FOR_COV, _LEAST_PASSING = 20, 20
_FIXED_DEVICE_S = 1800.0
_THROUGH_SLOWNESS = 3.0


@dataclass(frozen=True)
class Figures:
    """A row for each site and pair of the deployment, and the match rate over all pairs that work."""

    sites: pd.DataFrame
    pairs: pd.DataFrame
    activity: Activity
    samples_by_slot: Ints
    match_rate: float


def commissioning_figures(found: Measurement, planned: Sampling) -> Figures:
    """Return the figures. Samples are per reporting interval in the busiest hour, as the plan's are."""
    deployment, kept = found.deployment, found.kept
    activity = Activity.of(found.passages, len(deployment.sites), found.calendar)
    column, slots = activity.column_of(kept["start_ms"].to_numpy()), len(activity.slot)
    cell = (kept["pair"].to_numpy(np.int64) * slots + column)[column >= 0]
    by_slot = np.bincount(cell, minlength=len(deployment.pairs) * slots).reshape(-1, slots)
    pairs = _pair_figures(found, activity, by_slot, planned)
    rated = pairs[pairs["match_rate"] > 0]
    # The volume that turns is less certain than that along a road.
    if (on_segments := deployment.is_segment[rated.index]).any():
        rated = rated[on_segments]
    weight = rated["samples_seen"] / rated["match_rate"]
    match_rate = float(rated["samples_seen"].sum() / weight.sum()) if len(rated) else np.nan
    return Figures(_site_figures(found, activity, pairs), pairs, activity, by_slot, match_rate)


def _pair_figures(found: Measurement, activity: Activity, by_slot: Ints, planned: Sampling) -> pd.DataFrame:
    deployment, rows = found.deployment, found.deployment.pairs.index
    plan = deployment.pairs.reindex(columns=["volume_vph", "samples_expected", "samples_required"]).astype(
        float
    )
    working = activity.in_peak & ~activity.down[deployment.start] & ~activity.down[deployment.end]
    intervals = working.sum(axis=1) * SLOT_MS / found.interval_ms
    seen = (by_slot * working).sum(axis=1) / np.where(intervals > 0, intervals, 1)
    predicted = plan["samples_expected"] * found.interval_ms / (planned.interval_min * MINUTE_MS)
    passing = plan["volume_vph"] * found.interval_ms / HOUR_MS
    cov = _between_vehicles(found.times).reindex(rows)
    required = plan["samples_required"].mask(cov.notna(), required_samples(cov.fillna(0), planned))
    required = required.fillna(int(required_samples(0.15, planned)))
    fates = np.bincount(
        found.trips["pair"].to_numpy(np.int64) * len(Fate) + found.trips["fate"],
        minlength=len(rows) * len(Fate),
    ).reshape(-1, len(Fate))
    times = found.kept.groupby("pair")["time_s"].agg(["mean", "median"]).reindex(rows)
    enough = found.times["samples"].to_numpy() >= required.to_numpy()[found.times["pair"]]
    heard = activity.passages.sum(axis=1)[deployment.start]
    return pd.DataFrame(
        {
            "samples": fates[:, Fate.KEPT],
            "samples_seen": seen,
            "samples_predicted": predicted,
            "samples_required": required.astype(np.int64),
            "samples_required_planned": plan["samples_required"].astype("Int64"),
            "intervals_with_enough": np.bincount(found.times["pair"][enough], minlength=len(rows)),
            "mean_s": times["mean"],
            "median_s": times["median"],
            "planned_s": deployment.pairs["travel_time_s"],
            "vehicle_cov": cov,
            "match_rate": (seen / passing.where(passing > 0)).where(intervals > 0),
            "matched_share": fates[:, Fate.KEPT] / np.where(heard > 0, heard, np.nan),
            **{fate.name.lower(): fates[:, fate] for fate in Fate if fate != Fate.KEPT},
        },
        rows,
    )


def _between_vehicles(times: pd.DataFrame) -> pd.Series:
    """Return each pair's coefficient of variation within an interval, pooled over the intervals."""
    freedom = (times["samples"] - 1).groupby(times["pair"]).sum()
    squares = ((times["samples"] - 1) * times["cov"] ** 2).groupby(times["pair"]).sum()
    return np.sqrt(squares / freedom.where(freedom >= _LEAST_FOR_COV))


def _site_figures(found: Measurement, activity: Activity, pairs: pd.DataFrame) -> pd.DataFrame:
    deployment, passages, count = found.deployment, found.passages, len(found.deployment.sites)
    ends = np.r_[deployment.start, deployment.end]
    # Pairs whose other end is silent are left out of a site's sums.
    alive = activity.passages.sum(axis=1) > 0
    counted = np.r_[alive[deployment.end], alive[deployment.start]]
    # So are those with no prediction, so that the sums can be compared.
    if (is_predicted := pairs["samples_predicted"].notna().to_numpy()).any():
        counted &= np.tile(is_predicted, 2)

    def summed(name: str) -> Floats:
        values = np.tile(pairs[name].fillna(0).to_numpy(float), 2)
        return np.bincount(ends, values * counted, count).astype(float)

    heard = np.bincount(passages.site, minlength=count)
    clocks = [found.clocks.get(site) for site in range(count)]
    return pd.DataFrame(
        {
            "detections": np.bincount(passages.site, passages.detections, count).astype(np.int64),
            "passages": heard,
            "devices": [len(pd.unique(passages.device[passages.at(site)])) for site in range(count)],
            "fixed_devices": [
                len(pd.unique(passages.device[at[passages.dwell_s[at] > _FIXED_DEVICE_S]]))
                for at in map(passages.at, range(count))
            ],
            "samples_seen": summed("samples_seen"),
            "samples_predicted": summed("samples_predicted"),
            "samples_required": summed("samples_required").astype(np.int64),
            "detection_rate": _detection_rates(found, activity, pairs["median_s"].to_numpy()),
            "silent_hours": activity.down.sum(axis=1) * SLOT_MS / HOUR_MS,
            "clock_offset_s": [clock.fast_s if clock else np.nan for clock in clocks],
            "clock_source": [clock.source if clock else "" for clock in clocks],
            "clock_corrected": [bool(clock and clock.corrected) for clock in clocks],
        }
    )


def _detection_rates(found: Measurement, activity: Activity, median_s: Floats) -> Floats:
    """Return the share that each site heard, of the devices that drove between the sites on either side.

    This needs no traffic volume, and so tells a weak reader from a quiet road. The best of a site's roads
    counts, since on the others some devices may have had a way round it.
    """
    deployment, passages = found.deployment, found.passages
    rates = np.full(len(deployment.sites), np.nan)
    usual_s = np.where(median_s > 0, median_s, deployment.planned_s)
    for path in through_paths(deployment):
        for before, after in pairwise(path):
            first, middle, last = deployment.start[before], deployment.end[before], deployment.end[after]
            if (first, last) in deployment.between or any(
                site in found.clocks and not found.clocks[site].corrected for site in (first, middle, last)
            ):
                continue
            hops = hops_between(passages, first, last)
            direct = (passages.site[hops.left] == first) & (
                hops.time_ms < 1000 * _THROUGH_SLOWNESS * (usual_s[before] + usual_s[after])
            )
            direct &= ~activity.down[middle][activity.column_of(passages.time_ms[hops.left])]
            if direct.sum() >= _LEAST_PASSING:
                at = passages.at(middle)
                heard = np.searchsorted(at, hops.reached[direct]) > np.searchsorted(at, hops.left[direct])
                rates[middle] = np.fmax(rates[middle], heard.mean())
    return rates
