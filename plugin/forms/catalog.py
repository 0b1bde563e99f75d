"""The engine's options, as the zip builder recorded them, and the words that a form shows for each."""

from __future__ import annotations

import json
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

# Where the engine's own description is too terse, or too long, to stand as a label.
_LABELS = {
    "area": "Study area",
    "journeys": "Journeys: selected or drawn roads to measure from end to end",
    "journey": "or roads by name or number, such as Main Street; I 405",
    "classes": "Road classes that count, such as primary,secondary",
    "road_weights": "Lines or areas with a weight column",
    "max_loss": "Most traffic that one failed sensor may lose (fraction)",
    "phases": "New sensors in each phase, such as 10,10,20",
    "phase_budgets": "or the budget of each phase, such as 50000,80000",
    "phase": "Only this phase",
    "pairs": "Your own sensor pairs (table)",
    "score": "Count a segment by its chance of enough samples, or in full",
    "min_delivered": "For fewest: the least share of traffic delivered (fraction)",
    "sensors": "Number of new sensors, at most",
    "budget": "Budget: an amount, or a share such as 30%",
    "existing": "Existing sensors",
    "required": "Required sites or areas",
    "forbidden": "Forbidden sites or areas",
    "districts": "Districts that each need sensors",
    "district_minimum": "Sensors in each district, at least",
    "site_costs": "Sites or areas with their own cost",
    "segments": "Segments to measure",
    "od_routes": "Trips that stand for all routes",
    "gap": "Gap at which to stop (fraction)",
    "readers": "Table of reader_id and site_id, if the ids differ",
    "time_zone": "Local time zone, such as Europe/Copenhagen",
    "counts": "Traffic counts: points, lines, or a table with coordinates",
    "clocks": "What to do about a wrong clock",
    "paths": "Paths to time, such as A,B,C;C,B,A",
    "passage_gap_s": "Gap between separate passages (s)",
    "method": "Sample-size formula",
    "solver": "Solver",
    "crs": "CRS of roads that state none, or a wrong one",
    "table_crs": "CRS of other files that state none",
    "layer": "Layer to read from the road file",
    "crossings": "Lines that cross without a shared vertex",
    "volume_field": "Column of traffic volumes, both directions together",
    "volume_unit": "Period of the roads' volumes",
    "od": "Trips between zones (OD table)",
    "od_unit": "Period of the OD table's trips",
    "zones": "Zones of the OD table",
    "zone_field": "Column of zone ids",
    "preset": "Radio set-up",
    "hardware": "Hardware file (TOML)",
    "calibration": "Table of distance and RSSI measured on site",
    "calibration_in_vehicle": "The calibration's device was inside a car",
    "discovery_time_s": "Time to find 99% of devices (s)",
    "front_to_back_db": "Front-to-back ratio of the antenna (dB)",
    "antenna_height_m": "Height of the reader's antenna (m)",
    "font": "Font for names in other scripts (TrueType)",
    "beamwidth_deg": "Beamwidth of the reader's antenna (degrees)",
    "vehicle_cov": "COV of travel time between vehicles (fraction)",
    "match_rate": "Share of vehicles matched (fraction)",
    "site_cost": "Cost of a site that needs power (your currency)",
    "signal_cost": "Cost of a site at signals (your currency)",
}
_LONG_LABEL = 64
# The sections of a form, in order, each with its options by name and by group. A name outranks a group.
_SECTIONS = {
    "Which roads count": "AreaOptions ScopeOptions PairOptions",
    "Phases and failures": "phases phase_budgets max_loss PhaseOptions",
    "Sites and costs": "SitingOptions poles signals buildings",
    "Road layer's columns": "ReadOptions",
    "Counts": "counts count_field count_unit count_directions match_distance_m peak_share",
    "Trips and travel times": "TrafficOptions",
    "Samples": "Sampling",
    "Radio": "HardwareOptions Radio",
    "Segments": "segments min_length_m max_length_m max_motorway_length_m",
    "Goal": "GoalOptions",
    "Search": "SearchOptions od_routes",
    "Logs": "MatchOptions",
    "Reading files": "crs layer close_gaps_m crossings distance_weight toll_weight table_crs encoding "
    "decimal date_order",
    "Crew pack": "CrewOptions",
    "Other": "",
}
SECTIONS = tuple(_SECTIONS)
SEPARATOR = " · "
_SECTION_OF = {member: section for section, members in _SECTIONS.items() for member in members.split()}


@dataclass(frozen=True)
class Option:
    """One option of a command. `kind` is bool, int, float, str, Path, or tuple if it may be repeated."""

    name: str
    flag: str
    kind: str
    group: str
    default: Any
    description: str
    choices: list[str]
    low: float | None
    high: float | None
    above: float | None
    below: float | None
    # Set in a form whose blank fields take a plan's values.
    follows_plan: bool = False

    @property
    def key(self) -> str:
        """The parameter's name: the flag in capitals."""
        return self.flag.upper().replace("-", "_")

    @property
    def section(self) -> str:
        """The heading under which the form shows it."""
        return _SECTION_OF.get(self.name) or _SECTION_OF.get(self.group, "Other")

    @property
    def form_default(self) -> Any:
        """A field starts blank where its value comes from the radio set-up, or from a plan."""
        is_blank = (
            self.group == "Radio" or self.kind == "tuple" or (self.follows_plan and self.kind != "bool")
        )
        return None if is_blank else self.default

    def label(self, advanced: bool) -> str:
        """Return the description's first clause. An advanced one follows its section, as models list it."""
        words = _LABELS.get(self.name) or self.description.partition("; ")[0].rstrip(".")
        if len(words) > _LONG_LABEL:
            words = words.partition(", such as")[0]
        if self.group == "Radio" and self.default is not None:
            words += f" [standard: {_shown(self.default)}]"
        return f"{self.section}{SEPARATOR}{words}" if advanced else words

    @property
    def help(self) -> str:
        """The whole description, with the limits, the default and the command line's flag."""
        limits = {"at least": self.low, "above": self.above, "at most": self.high, "below": self.below}
        allowed = " and ".join(
            f"{words} {_shown(limit)}" for words, limit in limits.items() if limit is not None
        )
        sentences = [self.description.replace("Repeat it for more.", "Put ; between several.")]
        if allowed:
            sentences.append(f"Must be {allowed}.")
        if self.group == "Radio":
            sentences.append("If blank, it comes from the radio set-up or the hardware file.")
        elif self.default not in (None, []) and self.kind != "bool":
            lead = "If blank, the plan's, or else" if self.follows_plan else "Default:"
            sentences.append(f"{lead} {_shown(self.default)}.")
        return " ".join([*sentences, f"Messages call it --{self.flag}."])


@cache
def options_of(command: str) -> tuple[Option, ...]:
    """Return the options that a command of the engine takes."""
    recorded = json.loads(Path(__file__).with_name("options.json").read_bytes())
    return tuple(Option(**facts) for facts in recorded[command])


def _shown(value: Any) -> str:
    return f"{value:.10g}" if isinstance(value, float) else str(value)
