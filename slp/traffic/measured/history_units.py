"""Turn a history's values into seconds, once the lengths of its segments are known."""

import numpy as np
import pandas as pd

from slp.formats.measurements.history import KPH, MPH, SECONDS, UNSTATED_SPEED, UNSTATED_TIME
from slp.formats.roads.models.common import METRES_PER
from slp.formats.tables.columns import listed
from slp.graph import Network
from slp.traffic.measured.history_segments import HistorySegments

_FASTEST_MPS = 70.0
# Mean speeds are below the limit; miles an hour taken for kilometres would be under half of it.
_LEAST_SHARE_OF_LIMIT = 0.55


def in_seconds(
    means: pd.Series, unit: str, network: Network, segments: HistorySegments, name: str
) -> tuple[pd.Series, str, list[str]]:
    """Return each segment's mean travel time, words for how its values were read, and any warnings."""
    link_m, limit_kph = network.links["length_m"].to_numpy(), network.links["speed_kph"].to_numpy()
    first = [sides[0] for sides in segments.stretches.values()]
    on_roads_m = pd.Series([link_m[side.links] @ side.shares for side in first], index=means.index)
    length_m = pd.Series(segments.length_m, dtype=float).reindex(means.index).fillna(on_roads_m)
    warnings, words = [], "travel time"
    if unit == UNSTATED_SPEED:
        share = (3600 / means / [np.mean(limit_kph[side.links]) for side in first]).median()
        unit = MPH if share < _LEAST_SHARE_OF_LIMIT else KPH
        warnings.append(f"Speeds in {name} were taken to be in {unit}: if not, set --speed-unit.")
    if unit == UNSTATED_TIME and (length_m / means).median() > _FASTEST_MPS:
        means, words = means * 60, "travel time in minutes"
        warnings.append(f"Travel times in {name} are too short for seconds, and were read as minutes.")
    elif unit not in (SECONDS, UNSTATED_TIME):
        length_m = pd.Series(segments.stated_m, dtype=float).reindex(means.index).fillna(length_m)
        means = means * length_m / METRES_PER["mi" if unit == MPH else "km"]
        words = f"speed ({unit}); travel time is length over speed"
    if len(too_fast := means.index[length_m / means > _FASTEST_MPS]):
        warnings.append(
            f"{len(too_fast):,} segments in {name} are driven at over {3.6 * _FASTEST_MPS:.0f} km/h "
            f"({listed(too_fast)}): check their positions and the unit of the travel times."
        )
    return means, words, warnings
