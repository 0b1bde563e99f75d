"""The Bluesite engine: where to put Bluetooth travel-time sensors.

    plan = slp.plan("city.osm.pbf", sensors=40)
    plan.write("plan")

Only the names in `__all__` are public.
"""

import importlib
from typing import TYPE_CHECKING, Any

from slp.errors import BluesiteError, InputError, NoPlanError
from slp.version import VERSION as __version__  # noqa: F401, N811

if TYPE_CHECKING:
    from slp.api import Plan, check, plan
    from slp.matching.match_logs import Match, match
    from slp.studies import Study, compare, sweep

__all__ = [
    "BluesiteError",
    "InputError",
    "Match",
    "NoPlanError",
    "Plan",
    "Study",
    "check",
    "compare",
    "match",
    "plan",
    "sweep",
]

# Loaded on first use, so that a quick command does not wait for the geometry libraries.
_HOMES = {
    "Plan": "slp.api",
    "check": "slp.api",
    "plan": "slp.api",
    "Match": "slp.matching.match_logs",
    "match": "slp.matching.match_logs",
    "Study": "slp.studies",
    "compare": "slp.studies",
    "sweep": "slp.studies",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'slp' has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)
