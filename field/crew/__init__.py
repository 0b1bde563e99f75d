"""Checked sites in; the crew pack out: waypoints, printable sheets and the as-built record.

Start with `pack`.
"""

from field.crew.options import CrewOptions

__all__ = ["CrewOptions"]
