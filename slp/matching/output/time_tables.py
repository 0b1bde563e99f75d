"""The tables of times and trips, under the plan's ids, without the rows that would describe one device."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from field.logs.calendar import MINUTE_MS
from field.logs.measure import Measurement
from field.logs.site_trips import count_site_trips
from field.logs.travel_times import along_path
from slp.matching.pairs_to_time import Journey

TIME_COLUMNS = [
    "from_site", "to_site", "interval_start", "samples", "mean_s", "median_s", "cov", "segment_id",
    "interval_min",
]  # fmt: skip
PATH_COLUMNS = [
    "path", "name", "from_site", "to_site", "length_m", "interval_start", "samples", "mean_s",
    "direct_samples", "direct_mean_s",
]  # fmt: skip
JOURNEY_COLUMNS = ["name", "direction", *(name for name in PATH_COLUMNS if name != "name")]
# Where a trip began and ended says more about a person than how long it took.
LEAST_DEVICES = 5
_DECIMALS = {"cov": 4, "vehicle_cov": 4, "match_rate": 5, "matched_share": 4, "detection_rate": 3}


class TimeTables:
    """`intervals` are the measured ones with at least `min_samples`; every table is made from those."""

    def __init__(self, found: Measurement, min_samples: int) -> None:
        self._found, self._min_samples = found, min_samples
        self.intervals = found.times[found.times["samples"] >= min_samples].reset_index(drop=True)

    def of_pairs(self) -> pd.DataFrame:
        ids = self._found.deployment.pairs[["from_site", "to_site", "segment_id"]].iloc[
            self.intervals["pair"]
        ]
        times = pd.concat([ids.reset_index(drop=True), self._dated(self.intervals)], axis=1)
        return rounded(times.assign(interval_min=self._found.interval_ms / MINUTE_MS)[TIME_COLUMNS])

    def of_paths(self, paths: Sequence[list[int]]) -> pd.DataFrame:
        return _stacked([self._along(path) for path in paths], PATH_COLUMNS)

    def of_journeys(self, journeys: Sequence[Journey]) -> pd.DataFrame:
        tables = [self._along(x.pairs).assign(name=x.name, direction=x.direction) for x in journeys]
        return _stacked(tables, JOURNEY_COLUMNS)

    def _along(self, path: list[int]) -> pd.DataFrame:
        found = self._found
        parts = found.deployment.pairs.iloc[path]
        sites = [parts["from_site"].iloc[0], *parts["to_site"]]
        times = along_path(path, found.kept, self.intervals, found.calendar, found.interval_ms)
        times.loc[times["direct_samples"] < self._min_samples, ["direct_samples", "direct_mean_s"]] = (
            0,
            np.nan,
        )
        return self._dated(times.dropna(subset=["mean_s", "direct_mean_s"], how="all")).assign(
            path=" > ".join(sites),
            name=", ".join(name for name in parts["name"].dropna().unique() if name),
            from_site=sites[0],
            to_site=sites[-1],
            length_m=parts["length_m"].sum(min_count=len(path)),
        )

    def _dated(self, table: pd.DataFrame) -> pd.DataFrame:
        return table.assign(interval_start=self._found.calendar.iso(table["interval_ms"].to_numpy(np.int64)))


def site_trips(found: Measurement) -> tuple[pd.DataFrame, int]:
    """Return `trips` by `from_site` and `to_site`, the commonest first, and how many trips are withheld."""
    counts, ids = count_site_trips(found.passages, found.deployment), found.deployment.sites["site_id"].array
    shown = counts[counts["devices"] >= LEAST_DEVICES].sort_values("trips", ascending=False, kind="stable")
    columns = {
        "from_site": ids[shown["first"]],
        "to_site": ids[shown["last"]],
        "trips": shown["trips"].to_numpy(),
    }
    return pd.DataFrame(columns), int(counts["trips"].sum() - shown["trips"].sum())


def rounded(table: pd.DataFrame) -> pd.DataFrame:
    return table.round({name: _DECIMALS.get(name, 2) for name in table.select_dtypes(float)})


def _stacked(tables: list[pd.DataFrame], columns: list[str]) -> pd.DataFrame:
    return rounded(pd.concat(tables, ignore_index=True)[columns]) if tables else pd.DataFrame(columns=columns)
