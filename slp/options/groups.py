"""Every option of a plan, gathered from the groups that declare them."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from field.core.options import option_named, options_of
from field.crew import CrewOptions
from field.radio.link_budget import Radio
from field.sampling.sample_size import Sampling
from slp.options.goal import GoalOptions, SearchOptions, SitingOptions
from slp.options.hardware import HardwareOptions, radio_from
from slp.options.reading import ReadOptions
from slp.options.scope import AreaOptions, PairOptions, ScopeOptions
from slp.options.traffic import TrafficOptions

GROUPS: tuple[type, ...] = (
    AreaOptions, ScopeOptions, GoalOptions, SitingOptions, SearchOptions, ReadOptions, TrafficOptions,
    HardwareOptions, Radio, Sampling, CrewOptions,
)  # fmt: skip
CHECK_GROUPS: tuple[type, ...] = (*GROUPS, PairOptions)
NETWORK_GROUPS: tuple[type, ...] = (AreaOptions, ReadOptions, TrafficOptions)


@dataclass(frozen=True)
class Options:
    """The option groups, each checked. `given` names the options that the user set, even to a default."""

    area: AreaOptions
    scope: ScopeOptions
    goal: GoalOptions
    siting: SitingOptions
    search: SearchOptions
    reading: ReadOptions
    traffic: TrafficOptions
    hardware: HardwareOptions
    radio: Radio
    sampling: Sampling
    crew: CrewOptions
    pairs: PairOptions
    given: frozenset[str]

    @classmethod
    def of(cls, **given: Any) -> Self:
        """Sort options, named by field or by flag, into their groups. None leaves the default."""
        named = by_field_name(given)

        def share(group: type) -> dict[str, Any]:
            return {item.name: named[item.name] for item in options_of(group) if item.name in named}

        groups = {name: group(**share(group)) for name, group in _groups().items() if group is not Radio}
        return cls(radio=radio_from(groups["hardware"], share(Radio)), given=frozenset(named), **groups)

    def as_json(self) -> dict[str, Any]:
        """Return every option's value by field name. Of a file, only the name is kept: plans get shared."""
        values = {
            item.name: getattr(getattr(self, name), item.name)
            for name, group in _groups().items()
            for item in options_of(group)
        }
        return {name: value.name if isinstance(value, Path) else value for name, value in values.items()}


def by_field_name(given: dict[str, Any]) -> dict[str, Any]:
    """Return the options that have a value, under their field names."""
    named = {option_named(key, CHECK_GROUPS).name: value for key, value in given.items()}
    return {name: value for name, value in named.items() if value is not None}


def _groups() -> dict[str, type]:
    return {name: kind for name, kind in Options.__annotations__.items() if kind in CHECK_GROUPS}
