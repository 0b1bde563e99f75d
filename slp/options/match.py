"""The options of `match`."""

import dataclasses
from pathlib import Path
from typing import Any

from field.core.options import OptionGroup, option
from slp.errors import InputError
from slp.options.reading import ReadOptions
from slp.options.traffic import TrafficOptions, is_time_zone


def _as_in(group: Any, name: str) -> Any:
    """Return an option that a plan has too, as it is declared there."""
    declared = group.__dataclass_fields__[name]
    return dataclasses.field(default=declared.default, metadata=declared.metadata)


@dataclasses.dataclass(frozen=True)
class MatchOptions(OptionGroup):
    """How to read the logs, and what to report."""

    readers: Path | None = option(
        None, "Table of reader_id and site_id, where the logs use other ids; clock_offset_s is optional."
    )
    pairs: Path | None = option(
        None, "Table of the pairs to time, as from_site and to_site; the plan's if not given."
    )
    time_zone: str | None = _as_in(TrafficOptions, "time_zone")
    log_time_zone: str | None = option(None, "Zone of the logs' times, if not local: such as UTC.")
    interval_min: float | None = option(
        None, "Reporting interval (minutes); the plan's if not given.", flag="interval", low=1, high=1440
    )
    paths: str | None = option(
        None, "Paths to time, as site ids such as A,B,C;C,B,A; each road through the plan if not given."
    )
    min_samples: int = option(
        2, "An interval with fewer samples is withheld; 1 shows single trips, such as a test drive.", low=1
    )
    clocks: str = option(
        "correct", "What to do about a reader's clock that is clearly wrong.", choices=("correct", "report")
    )
    passage_gap_s: float = option(
        120.0, "Detections further apart than this are separate passages (s).", flag="passage-gap", low=1
    )
    min_speed_kph: float = option(
        2.0, "A match slower than this is two separate trips (km/h).", flag="min-speed", above=0
    )
    max_speed_kph: float = option(
        200.0, "A match faster than this is no vehicle (km/h).", flag="max-speed", above=0
    )
    date_order: str | None = _as_in(ReadOptions, "date_order")
    encoding: str | None = _as_in(ReadOptions, "encoding")

    def __post_init__(self) -> None:
        super().__post_init__()
        for flag, zone in (("time-zone", self.time_zone), ("log-time-zone", self.log_time_zone)):
            if zone is not None and not is_time_zone(zone):
                raise InputError(f"--{flag} cannot be {zone!r}: give a name such as America/Chicago or UTC.")
        if self.min_speed_kph >= self.max_speed_kph:
            raise InputError("--min-speed is not below --max-speed, so no trip could count: change one.")

    @property
    def reading(self) -> ReadOptions:
        return ReadOptions(date_order=self.date_order, encoding=self.encoding)
