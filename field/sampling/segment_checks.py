"""Whether a segment gives enough samples, and how much the size of the zones blurs its times."""

import math
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd

from field.core.geometry import Flags, Floats
from field.radio.link_budget import FIELD_DETECTION_CHANCE, Radio
from field.sampling.sample_size import (
    Sampling,
    chance_of_enough,
    expected_samples,
    mean_for_chance,
    required_samples,
)

# Stands in where neither the segment nor the user gives a coefficient of variation.
ASSUMED_COV = 0.15
# Log-normal doubt in an assumed match rate: nine times in ten it is within a factor of 2.3.
MATCH_RATE_SIGMA = 0.5
_LONGEST_INTERVAL_MIN = 60.0
_RELIABLE_CHANCE = 0.9
_WORST_TIMING_WARNS = 0.5
_LEAST_KNOWN_BIAS = 0.05
_WEAK_ENDS = 0.85


def usable(segments: pd.DataFrame, sampling: Sampling, radio: Radio) -> Flags:
    """Return, quickly, where `check_segments` would not say `fail`."""
    *_, interval_min = _samples(segments, sampling, radio)
    too_short = _zones_meet(_values(segments, "length_m"), radio)
    return ~(_starved(interval_min, sampling) | too_short | _mixed(_values(segments, "route_bias"), sampling))


def samples_chance(segments: pd.DataFrame, sampling: Sampling, radio: Radio, log_sigma: Any = 0.0) -> Floats:
    """Return the chance of enough samples in one interval; 0 where the volume is unknown.

    It is averaged over a log-normal doubt in the number of matches, with `log_sigma` for all or for each.
    """
    required, expected, _ = _samples(segments, sampling, radio)
    if not np.any(log_sigma):
        return np.nan_to_num(chance_of_enough(required, expected))
    # Equally likely factors. Gauss-Hermite nodes would be too far apart for so steep a curve.
    quantiles = [NormalDist().inv_cdf((step + 0.5) / 15) for step in range(15)]
    chances = [chance_of_enough(required, expected * np.exp(z * np.asarray(log_sigma))) for z in quantiles]
    return np.nan_to_num(np.mean(chances, axis=0))


def check_segments(segments: pd.DataFrame, sampling: Sampling, radio: Radio) -> Any:
    """Return the segments with their sample sizes, timing error, `verdict` and `notes`.

    It reads `length_m`, `volume_vph` (passing both ends), `cov`, and `from_time_s` and `to_time_s` (in each
    end's zone). `route_bias` is the share by which traffic on other roads between the two sites
    changes the mean time. Whatever needs a missing value is skipped. A measured `match_rate`, where a
    segment has one, replaces the usual one.

    `samples_chance` is that of reaching `samples_required` in one interval. `interval_needed_min` reaches
    it on average, and `interval_reliable_min` nine times in ten. `timing_error` (a standard deviation) and
    `timing_error_worst` are shares of one vehicle's travel time.
    """
    required, expected, interval_min = _samples(segments, sampling, radio)
    length_m = _values(segments, "length_m")
    with np.errstate(all="ignore"):
        reliable_min = interval_min * mean_for_chance(required, _RELIABLE_CHANCE) / required
        worst = 2 * radio.radius_m / length_m
    bias = _values(segments, "route_bias")
    fails = _starved(interval_min, sampling) | _zones_meet(length_m, radio) | _mixed(bias, sampling)
    warns = ~(interval_min <= sampling.interval_min) | (worst > _WORST_TIMING_WARNS)
    figures = pd.DataFrame(
        {
            "samples_required": required,
            "samples_expected": expected,
            "samples_chance": chance_of_enough(required, expected),
            "interval_needed_min": interval_min,
            "interval_reliable_min": reliable_min,
            # Each detection is anywhere in a zone: two uniform errors of ±R.
            "timing_error": worst / math.sqrt(6),
            "timing_error_worst": worst,
        }
    ).replace(np.inf, np.nan)
    notes = [
        " ".join(filter(None, [_sample_note(row, ends, sampling), _timing_note(length, radio)]))
        for row, ends, length in zip(
            figures.itertuples(), _end_quality(segments, radio), length_m, strict=True
        )
    ]
    for row in np.flatnonzero(_mixed(bias, sampling)):
        notes[row] += (
            " Both readers also hear traffic that takes another road between them, which would put the mean "
            f"time out by about {abs(bias[row]):.0%}: move one of them away from that road."
        )
    return segments.assign(
        **{name: values.to_numpy() for name, values in figures.items()},
        verdict=pd.array(np.select([fails, warns], ["fail", "warn"], "pass"), dtype="str"),
        notes=pd.array(notes, dtype="str"),
    )


def _values(segments: pd.DataFrame, name: str) -> Floats:
    if name not in segments:
        return np.full(len(segments), np.nan)
    return segments[name].to_numpy(dtype=float, na_value=np.nan)


def _end_quality(segments: pd.DataFrame, radio: Radio) -> Floats:
    """Return the matches as a share of those between two typical sites, which the match rate describes."""
    ends = [radio.detection_chance(_values(segments, name)) for name in ("from_time_s", "to_time_s")]
    return np.nan_to_num(np.array(ends) / FIELD_DETECTION_CHANCE, nan=1.0).prod(axis=0)


def _samples(segments: pd.DataFrame, sampling: Sampling, radio: Radio) -> tuple[Any, Floats, Floats]:
    """Return the samples required, those expected in one interval, and the minutes that they take."""
    cov = np.nan_to_num(_values(segments, "cov"), nan=ASSUMED_COV)
    if sampling.vehicle_cov is not None:
        cov = np.full(len(segments), sampling.vehicle_cov)
    required = required_samples(np.clip(cov, 0, 100), sampling)
    volume_vph = np.maximum(_values(segments, "volume_vph"), 0)
    against_usual = np.nan_to_num(_values(segments, "match_rate") / sampling.match_rate, nan=1.0)
    expected = expected_samples(volume_vph, sampling) * against_usual * _end_quality(segments, radio)
    with np.errstate(divide="ignore", over="ignore"):
        return required, expected, sampling.interval_min * (required / expected)


def _starved(interval_min: Any, sampling: Sampling) -> Any:
    return interval_min > max(_LONGEST_INTERVAL_MIN, sampling.interval_min)


def _mixed(bias: Floats, sampling: Sampling) -> Any:
    """No number of samples makes up for a bias, so it may take only half of the allowed error."""
    return np.abs(bias) > np.maximum(sampling.error / 2, _LEAST_KNOWN_BIAS)


def _zones_meet(length_m: Any, radio: Radio) -> Any:
    return length_m <= 2 * radio.radius_m


def _sample_note(row: Any, end_quality: float, sampling: Sampling) -> str:
    if math.isnan(row.samples_expected):
        return "Its volume is unknown, so the samples cannot be predicted: supply a count."
    if math.isnan(row.interval_needed_min):
        return "No vehicle is expected to be heard at both ends: choose two sites on one flow of traffic."
    count = (
        f"About {math.floor(row.samples_expected * 10) / 10:g} samples are expected in "
        f"{sampling.interval_min:g} min and {row.samples_required} are needed"
    )
    if row.interval_needed_min <= sampling.interval_min:
        if row.samples_chance >= _RELIABLE_CHANCE:
            return f"{count}."
        return (
            f"{count}; {row.samples_chance:.0%} of intervals will have them, "
            f"or 90% of {math.ceil(row.interval_reliable_min)} min intervals."
        )
    remedy = f"report every {math.ceil(row.interval_needed_min)} min"
    if _starved(row.interval_needed_min, sampling):
        remedy = (
            f"that takes {row.interval_needed_min / 60:,.1f} hours, so choose a busier road or allow "
            "a larger error"
        )
    if end_quality < _WEAK_ENDS:
        remedy += (
            f"; more antenna gain would win back the {1 - end_quality:.0%} lost to short times in the zones"
        )
    return f"{count}: {remedy}."


def _timing_note(length_m: float, radio: Radio) -> str:
    if not 2 * radio.radius_m > _WORST_TIMING_WARNS * length_m:
        return ""
    remedy = (
        f"put the sites at least {math.ceil(2 * radio.radius_m / _WORST_TIMING_WARNS)} m apart, "
        "or use less antenna gain."
    )
    if _zones_meet(length_m, radio):
        return (
            f"At {length_m:.0f} m it is so short that the two zones can meet, and times mean nothing: "
            f"{remedy}"
        )
    return (
        "The size of the zones can put one vehicle's time out by "
        f"{2 * radio.radius_m / length_m:.0%}: {remedy}"
    )
