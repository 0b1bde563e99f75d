"""The Bluesite field kit: will a site work, and what a crew needs to install it.

>>> from field import Radio
>>> round(Radio().radius_m)
107
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from field.core.errors import BluesiteError, InputError
    from field.core.surroundings import Surroundings
    from field.crew.options import CrewOptions
    from field.crew.pack import write_crew_pack
    from field.radio.link_budget import Radio
    from field.sampling.sample_size import Sampling, required_samples
    from field.siting.checks import SiteChecks, check_segments, check_sites

__all__ = [
    "BluesiteError",
    "CrewOptions",
    "InputError",
    "Radio",
    "Sampling",
    "SiteChecks",
    "Surroundings",
    "check_segments",
    "check_sites",
    "required_samples",
    "write_crew_pack",
]

# Each name is imported on first use, so that `bluesite range` does not wait for GeoPandas.
_HOMES = {
    "BluesiteError": "core.errors",
    "CrewOptions": "crew.options",
    "InputError": "core.errors",
    "Radio": "radio.link_budget",
    "Sampling": "sampling.sample_size",
    "SiteChecks": "siting.checks",
    "Surroundings": "core.surroundings",
    "check_segments": "siting.checks",
    "check_sites": "siting.checks",
    "required_samples": "sampling.sample_size",
    "write_crew_pack": "crew.pack",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'field' has no attribute {name!r}")
    return getattr(importlib.import_module(f"field.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
