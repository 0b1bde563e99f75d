"""What can go wrong, as one sentence for the user."""


class PluginError(Exception):
    """A problem stated with its cause and remedy."""


class NotSetUpError(PluginError):
    """The tool "Set up the engine" must be run first."""


class UnsuitablePythonError(PluginError):
    """The engine cannot be set up on this Python, though it might on another."""


class CancelledError(PluginError):
    """The user pressed Cancel. `killed` says that the child had no time to tidy up."""

    def __init__(self, killed: bool = False) -> None:
        super().__init__("Cancelled.")
        self.killed = killed
