"""Options that say which roads a plan is for."""

import re
from dataclasses import dataclass
from pathlib import Path

from field.core.options import OptionGroup, option
from slp.errors import InputError

_CLASSES = ("motorway", "trunk", "primary", "secondary", "tertiary", "local")
_SYNONYMS = {"freeway": "motorway", "residential": "local", "unclassified": "local"}


@dataclass(frozen=True)
class AreaOptions(OptionGroup):
    """The study area."""

    area: Path | None = option(
        None, "Polygons, or W,S,E,N in degrees. New sites stand inside, and only roads inside count."
    )


@dataclass(frozen=True)
class ScopeOptions(OptionGroup):
    """Which roads to measure."""

    journey: tuple[str, ...] = option(
        (), "A road, by name or number, to measure from end to end in each direction. Repeat it for more."
    )
    journeys: Path | None = option(
        None, "Journeys to measure from end to end: lines with a name, or name, lat and lon in driving order."
    )
    classes: str | None = option(None, "Only these classes of road count, such as primary,secondary.")
    road_weights: Path | None = option(
        None,
        "Lines or areas with a weight column: 0 for a road that is not yours, 3 for three times as much.",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        unknown = [name for name in self.road_classes if name not in _CLASSES]
        if unknown or (self.classes is not None and not self.road_classes):
            raise InputError(f"--classes cannot be {self.classes!r}: choose among {','.join(_CLASSES)}.")

    @property
    def road_classes(self) -> tuple[str, ...]:
        """The classes that count; none means all."""
        names = re.findall(r"[^,;\s]+", (self.classes or "").lower())
        return tuple(dict.fromkeys(_SYNONYMS.get(name, name) for name in names))


@dataclass(frozen=True)
class PairOptions(OptionGroup):
    """Your own sensor pairs."""

    pairs: Path | None = option(
        None, "Your own sensor pairs: from_site and to_site, or readers in order along routes."
    )
