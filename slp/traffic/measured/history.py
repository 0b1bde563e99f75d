"""Give links the travel time, COV and prediction error that a history shows."""

from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from slp.errors import InputError
from slp.formats.measurements.history import SECONDS, Readings, read_history
from slp.formats.tables.columns import listed
from slp.formats.tables.validity import INVALID_WORDS
from slp.graph import Floats, Ints, Network, Reading
from slp.options.reading import ReadOptions
from slp.options.traffic import TrafficOptions
from slp.progress import log
from slp.traffic.measured.conflation import Stretch
from slp.traffic.measured.history_segments import HistorySegments, locate_segments
from slp.traffic.measured.history_statistics import DayGrid, weekday_of
from slp.traffic.measured.history_units import in_seconds
from slp.traffic.path_volume import JOINING_M, passing_along

LEAST_TO_SCALE_BY = 10
_WEEKDAYS = {"weekdays": range(5), "weekends": range(5, 7), "all": range(7)}
_MOST_IDS_NAMED = 100_000
_IN_UTC = "The history's times are in UTC, and so is the window: set --time-zone for local time."


@dataclass(frozen=True)
class Summary:
    """What a history says of each segment on the network.

    `table` is indexed by segment id, with `readings`, `mean_s`, `cov`, `prediction_error` and
    `samples_per_hour` in the window. Windows are minutes after midnight.
    """

    segments: HistorySegments
    table: pd.DataFrame
    window: tuple[int, int]
    best_window: tuple[int, int]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    readings: tuple[Reading, ...]


def with_history(network: Network, options: TrafficOptions, reading: ReadOptions) -> Network:
    """Return the network with measured values on the links that the history in --history covers."""
    if options.history is None:
        return network
    summary = summarise_history(network, options.history, options, reading)
    measured, links = _by_link(network, summary), network.links.copy()
    notes = [*summary.notes, f"The history gives COV on {measured['cov'].count():,} links."]
    both = links.index[(links["cov_source"] == "modelled") & (links["cov"] > 0)]
    both = both.intersection(measured["cov"].dropna().index)
    if summary.table["cov"].count() >= LEAST_TO_SCALE_BY and len(both):
        # Otherwise a road would be chosen, or passed over, merely for having a history.
        factor = (measured["cov"][both] / links["cov"][both]).median()
        links.loc[links["cov_source"] == "modelled", "cov"] *= factor
        notes.append(f"Modelled COV elsewhere was multiplied by {factor:.2f} to match it.")
    for column, source in (
        ("cov", "cov_source"),
        ("travel_time_s", "travel_time_source"),
        ("prediction_error", ""),
        ("match_rate", ""),
    ):
        values = measured[column].dropna()
        links.loc[values.index, column] = values
        if source:
            links.loc[values.index, source] = "measured"
    if measured["prediction_error"].isna().all():
        notes.append(
            "No weekday and time occurs in two weeks of the history, so it gives no prediction error."
        )
    return replace(network, links=links).noting(*notes, warnings=summary.warnings, readings=summary.readings)


def summarise_history(network: Network, path: Path, options: TrafficOptions, reading: ReadOptions) -> Summary:
    """Return the statistics of each segment of the history that lies on the network."""
    log.info(f"Reading {path.name}")
    segments = locate_segments(network, path, options, reading)
    if not segments.stretches:
        raise InputError(f"No segment in {segments.source} lies on these roads: check its area and its CRS.")
    zone = options.time_zone or segments.time_zone
    if options.history_time_zone and not zone:
        raise InputError(
            "--history-time-zone needs the local zone too: add --time-zone, such as Europe/Copenhagen."
        )
    for days in [options.days] if options.days else ["weekdays", "weekends"]:
        scan = _Scan(segments, days, zone, options.history_time_zone)
        for readings in read_history(path, reading):
            scan.add(readings)
        if scan.grid.days:
            break
    if not scan.grid.days:
        raise InputError(
            f"{path} has no measurement to use ({scan.account()}): check --days and --history-segments."
        )

    profile = scan.grid.profile()
    best = profile.best_window()
    window = options.window_minutes() or best
    table = profile.within(window).set_index(scan.ids)
    if not table["readings"].any():
        raise InputError(f"{path} has no measurement in --window {options.window}: try {_clock(best)}.")
    table["samples_per_hour"] = table.pop("samples_per_row") * 60 / scan.interval_min
    table["mean_s"], value_words, doubts = in_seconds(
        table["mean_s"], scan.unit, network, segments, path.name
    )
    warnings = (*segments.warnings, *scan.warnings(path, segments.source), *doubts)
    first, last = np.array(scan.grid.days)[[0, -1]].astype("datetime64[D]")
    clock = f"{zone} time" if zone else "by the history's own clock"
    notes = (
        f"{path.name}: {scan.account()}. They cover {(table['readings'] > 0).sum():,} segments, placed by "
        f"{segments.source}, from {first} to {last}.",
        f"Measured travel time, COV and prediction error are of {_clock(window)} ({clock}), on "
        f"{days.replace('all', 'all days')}.",
        f"The best window to collect data is {_clock(best)} ({clock}): travel times are then furthest "
        "from their usual values.",
    )
    return Summary(segments, table, window, best, notes, warnings, scan.readings(path.name, value_words))


class _Scan:
    """Sorts the rows of a history into those that are used and those that are not."""

    def __init__(
        self, segments: HistorySegments, days: str, zone: str | None, written_in: str | None
    ) -> None:
        self.ids, self.grid = pd.Index(list(segments.stretches)), DayGrid(len(segments.stretches))
        self._other_pairs = list(segments.other_pairs)
        self._invalid: Counter[str] = Counter()
        self._columns: dict[str, str] = {}
        self._weekdays, self._zone, self._written_in = _WEEKDAYS[days], zone, written_in
        self._rows: Counter[str] = Counter()
        self._unplaced: dict[str, None] = {}
        self._remarks: dict[str, None] = {}
        self.interval_min, self.unit = np.nan, SECONDS

    def add(self, readings: Readings) -> None:
        codes, names = pd.factorize(readings.segment)
        known = self.ids.get_indexer(names)
        segment = known[codes]
        is_other_pair = names.isin(self._other_pairs) & (known < 0)
        if len(self._unplaced) < _MOST_IDS_NAMED:
            self._unplaced |= dict.fromkeys(names[(known < 0) & ~is_other_pair])
        self._invalid.update(readings.invalid)
        self._rows["are marked invalid"] += sum(readings.invalid.values())
        local = readings.times.local(self._zone, self._written_in)
        minute = local.astype("datetime64[m]").astype(np.int64)
        measured = readings.travel_time_s > 0
        if readings.samples is not None:
            measured &= readings.samples != 0
        wanted = np.ones(len(segment), dtype=bool)
        for what, keep in (
            ("are of pairs that are no segments of the plan", ~is_other_pair[codes]),
            ("are of segments that are not on the network", segment >= 0),
            ("fall in a change of summer time", ~np.isnat(local)),
            ("are of other days", np.isin(weekday_of(minute // (24 * 60)), self._weekdays)),
        ):
            self._rows[what] += int((wanted & ~keep).sum())
            wanted &= keep
        self._rows["have no vehicle or no travel time"] += int((wanted & ~measured).sum())
        self._rows["are used"] += int((wanted & measured).sum())
        samples = None if readings.samples is None else readings.samples[wanted]
        self.grid.add(
            segment[wanted],
            minute[wanted],
            np.where(measured, readings.travel_time_s, np.nan)[wanted],
            samples,
        )
        self.interval_min = readings.interval_min or self.interval_min
        if np.isnan(self.interval_min) and len(steps := np.diff(np.unique(minute[wanted]))):
            self.interval_min = float(np.median(steps.astype(float)))
        self.unit, self._columns = (
            (readings.unit, readings.columns) if len(segment) else (self.unit, self._columns)
        )
        self._remarks |= dict.fromkeys(readings.warnings)
        if self._zone is None and (readings.times.offset_min == 0).any():
            self._remarks[_IN_UTC] = None

    def account(self) -> str:
        parts = [f"{count:,} {what}" for what, count in self._rows.items() if count]
        return f"of {self._rows.total():,} rows, {', '.join(parts)}"

    def readings(self, source: str, value_words: str) -> tuple[Reading, ...]:
        """Return how each column was understood."""
        meanings = {
            "segment": "the segment",
            "time": "date and time",
            "value": value_words,
            "samples": "vehicles timed",
        }
        used = [
            (column, meanings[role], self._rows["are used"])
            for role, column in self._columns.items()
            if column
        ]
        flags = [(column, INVALID_WORDS, count) for column, count in self._invalid.items()]
        return tuple(
            Reading(source, column, words, f"{count:,} rows") for column, words, count in used + flags
        )

    def warnings(self, path: Path, source: str) -> list[str]:
        found = list(self._remarks)
        if self._unplaced:
            found.append(
                f"{len(self._unplaced):,} segments in {path.name} could not be laid on the roads by "
                f"{source}: {listed(self._unplaced)}."
            )
        if self.grid.dropped_days:
            found.append(
                f"To bound memory, only the latest {len(self.grid.days):,} days of {path.name} were used."
            )
        return found


def _by_link(network: Network, summary: Summary) -> pd.DataFrame:
    """Return each link's mean over its segments, weighted by their readings."""
    links = network.links
    drawn_m, free_time_s = shapely.length(links.geometry.to_numpy()), links["free_time_s"].to_numpy()
    pace = np.maximum(free_time_s if (free_time_s >= 0).all() else drawn_m, 1e-9)
    used = summary.table[summary.table["readings"] > 0]
    sides = [(row, side) for row in used.itertuples() for side in summary.segments.stretches[row.Index]]
    passing = passing_along(network, [_between_zones(side, drawn_m) for _, side in sides])
    rows = []
    for (segment, stretch), passing_vph in zip(sides, passing, strict=True):
        own, time_s = stretch.mostly_covered(), segment.mean_s
        if whole_m := summary.segments.length_m.get(segment.Index):
            time_s *= min(1, drawn_m[stretch.links] @ stretch.shares / whole_m)
        # The time is shared out like free-flow time.
        times_s = time_s * pace[own] / (pace[stretch.links] @ stretch.shares)
        rate = min(segment.samples_per_hour / passing_vph, 1) if passing_vph > 0 else np.nan
        shared = (segment.cov, segment.prediction_error, rate, segment.readings)
        rows += [(link, one_s, *shared) for link, one_s in zip(own, times_s, strict=True)]
    columns = ["link", "travel_time_s", "cov", "prediction_error", "match_rate", "readings"]
    values = pd.DataFrame(rows, columns=columns).set_index("link")
    readings = values.pop("readings").to_numpy()
    weights = values.notna().mul(readings, axis=0)
    return values.mul(readings, axis=0).groupby("link").sum() / weights.groupby("link").sum()


def _between_zones(stretch: Stretch, length_m: Floats) -> Ints:
    """Return the links by which a plan reckons the volume that passes both ends."""
    covered_m = length_m[stretch.links] * stretch.shares
    end_m = covered_m.cumsum()
    trim_m = min(JOINING_M, end_m[-1] / 3)
    inner = (end_m > trim_m) & (end_m - covered_m < end_m[-1] - trim_m)
    return stretch.links[inner] if inner.any() else stretch.links


def _clock(window: tuple[int, int]) -> str:
    return "-".join(f"{minute // 60:02d}:{minute % 60:02d}" for minute in window)
