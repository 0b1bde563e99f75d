"""Every option of a plan, gathered from the groups that declare them."""

import difflib
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, Self

from field.crew import CrewOptions
from field.options import Option, options_of
from field.radio import Radio
from field.samples import Sampling
from slp.errors import InputError
from slp.inputs.hardware import HardwareOptions, radio_from
from slp.inputs.options import ReadOptions
from slp.planning.goal import GoalOptions, SearchOptions, SitingOptions
from slp.traffic.options import TrafficOptions


@dataclass(frozen=True)
class Options:
    """The option groups, each checked."""

    goal: GoalOptions
    siting: SitingOptions
    search: SearchOptions
    reading: ReadOptions
    traffic: TrafficOptions
    hardware: HardwareOptions
    radio: Radio
    sampling: Sampling
    crew: CrewOptions

    @classmethod
    def of(cls, **given: Any) -> Self:
        """Sort options, named by field or by flag, into their groups. None leaves the default."""
        named = {option_named(key).name: value for key, value in given.items()}

        def share(group: type) -> dict[str, Any]:
            return {
                item.name: named[item.name] for item in options_of(group) if named.get(item.name) is not None
            }

        groups = {
            item.name: group(**share(group))
            for item, group in zip(fields(cls), GROUPS, strict=True)
            if group is not Radio
        }
        return cls(radio=radio_from(groups["hardware"], share(Radio)), **groups)

    def as_json(self) -> dict[str, Any]:
        """Return every option's value by field name. Of a file, only the name is kept: plans get shared."""
        groups = [getattr(self, item.name) for item in fields(self)]
        values = {
            item.name: getattr(group, item.name) for group in groups for item in options_of(type(group))
        }
        return {name: value.name if isinstance(value, Path) else value for name, value in values.items()}


GROUPS: tuple[type, ...] = tuple(item.type for item in fields(Options))  # type: ignore[misc]
NETWORK_GROUPS: tuple[type, ...] = (ReadOptions, TrafficOptions)


def option_named(key: str) -> Option:
    """Return the option with this field name or flag, written with dashes or underscores."""
    known = {
        spelling.replace("-", "_"): item
        for group in GROUPS
        for item in options_of(group)
        for spelling in (item.name, item.flag)
    }
    wanted = key.strip().lower().lstrip("-").replace("-", "_")
    if wanted in known:
        return known[wanted]
    close = difflib.get_close_matches(wanted, known, n=1)
    remedy = f"did you mean {close[0]}?" if close else "bluesite plan --help lists them."
    raise InputError(f"There is no option {key!r}: {remedy}")
