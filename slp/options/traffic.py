"""Options that bring the user's own measurements of traffic."""

import re
from dataclasses import dataclass
from pathlib import Path
from zoneinfo import ZoneInfo

from field.core.options import OptionGroup, option
from slp.errors import InputError

MINUTES_PER_DAY = 24 * 60


@dataclass(frozen=True)
class TrafficOptions(OptionGroup):
    """Counts, demand and travel-time history."""

    counts: Path | None = option(None, "Traffic counts: points, lines, or a table with coordinates.")
    count_field: str | None = option(None, "Column of the counts.")
    count_unit: str | None = option(None, "Period of the counts.", choices=("daily", "hourly"))
    count_directions: str | None = option(
        None, "Whether each count is of one direction or of both.", choices=("one", "both")
    )
    match_distance_m: float = option(
        40.0, "How far a count may lie from its road (m).", flag="match-distance", above=0, high=1000
    )
    od: Path | None = option(None, "Trips between zones: origin, destination and trips, or a matrix.")
    od_unit: str = option("hourly", "Period of those trips.", choices=("daily", "hourly"))
    zones: Path | None = option(None, "Polygons or points of the zones in --od.")
    zone_field: str | None = option(None, "Column of zone ids in --zones.")
    history: Path | None = option(None, "Measured travel times: segment, time and travel time.")
    history_segments: Path | None = option(None, "Where the history's segments lie: lines, or end points.")
    window: str | None = option(None, "Hours over which to take COV, such as 07:00-09:00; else the best.")
    days: str | None = option(
        None, "Days of the history to use; weekdays, if it has any.", choices=("weekdays", "weekends", "all")
    )
    time_zone: str | None = option(None, "The local time zone, such as Europe/Copenhagen.")
    history_time_zone: str | None = option(None, "Zone of the history's times, if not local: such as UTC.")

    def __post_init__(self) -> None:
        super().__post_init__()
        self.window_minutes()
        for flag, zone in (("time-zone", self.time_zone), ("history-time-zone", self.history_time_zone)):
            if zone is not None and not is_time_zone(zone):
                raise InputError(
                    f"--{flag} cannot be {zone!r}: give a name such as Europe/Copenhagen or UTC."
                )
        if self.zones and not self.od:
            raise InputError("--zones has no use without trips: add --od with the table of trips.")
        if self.history_segments and not self.history:
            raise InputError("--history-segments has no use without travel times: add --history.")

    def window_minutes(self) -> tuple[int, int] | None:
        """Return the window's start and end in minutes after midnight; it may run past midnight."""
        if self.window is None:
            return None
        clock = r"\s*([0-9]{1,2})(?:[:.]([0-5][0-9]))?\s*"
        if found := re.fullmatch(f"{clock}[-–]{clock}", self.window):
            start, end = (int(found[at]) * 60 + int(found[at + 1] or 0) for at in (1, 3))
            if start != end and start < MINUTES_PER_DAY and end <= MINUTES_PER_DAY:
                return start, end
        raise InputError(f"--window cannot be {self.window!r}: give a start and an end, such as 07:00-09:00.")


def is_time_zone(name: str) -> bool:
    """Return whether the name is in the time zone database."""
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        return False
    return True
