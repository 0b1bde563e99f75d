"""Travel times from the logs of installed readers, and whether each delivers what the plan promised."""

import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from field.core.options import option_named, options_of
from field.crew.record.copies import FILE_NAME as AS_BUILT
from field.logs.calendar import MINUTE_MS
from field.logs.deployment import Deployment
from field.logs.figures import commissioning_figures
from field.logs.filters import SpeedLimits
from field.logs.measure import measure, set_known_clocks
from field.logs.passages import find_passages
from field.logs.travel_times import path_through, through_paths
from field.sampling.sample_size import Sampling
from slp.errors import InputError
from slp.formats.sites.pair_list import read_pair_list
from slp.matching.output.commissioning import Commissioning, commissioning_of
from slp.matching.output.files import write_commissioning
from slp.matching.pairs_to_time import pairs_to_time
from slp.matching.reading.read_logs import read_logs
from slp.matching.reading.readers import known_readers
from slp.options.match import MatchOptions
from slp.progress import stage
from slp.report.stored import read_plan

PathLike = str | os.PathLike[str]


class Match:
    """Measured travel times, and a verdict on each site and pair. Made by `match`, not directly."""

    def __init__(self, data: Commissioning) -> None:
        self._data = data

    @property
    def summary(self) -> dict[str, Any]:
        """What commissioning.json holds: what became of the rows, the match rate, verdicts and warnings."""
        return self._data.summary

    @property
    def travel_times(self) -> pd.DataFrame:
        """A row for each pair and interval that has enough samples to show."""
        return self._data.travel_times.copy()

    @property
    def path_times(self) -> pd.DataFrame:
        """A row for each path of several segments and interval of departure."""
        return self._data.path_times.copy()

    @property
    def journey_times(self) -> pd.DataFrame:
        """A row for each of the plan's journeys, direction and interval of departure."""
        return self._data.journey_times.copy()

    @property
    def site_trips(self) -> pd.DataFrame:
        """The number of trips by the first and the last site at which they were heard."""
        return self._data.site_trips.copy()

    @property
    def sites(self) -> pd.DataFrame:
        """What each reader heard, its clock's error, and its verdict."""
        return pd.DataFrame(self._data.sites.drop(columns="geometry"))

    @property
    def segments(self) -> pd.DataFrame:
        """Each segment's samples seen, predicted and required, and its verdict."""
        return pd.DataFrame(self._data.segments.drop(columns="geometry"))

    @property
    def pairs(self) -> pd.DataFrame:
        """The same for every pair, the segments among them."""
        return pd.DataFrame(self._data.pairs.drop(columns="geometry"))

    def write(self, out: PathLike) -> dict[str, Any]:
        """Write the tables and the report, replacing earlier ones only once these are whole."""
        stage(88, f"Writing {out}")
        write_commissioning(self._data, Path(out))
        return self.summary

    def __repr__(self) -> str:
        return f"<Match: {self.summary['samples']:,} samples on {len(self._data.pairs)} pairs>"


def match(logs: PathLike | Iterable[PathLike], plan: PathLike, **options: Any) -> Match:
    """Match the readers' logs along a plan's segments, pairs and journeys.

    Parameters
    ----------
    logs
        A log file, a folder of them or a `.lst` file that lists them; or several of those.
    plan
        The folder that `plan` or `check` wrote.
    **options
        Any option of `bluesite match`, such as `time_zone="America/Chicago"`.

    Raises
    ------
    InputError
        If a file or an option cannot be used.
    """
    named = {option_named(key, [MatchOptions]).name: value for key, value in options.items()}
    chosen = MatchOptions(**{name: value for name, value in named.items() if value is not None})
    stored = read_plan(Path(plan))
    used = stored.summary.get("options") or {}
    sampling = Sampling(**{x.name: used[x.name] for x in options_of(Sampling) if x.name in used})
    chosen = replace(
        chosen,
        time_zone=chosen.time_zone or used.get("time_zone"),
        interval_min=chosen.interval_min or max(sampling.interval_min, 1.0),
    )
    if stored.sites["site_id"].duplicated().any():
        raise InputError(
            f"Two sites in {stored.folder} have the same id: give each its own, and check them again."
        )
    readers = known_readers(stored.sites, stored.folder / "crew" / AS_BUILT, chosen.readers, chosen.reading)
    asked = None if chosen.pairs is None else read_pair_list(chosen.pairs, chosen.reading, stored.sites)
    timed = pairs_to_time(stored, readers, asked)
    deployment = timed.deployment
    paths = through_paths(deployment) if chosen.paths is None else _asked_for(chosen.paths, deployment)
    files = [Path(logs)] if isinstance(logs, str | os.PathLike) else [Path(item) for item in logs]
    read = read_logs(files, readers, chosen.reading, chosen.time_zone, chosen.log_time_zone)

    stage(62, f"Matching {len(read.detections):,} detections")
    correct = chosen.clocks == "correct"
    clocks = set_known_clocks(read.detections, readers.fast_s, read.ahead_s, correct)
    passages = find_passages(read.detections, chosen.passage_gap_s, deployment.radius_m)
    calendar, tally = read.calendar, read.tally
    del read  # the detections are most of the memory in use
    found = measure(
        passages,
        deployment,
        calendar,
        clocks,
        interval_ms=round((chosen.interval_min or 0) * 60) * MINUTE_MS // 60,
        limits=SpeedLimits(chosen.min_speed_kph, chosen.max_speed_kph),
        correct_clocks=correct,
    )
    stage(80, "Comparing with the plan")
    figures = commissioning_figures(found, sampling)
    settings = {x.name: getattr(chosen, x.name) for x in options_of(MatchOptions)}
    return Match(commissioning_of(stored.summary, found, figures, timed, paths, tally, settings))


def _asked_for(text: str, deployment: Deployment) -> list[list[int]]:
    paths = [path.split(",") for path in text.split(";") if path.strip()]
    return [path_through([site.strip() for site in path], deployment) for path in paths]
