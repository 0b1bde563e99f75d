"""Find a reader's clock error from the time at which the host received each row."""

import numpy as np
import pandas as pd

from field.core.geometry import Floats, Ints
from field.logs.calendar import HOUR_MS

_BLOCK_MS = HOUR_MS // 4
_LEAST_ROWS = 3
# Delays that differ by more than this come from uploads in batches, and say little about the clock.
_PROMPT_S = 15.0
# Errors below this cannot be told from network delay.
_LEAST_ERROR_S = 4.0
_ZONE_STEP_S, _ZONE_SLACK_S, _WIDEST_ZONE_S = 1800.0, 60.0, 14 * 3600.0


def errors_against_host_s(site: Ints, time_ms: Ints, ahead_s: Floats) -> Floats:
    """Return how fast the reader's clock was at each row, given how far it was `ahead_s` of the host's.

    The error is the median over a quarter of an hour, so it follows drift and resets. What all readers share
    is taken for network delay or the host's time zone. It is NaN at a reader that never reports promptly.
    """
    error_s = np.full(len(site), np.nan)
    known = np.flatnonzero(~np.isnan(ahead_s))
    if not len(known):
        return error_s
    block = (time_ms[known] - (ahead_s[known] * 1000).astype(np.int64)) // _BLOCK_MS
    block -= block.min()
    blocks = int(block.max()) + 1
    cell, keys = pd.factorize(site[known].astype(np.int64) * blocks + block, sort=True)
    del block
    ahead = pd.Series(ahead_s[known]).groupby(cell)
    median_s = ahead.median()
    scatter_s = pd.Series(np.abs(ahead_s[known] - median_s.to_numpy()[cell])).groupby(cell).median()
    reader = keys // blocks
    enough = ahead.size() >= _LEAST_ROWS
    is_prompt = scatter_s <= _PROMPT_S / 3
    mostly_prompt = is_prompt.astype(float).where(enough).groupby(reader).transform("mean") >= 0.5
    trusted = median_s.where(enough & is_prompt & mostly_prompt)
    trusted = trusted.groupby(reader).ffill().groupby(reader).bfill()
    if trusted.notna().any():
        trusted -= _shared_s(trusted.groupby(reader).median().dropna().to_numpy())
        # Judged by the hour, so that an error near the limit is not switched on and off.
        steady = trusted.groupby([reader, keys % blocks // 4]).transform("median")
        error_s[known] = trusted.mask(
            np.maximum(steady.abs(), trusted.abs() / 2) < _LEAST_ERROR_S, 0
        ).to_numpy()[cell]
    return error_s


def _shared_s(readers_s: Floats) -> float:
    """Return the difference from the host that is no reader's fault."""
    middle_s = min((float(np.quantile(readers_s, 0.5, method=side)) for side in ("lower", "higher")), key=abs)
    zone_s = round(middle_s / _ZONE_STEP_S) * _ZONE_STEP_S
    is_zone = abs(zone_s) <= _WIDEST_ZONE_S and abs(middle_s - zone_s) <= _ZONE_SLACK_S
    most_agree = np.mean(np.abs(readers_s - middle_s) < _LEAST_ERROR_S) >= 0.5
    if most_agree and abs(middle_s) <= _WIDEST_ZONE_S + _ZONE_SLACK_S:
        return middle_s
    return zone_s if is_zone else 0.0
