"""The engine's errors."""

from field.core.errors import BluesiteError, InputError

__all__ = ["BluesiteError", "InputError", "NoPlanError"]


class NoPlanError(BluesiteError):
    """No plan meets the requirements; the message says which one fails and what can be had."""
