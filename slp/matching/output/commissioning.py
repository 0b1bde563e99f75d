"""The tables and the summary of a match, under the plan's ids and names."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from field.logs.activity import SLOT_MS
from field.logs.calendar import HOUR_MS, MINUTE_MS
from field.logs.figures import Figures
from field.logs.filters import Fate
from field.logs.measure import GIVEN, Measurement
from field.logs.travel_times import along_path
from field.logs.verdicts import duration, judge_segments, judge_sites
from slp.formats.tables.columns import listed
from slp.matching.reading.read_logs import Ledger
from slp.report.maps.palette import VERDICT_COLOURS
from slp.version import VERSION

FORMAT_VERSION = 1
TIME_COLUMNS = [
    "from_site", "to_site", "interval_start", "samples", "mean_s", "median_s", "cov", "segment_id",
    "interval_min",
]  # fmt: skip
PATH_COLUMNS = [
    "path", "name", "from_site", "to_site", "length_m", "interval_start", "samples", "mean_s",
    "direct_samples", "direct_mean_s",
]  # fmt: skip
_DECIMALS = {"cov": 4, "vehicle_cov": 4, "match_rate": 5, "matched_share": 4, "detection_rate": 3}


@dataclass(frozen=True)
class Commissioning:
    """All that a match writes. Nothing here is about one device."""

    summary: dict[str, Any]
    sites: GeoDataFrame
    segments: GeoDataFrame
    travel_times: pd.DataFrame
    path_times: pd.DataFrame
    bad_rows: pd.DataFrame
    hourly: pd.DataFrame  # segment, hour of the day: samples per interval, and quantiles of travel time
    figures: Figures
    local_slot_ms: np.ndarray


def commissioning_of(
    plan: dict[str, Any],
    found: Measurement,
    figures: Figures,
    paths: list[list[int]],
    ledger: Ledger,
    options: dict[str, Any],
) -> Commissioning:
    """Return the results of a match, given the summary of its plan."""
    deployment, activity = found.deployment, figures.activity
    site_verdicts = judge_sites(found, figures)
    sites = _joined(deployment.sites, ["site_id", "name", "radius_m"], site_verdicts, figures.sites)
    segments = _joined(
        deployment.segments,
        ["segment_id", "name", "from_site", "to_site", "length_m", "volume_vph", "volume_source"],
        judge_segments(found, figures, site_verdicts),
        figures.segments,
    )
    ids = deployment.segments[["from_site", "to_site", "segment_id"]].iloc[found.times["segment"]]
    times = pd.concat([ids.reset_index(drop=True), _dated(found.times, found)], axis=1)
    times["interval_min"] = found.interval_ms / MINUTE_MS
    start, end = found.calendar.iso(np.array([activity.slot[0], activity.slot[-1] + 1]) * SLOT_MS)
    summary = {
        "format_version": FORMAT_VERSION,
        "bluesite_version": VERSION,
        "title": plan.get("title") or "Sensor plan",
        "credit": plan.get("credit"),
        "start": start,
        "end": end,
        "hours": round(len(activity.slot) * SLOT_MS / HOUR_MS, 2),
        "busiest_hour": activity.peak_hour,
        "files": ledger.files,
        "rows": ledger.rows,
        "used_rows": ledger.used,
        "bad_rows": ledger.bad.total(),
        "bad_rows_by_reason": dict(ledger.bad.most_common()),
        "unknown_reader_rows": ledger.unknown,
        "unknown_readers": ledger.unknown_readers,
        "passages": len(found.passages),
        "samples": len(found.kept),
        "filtered": {fate.name.lower(): int(segments[fate.name.lower()].sum()) for fate in Fate if fate},
        "match_rate": None if np.isnan(figures.match_rate) else round(figures.match_rate, 5),
        "planned_match_rate": (plan.get("options") or {}).get("match_rate"),
        "verdicts": {"sites": _tally(sites), "segments": _tally(segments)},
        "silent_sites": _flagged(sites, "silent"),
        "weak_sites": _flagged(sites, "weak"),
        "clock_offsets_s": sites.set_index("site_id")["clock_offset_s"].dropna().to_dict(),
        "sites": _records(sites),
        "segments": _records(segments),
        "warnings": [*ledger.warnings, *_warnings(found, figures, sites)],
        "options": {
            name: value.name if isinstance(value, Path) else value for name, value in options.items()
        },
    }
    bad_rows = pd.DataFrame(ledger.bad_rows, columns=["file", "row", "reason"])
    return Commissioning(
        summary,
        sites,
        segments,
        _rounded(times[TIME_COLUMNS]),
        _path_times(paths, found),
        bad_rows.sort_values(["file", "row"]),
        _hourly(found, figures),
        figures,
        found.calendar.local_ms(activity.slot * SLOT_MS),
    )


def _joined(planned: GeoDataFrame, names: list[str], *measured: pd.DataFrame) -> GeoDataFrame:
    table = _rounded(pd.concat([planned.reindex(columns=names), *measured], axis=1))
    return GeoDataFrame(table, geometry=planned.geometry.array)


def _rounded(table: pd.DataFrame) -> pd.DataFrame:
    return table.round({name: _DECIMALS.get(name, 2) for name in table.select_dtypes(float)})


def _dated(table: pd.DataFrame, found: Measurement) -> pd.DataFrame:
    return table.assign(interval_start=found.calendar.iso(table["interval_ms"].to_numpy(np.int64)))


def _path_times(paths: list[list[int]], found: Measurement) -> pd.DataFrame:
    tables = []
    for path in paths:
        parts = found.deployment.segments.iloc[path]
        sites = [parts["from_site"].iloc[0], *parts["to_site"]]
        times = along_path(path, found.kept, found.times, found.calendar, found.interval_ms)
        named = _dated(times, found).assign(
            path=" > ".join(sites),
            name=", ".join(name for name in parts["name"].dropna().unique() if name),
            from_site=sites[0],
            to_site=sites[-1],
            length_m=parts["length_m"].sum(min_count=len(path)),
        )
        tables.append(named[PATH_COLUMNS])
    return _rounded(pd.concat(tables, ignore_index=True)) if tables else pd.DataFrame(columns=PATH_COLUMNS)


def _hourly(found: Measurement, figures: Figures) -> pd.DataFrame:
    """Return the interval means by time of day, over all days, with the samples per interval."""
    times = found.times
    of_day_ms = found.calendar.local_ms(times["interval_ms"].to_numpy(np.int64)) % (24 * HOUR_MS)
    keys = [times["segment"], pd.Series((of_day_ms + found.interval_ms / 2) / HOUR_MS, name="hour")]
    means, samples = times["mean_s"].groupby(keys), times["samples"].groupby(keys).sum()
    hour = (figures.activity.of_day * SLOT_MS // found.interval_ms + 0.5) * found.interval_ms / HOUR_MS
    slots = pd.Series(hour).value_counts().reindex(samples.index.get_level_values("hour")).to_numpy()
    return pd.DataFrame(
        {
            "mean_s": (times["mean_s"] * times["samples"]).groupby(keys).sum() / samples,
            "low_s": means.min(),
            "high_s": means.max(),
            "samples": samples / np.maximum(slots * SLOT_MS / found.interval_ms, 1),
        }
    )


def _tally(frame: pd.DataFrame) -> dict[str, int]:
    return {verdict: int((frame["verdict"] == verdict).sum()) for verdict in VERDICT_COLOURS}


def _flagged(sites: pd.DataFrame, flag: str) -> list[str]:
    return sites["site_id"][sites["flags"].str.contains(flag)].tolist()


def _records(frame: GeoDataFrame) -> list[dict[str, Any]]:
    return json.loads(pd.DataFrame(frame.drop(columns="geometry")).to_json(orient="records"))


def _warnings(found: Measurement, figures: Figures, sites: pd.DataFrame) -> list[str]:
    warnings = [
        f"{words}: {listed(ids, 20)}."
        for flag, words in (
            ("silent", "Silent readers, with no row in the logs"),
            ("outage", "Readers that were silent part of the time"),
            ("weak", "Readers that seem weak"),
        )
        if (ids := _flagged(sites, flag))
    ]
    warnings += [
        f"ReaderClock offset at {sites['site_id'][site]}: {'up to ' * clock.varies}{duration(clock.fast_s)} "
        f"{'fast' if clock.fast_s > 0 else 'slow'}, {'' if clock.corrected else 'not '}corrected."
        for site, clock in sorted(found.clocks.items())
        if clock.source != GIVEN
    ]
    if stray := figures.activity.stray_passages:
        warnings.append(f"{stray:,} passages are dated days away from all others: check the readers' clocks.")
    if found.kept.empty:
        warnings.append(
            "No device was matched along any segment: check that the logs cover the same hours, and that all "
            "readers write addresses the same way."
        )
    if (figures.match_rate or 0) > 1:
        warnings.append(
            "There are more samples than the plan has vehicles, so its volumes are too low: add counts."
        )
    return warnings
