"""Every option of a plan, gathered from the groups that declare them."""

from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, Self

from field.core.options import option_named, options_of
from field.crew import CrewOptions
from field.radio.link_budget import Radio
from field.sampling.sample_size import Sampling
from slp.options.goal import GoalOptions, SearchOptions, SitingOptions
from slp.options.hardware import HardwareOptions, radio_from
from slp.options.reading import ReadOptions
from slp.options.traffic import TrafficOptions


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
        named = {option_named(key, GROUPS).name: value for key, value in given.items()}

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
