"""What a crew takes into the field."""

from field.crew.options import CrewOptions

__all__ = ["CrewOptions"]
