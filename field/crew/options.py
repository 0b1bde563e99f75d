"""What a crew pack holds, and how its sheets are printed."""

from dataclasses import dataclass
from pathlib import Path

from field.core.options import OptionGroup, option


@dataclass(frozen=True)
class CrewOptions(OptionGroup):
    """The crew pack."""

    units: str = option(
        "metres", "Units of length on the crew's sheets.", choices=("metres", "meters", "feet")
    )
    paper: str | None = option(
        None,
        "Paper size of the sheets; letter with feet and A4 with metres if not given.",
        choices=("a4", "letter"),
    )
    font: Path | None = option(None, "A TrueType font for names in a script that the built-in fonts lack.")


@dataclass(frozen=True)
class PhaseOptions(OptionGroup):
    """Phases."""

    phase: int | None = option(None, "The phase whose sites the pack holds; all if not given.", low=1)
