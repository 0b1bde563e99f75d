"""The tables and the summary of a match, under the plan's ids and names."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from field.logs.activity import SLOT_MS
from field.logs.calendar import HOUR_MS
from field.logs.figures import Figures
from field.logs.filters import Fate
from field.logs.measure import GIVEN, Measurement
from field.logs.verdicts import duration, judge_pairs, judge_sites
from slp.formats.tables.columns import listed
from slp.matching.output.time_tables import TimeTables, rounded, site_trips
from slp.matching.pairs_to_time import Ends, PairsToTime
from slp.matching.reading.read_logs import RowTally
from slp.report.maps.palette import VERDICT_COLOURS
from slp.version import VERSION

FORMAT_VERSION = 1
_MOST_WITHHELD = 0.25
_PLANNED_COLUMNS = ["segment_id", "name", "from_site", "to_site", "length_m", "volume_vph", "volume_source"]
_FILTERS = [fate.name.lower() for fate in Fate if fate != Fate.KEPT]


@dataclass(frozen=True)
class Commissioning:
    """All that a match writes. Nothing here is about one device.

    `pairs` has the deployment's rows, segments among them, and then the listed pairs that cannot be timed.
    """

    summary: dict[str, Any]
    sites: GeoDataFrame
    segments: GeoDataFrame
    pairs: GeoDataFrame
    travel_times: pd.DataFrame
    path_times: pd.DataFrame
    journey_times: pd.DataFrame
    site_trips: pd.DataFrame
    bad_rows: pd.DataFrame
    hourly: pd.DataFrame  # by pair and hour of the day: samples per interval, and quantiles of travel time
    figures: Figures
    local_slot_ms: np.ndarray


def commissioning_of(
    plan: dict[str, Any],
    found: Measurement,
    figures: Figures,
    timed: PairsToTime,
    paths: list[list[int]],
    tally: RowTally,
    options: dict[str, Any],
) -> Commissioning:
    """Return the results of a match, given the summary of its plan."""
    deployment, activity = found.deployment, figures.activity
    site_verdicts = judge_sites(found, figures)
    sites = _joined(deployment.sites, ["site_id", "name", "radius_m"], site_verdicts, figures.sites)
    pairs = _joined(
        deployment.pairs, _PLANNED_COLUMNS, judge_pairs(found, figures, site_verdicts), figures.pairs
    )
    pairs.loc[pairs["samples"] < options["min_samples"], ["mean_s", "median_s"]] = np.nan
    segments, pairs = pairs[deployment.is_segment], _with_unusable(pairs, timed.unusable)
    tables = TimeTables(found, options["min_samples"])
    trips, withheld_trips = site_trips(found)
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
        "files": tally.files,
        "rows": tally.rows,
        "used_rows": tally.used,
        "bad_rows": tally.bad.total(),
        "bad_rows_by_reason": dict(tally.bad.most_common()),
        "unknown_reader_rows": tally.unknown,
        "unknown_readers": tally.unknown_readers,
        "passages": len(found.passages),
        "samples": len(found.kept),
        "withheld_samples": len(found.kept) - int(tables.intervals["samples"].sum()),
        "site_trips": int(trips["trips"].sum()),
        "withheld_site_trips": withheld_trips,
        "filtered": {name: int(pairs[name].sum()) for name in _FILTERS},
        "match_rate": None if np.isnan(figures.match_rate) else round(figures.match_rate, 5),
        "planned_match_rate": _planned_match_rate(plan.get("options") or {}, deployment.pairs),
        "verdicts": {
            "sites": _verdict_counts(sites),
            "segments": _verdict_counts(segments),
            "pairs": _verdict_counts(pairs),
        },
        "silent_sites": _flagged(sites, "silent"),
        "weak_sites": _flagged(sites, "weak"),
        "clock_offsets_s": sites.set_index("site_id")["clock_offset_s"].dropna().to_dict(),
        "sites": _records(sites),
        "segments": _records(segments),
        "pairs": _records(pairs),
        "warnings": [*timed.warnings, *tally.warnings, *_warnings(found, figures, sites)],
        "options": {
            name: value.name if isinstance(value, Path) else value for name, value in options.items()
        },
    }
    if summary["withheld_samples"] > _MOST_WITHHELD * summary["samples"]:
        summary["warnings"].append(
            f"{summary['withheld_samples']:,} of {summary['samples']:,} samples are withheld, as their "
            f"intervals have fewer than {options['min_samples']}: lengthen --interval, or give "
            "--min-samples 1 for a test drive."
        )
    bad_rows = pd.DataFrame(tally.bad_rows, columns=["file", "row", "reason"])
    return Commissioning(
        summary,
        sites,
        segments,
        pairs,
        tables.of_pairs(),
        tables.of_paths(paths),
        tables.of_journeys(timed.journeys),
        trips,
        bad_rows.sort_values(["file", "row"]),
        _hourly(tables.intervals, found, figures),
        figures,
        found.calendar.local_ms(activity.slot * SLOT_MS),
    )


def _joined(planned: GeoDataFrame, names: list[str], *measured: pd.DataFrame) -> GeoDataFrame:
    table = rounded(pd.concat([planned.reindex(columns=names), *measured], axis=1))
    return GeoDataFrame(table, geometry=planned.geometry.array)


def _with_unusable(pairs: GeoDataFrame, unusable: dict[Ends, str]) -> GeoDataFrame:
    if not unusable:
        return pairs
    zeros = dict.fromkeys(pairs.select_dtypes(np.int64), 0)
    rows = [
        {"segment_id": "_".join(ends), "from_site": ends[0], "to_site": ends[1], "notes": reason}
        | {"name": "", "verdict": "fail", "flags": "no site", **zeros}
        for ends, reason in unusable.items()
    ]
    return pd.concat([pairs, pd.DataFrame(rows)], ignore_index=True)


def _planned_match_rate(options: dict[str, Any], pairs: pd.DataFrame) -> float | None:
    """Return the rate that the plan assumed: its option's, or with a history the mean of its pairs'."""
    known = pairs.reindex(columns=["samples_expected", "volume_vph"]).dropna().sum()
    if not options.get("history") or not known["volume_vph"] > 0:
        return options.get("match_rate")
    return round(known["samples_expected"] / known["volume_vph"] * 60 / options["interval_min"], 5)


def _hourly(times: pd.DataFrame, found: Measurement, figures: Figures) -> pd.DataFrame:
    """Return the interval means by time of day, over all days, with the samples per interval."""
    of_day_ms = found.calendar.local_ms(times["interval_ms"].to_numpy(np.int64)) % (24 * HOUR_MS)
    keys = [times["pair"], pd.Series((of_day_ms + found.interval_ms / 2) / HOUR_MS, name="hour")]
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


def _verdict_counts(frame: pd.DataFrame) -> dict[str, int]:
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
        f"Clock offset at {sites['site_id'][site]}: {'up to ' * clock.varies}{duration(clock.fast_s)} "
        f"{'fast' if clock.fast_s > 0 else 'slow'}, {'' if clock.corrected else 'not '}corrected."
        for site, clock in sorted(found.clocks.items())
        if clock.source != GIVEN
    ]
    phases = found.deployment.sites.reindex(columns=["phase"])["phase"]
    if (latest := phases[sites["passages"] > 0].max()) < phases.max():
        warnings.append(
            f"No reader after phase {latest:.0f} is in the logs. If those are not installed yet, run "
            "`bluesite check` on the installed sites, which pairs them anew, and match against its folder."
        )
    if stray := figures.activity.stray_passages:
        warnings.append(f"{stray:,} passages are dated days away from all others: check the readers' clocks.")
    if found.kept.empty:
        warnings.append(
            "No device was matched along any pair: check that the logs cover the same hours, and that all "
            "readers write addresses the same way."
        )
    if unmeasured := int(np.isnan(found.deployment.length_m).sum()):
        warnings.append(
            f"{unmeasured:,} pairs have no length, so --min-speed and --max-speed do not apply to them."
        )
    if (figures.match_rate or 0) > 1:
        warnings.append(
            "There are more samples than the plan has vehicles, so its volumes are too low: add counts."
        )
    return warnings
