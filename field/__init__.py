"""The Bluesite field kit: will a site work, and what a crew needs to install it.

>>> from field import Radio
>>> round(Radio().radius_m)
107
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from field.checks import SiteChecks, check_segments, check_sites
    from field.crew.options import CrewOptions
    from field.crew.pack import write_crew_pack
    from field.errors import BluesiteError, InputError
    from field.radio import Radio
    from field.samples import Sampling, required_samples
    from field.surroundings import Surroundings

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
    "BluesiteError": "errors",
    "CrewOptions": "crew.options",
    "InputError": "errors",
    "Radio": "radio",
    "Sampling": "samples",
    "SiteChecks": "checks",
    "Surroundings": "surroundings",
    "check_segments": "checks",
    "check_sites": "checks",
    "required_samples": "samples",
    "write_crew_pack": "crew.pack",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'field' has no attribute {name!r}")
    return getattr(importlib.import_module(f"field.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
