"""Say of each installed site and pair whether it delivers, and what to do if it does not."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from field.logs.activity import SLOT_MS
from field.logs.calendar import MINUTE_MS
from field.logs.figures import Figures
from field.logs.measure import GIVEN, HOST, Measurement, ReaderClock

_WEAK_SHARE = 0.5  # of what the other readers achieve
_QUIET_SHARE = 0.4
_LEAST_EXPECTED = 20
_MANY_FILTERED = 0.35
_LONGEST_INTERVAL_MIN = 60.0
_ORDER = ("pass", "warn", "fail")
_IMPROVE_RECEPTION = (
    "check the antenna, its cable and its view of the road, then try a higher mount or more gain"
)


@dataclass(frozen=True)
class Finding:
    verdict: str
    flag: str
    note: str


def judge_sites(found: Measurement, figures: Figures) -> pd.DataFrame:
    """Return each site's `verdict`, `flags` and `notes`."""
    yields = figures.pairs["samples_seen"] / figures.pairs["samples_predicted"].where(lambda x: x > 0)
    findings = []
    for site, row in enumerate(figures.sites.itertuples()):
        if not row.passages:
            note = (
                "The reader is silent: the logs have no row from it. Check its power, its connection, "
                "and that it logs under this site's id."
            )
            findings.append([Finding("fail", "silent", note)])
            continue
        own = [
            _outage(site, found, figures),
            _weakness(site, row, found, figures, yields),
            _clock(found.clocks[site], site, found) if site in found.clocks else None,
        ]
        findings.append([finding for finding in own if finding])
    return _frame(findings, "The reader works.")


def judge_pairs(found: Measurement, figures: Figures, sites: pd.DataFrame) -> pd.DataFrame:
    """Return each pair's `verdict`, `flags` and `notes`, given those of the sites."""
    deployment, findings = found.deployment, []
    ids, flags = deployment.sites["site_id"].tolist(), sites["flags"].str.split(", ").tolist()
    rows = figures.pairs.itertuples()
    for row, remark, *ends in zip(
        rows, deployment.pairs["remark"], deployment.start, deployment.end, strict=True
    ):
        if silent := [ids[site] for site in ends if "silent" in flags[site]]:
            note = f"It has no samples, since nothing was logged at {' or '.join(silent)}: repair that first."
            findings.append([Finding("fail", "silent end", note)])
            continue
        faulty = [ids[site] for site in ends if {"weak", "outage"} & set(flags[site])]
        own = [_sample_count(row, found.interval_ms / MINUTE_MS, faulty)]
        own += [
            Finding("warn", "clock", f"Its times are in doubt until the clock at {ids[site]} is checked.")
            for site in ends
            if site in found.clocks and not found.clocks[site].corrected
        ]
        if remark:
            own.append(Finding("warn", "no path", remark))
        # Among many readers, other routes between two are usual, and harmless while enough samples remain.
        has_usual_detours = not deployment.is_segment[row.Index] and row.samples_seen >= row.samples_required
        filtered = row.stopped + row.too_fast + (0 if has_usual_detours else row.detour)
        if filtered >= _LEAST_EXPECTED and filtered > _MANY_FILTERED * (filtered + row.samples):
            note = (
                f"{filtered / (filtered + row.samples):.0%} of its matches were filtered out: look for a car "
                "park, a second route or a footpath between the sites, and move a reader past it."
            )
            own.append(Finding("warn", "many filtered", note))
        findings.append(own)
    return _frame(findings, "")


def duration(seconds: float) -> str:
    """Return a length of time in the unit that suits it."""
    for unit, size, least in (("days", 86_400, 2), ("h", 3600, 1), ("min", 60, 10)):
        if abs(seconds) >= size * least:
            return f"{abs(seconds) / size:,.1f}".removesuffix(".0") + f" {unit}"
    return f"{abs(seconds):.0f} s"


def _frame(findings: list[list[Finding]], all_well: str) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "verdict": [max((x.verdict for x in own), key=_ORDER.index, default="pass") for own in findings],
            "flags": [", ".join(dict.fromkeys(x.flag for x in own if x.flag)) for own in findings],
            "notes": [" ".join(x.note for x in own) or all_well for own in findings],
        }
    )


def _outage(site: int, found: Measurement, figures: Figures) -> Finding | None:
    down = figures.activity.down[site]
    if not down.any():
        return None
    starts = np.flatnonzero(down & ~np.r_[False, down[:-1]])
    since = found.calendar.iso(figures.activity.slot[starts[[0, -1]]] * SLOT_MS)
    first, last = (text[:16].replace("T", " ") for text in since)
    if down[-1]:
        note = f"The reader has been silent since {last}: check its power and its connection."
        return Finding("fail", "outage", note)
    spells = f"from {first}" if len(starts) == 1 else f"in {len(starts)} spells, the first from {first}"
    note = (
        f"The reader was silent for {duration(down.sum() * SLOT_MS / 1000)} {spells}, while the others heard "
        "traffic: unless it was not yet installed, check its power and its connection."
    )
    return Finding("warn", "outage", note)


def _weakness(site: int, row: Any, found: Measurement, figures: Figures, yields: pd.Series) -> Finding | None:
    if not math.isnan(row.detection_rate):
        others = figures.sites["detection_rate"].drop(site).dropna()
        usual = others.median() if len(others) else 0.8
        if row.detection_rate >= _WEAK_SHARE * usual:
            return None
        note = (
            f"The reader is weak: it heard {row.detection_rate:.0%} of the devices that drove between the "
            f"sites on either side, where {usual:.0%} is usual. Unless those take another road, "
            f"{_IMPROVE_RECEPTION}."
        )
        return Finding("warn", "weak", note)
    deployment, alive = found.deployment, figures.sites["passages"].to_numpy() > 0
    working = np.flatnonzero(alive[deployment.start] & alive[deployment.end])
    own = np.intersect1d(deployment.touching(site), working)
    others = yields[np.setdiff1d(working, own)].dropna()
    usual = others.median() if len(others) else 1.0
    intervals = figures.activity.in_peak.sum() * SLOT_MS / found.interval_ms
    is_clear = row.samples_predicted * usual * intervals >= _LEAST_EXPECTED
    # A neighbour that is known to be weak, or whose clock is wrong, explains the loss already.
    neighbours = np.setdiff1d(np.r_[deployment.start[own], deployment.end[own]], site)
    rates = figures.sites["detection_rate"]
    explained = (rates[neighbours] < _WEAK_SHARE * rates.median()).all() or any(
        not found.clocks[other].corrected for other in (site, *neighbours) if other in found.clocks
    )
    if not is_clear or explained or not yields[own].max() < _QUIET_SHARE * usual:
        return None
    note = (
        f"The reader may be weak: its pairs give {row.samples_seen / row.samples_predicted:.0%} of the "
        f"predicted samples, where {usual:.0%} is usual. Unless the road is quieter than planned, "
        f"{_IMPROVE_RECEPTION}."
    )
    return Finding("warn", "weak", note)


def _clock(clock: ReaderClock, site: int, found: Measurement) -> Finding:
    error = f"{'up to ' * clock.varies}{duration(clock.fast_s)} {'fast' if clock.fast_s > 0 else 'slow'}"
    if clock.source == GIVEN:
        return Finding("pass", "", f"Its clock was taken to be {error}, as --readers says.")
    deployment = found.deployment
    own = deployment.touching(site)
    neighbours = deployment.sites["site_id"][
        np.setdiff1d(np.r_[deployment.start[own], deployment.end[own]], site)
    ]
    if clock.source == HOST:
        seen = f"Its clock is {error} against the host's"
    else:
        against = f"that of {neighbours.iloc[0]}" if len(neighbours) == 1 else "its neighbours'"
        seems = "is" if clock.corrected else "may be"
        seen = f"Judged by the traffic, its clock {seems} {error} against {against}"
    if clock.corrected:
        return Finding("warn", "clock", f"{seen}; the times were corrected. Set it from NTP or GPS.")
    if clock.source != HOST:
        seen += ", though a queue can look the same"
    return Finding(
        "warn",
        "clock",
        f"{seen}; the times were not corrected. Check the clock, and give any error as clock_offset_s in "
        "--readers.",
    )


def _sample_count(row: Any, interval_min: float, faulty_ends: list[str]) -> Finding:
    predicted = (
        "" if math.isnan(row.samples_predicted) else f", against {row.samples_predicted:.1f} predicted"
    )
    count = (
        f"In the busiest hour it had {math.floor(row.samples_seen * 10) / 10:g} samples per "
        f"{interval_min:g} min{predicted}; {row.samples_required} are needed"
    )
    if row.samples_seen >= row.samples_required:
        return Finding("pass", "", f"{count}.")
    needed_min = interval_min * row.samples_required / row.samples_seen if row.samples_seen else math.inf
    starved = needed_min > max(_LONGEST_INTERVAL_MIN, interval_min)
    if faulty_ends:
        remedy = f"repair the reader at {' and '.join(faulty_ends)} first"
    elif not row.samples:
        remedy = (
            "check that both readers stand where planned, on one flow of traffic, and that their clocks agree"
        )
    elif starved:
        remedy = (
            "even an hour is too short, so add antenna gain, accept a larger error or choose a busier road"
        )
    else:
        remedy = f"report every {math.ceil(needed_min)} min"
    return Finding("fail" if starved else "warn", "few samples", f"{count}: {remedy}.")
