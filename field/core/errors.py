"""Errors that a user can mend. Anything else that is raised is a bug."""


class BluesiteError(Exception):
    """A problem stated in one sentence, with its cause and remedy."""


class InputError(BluesiteError, ValueError):
    """A file or an option cannot be used."""
