"""From detections to timed trips: clocks, passages, matches and filters, in that order."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from field.core.geometry import Floats
from field.logs import clocks
from field.logs.calendar import Calendar
from field.logs.deployment import Deployment
from field.logs.filters import Fate, SpeedLimits
from field.logs.host_clock import errors_against_host_s
from field.logs.passages import Detections, Passages
from field.logs.travel_times import by_interval
from field.logs.trips import match_trips

GIVEN, HOST, TRAFFIC = "given", "host", "traffic"


@dataclass(frozen=True)
class ReaderClock:
    """How fast a site's clock is, and how that is known. One that `varies` has its largest error here."""

    fast_s: float
    source: str
    corrected: bool
    varies: bool = False


@dataclass(frozen=True)
class Measurement:
    """`trips` has every match with its fate, `kept` those that count, `times` their figures by interval."""

    deployment: Deployment
    calendar: Calendar
    interval_ms: int
    passages: Passages
    clocks: dict[int, ReaderClock]
    trips: pd.DataFrame
    kept: pd.DataFrame
    times: pd.DataFrame


def set_known_clocks(
    detections: Detections, given_s: Floats, ahead_s: Floats | None, correct: bool
) -> dict[int, ReaderClock]:
    """Take out of the times, in place, the errors that the user gave or the host's clock shows."""
    site, time_ms = detections.site, detections.time_ms
    found = {
        int(row): ReaderClock(float(given_s[row]), GIVEN, True) for row in np.flatnonzero(~np.isnan(given_s))
    }
    if ahead_s is not None:
        error_s = np.nan_to_num(errors_against_host_s(site, time_ms, ahead_s), copy=False)
        error_s[~np.isnan(given_s)[site]] = 0
        spans_s = pd.Series(error_s).groupby(site).agg(["min", "median", "max"])
        for row, low, middle, high in spans_s.itertuples():
            if low or high:
                varies = high - low > max(10, 0.1 * abs(middle))
                found[row] = ReaderClock(max(low, high, key=abs) if varies else middle, HOST, correct, varies)
        if correct:
            time_ms -= np.round(error_s * 1000).astype(np.int64)
    if not np.isnan(given_s).all():
        time_ms -= np.round(np.nan_to_num(given_s) * 1000).astype(np.int64)[site]
    return found


def measure(
    passages: Passages,
    deployment: Deployment,
    calendar: Calendar,
    known: dict[int, ReaderClock],
    *,
    interval_ms: int,
    limits: SpeedLimits,
    correct_clocks: bool,
) -> Measurement:
    """Return the trips on each pair, after looking in the traffic for clocks that are still wrong."""
    given = {site for site, clock in known.items() if clock.source == GIVEN}

    def allowed(errors: list[clocks.ClockError]) -> list[clocks.ClockError]:
        return [replace(error, sure=error.sure and error.site not in given) for error in errors]

    steady = allowed(clocks.find_clock_errors(passages, deployment))
    steadied = clocks.corrected(passages, steady)
    # Among many days, a few look doubtful by chance.
    daily = [error for error in allowed(clocks.find_daily_errors(steadied, deployment)) if error.sure]
    if correct_clocks:
        passages = clocks.corrected(steadied, daily)
    del steadied
    found = _with_traffic_errors(known, steady, daily, correct_clocks)
    trips = match_trips(passages, deployment, limits, _out_of_order(found, deployment))
    kept = trips[trips["fate"] == Fate.KEPT].drop(columns="fate")
    kept["interval_ms"] = calendar.interval_start_ms(kept["start_ms"].to_numpy(), interval_ms)
    return Measurement(deployment, calendar, interval_ms, passages, found, trips, kept, by_interval(kept))


def _out_of_order(errors: dict[int, ReaderClock], deployment: Deployment) -> list[int]:
    """Return the sites whose uncorrected error could put their passages before or after a neighbour's."""
    return [
        site
        for site, clock in errors.items()
        if not clock.corrected
        and not (abs(clock.fast_s) < deployment.planned_s[deployment.touching(site)]).all()
    ]


def _with_traffic_errors(
    known: dict[int, ReaderClock],
    steady: list[clocks.ClockError],
    daily: list[clocks.ClockError],
    correct: bool,
) -> dict[int, ReaderClock]:
    found = dict(known)
    for error in steady:
        if error.site not in known or known[error.site].corrected:
            found[error.site] = ReaderClock(error.fast_s, TRAFFIC, correct and error.sure)
    throughout_s = {error.site: error.fast_s for error in steady if error.sure}
    for error in daily:
        earlier = found.get(error.site, ReaderClock(0.0, TRAFFIC, correct))
        fast_s = max(earlier.fast_s, throughout_s.get(error.site, 0.0) + error.fast_s, key=abs)
        found[error.site] = replace(earlier, fast_s=fast_s, varies=True)
    return found
