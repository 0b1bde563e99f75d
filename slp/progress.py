"""Progress goes to the `bluesite` logger; the command line shows it on stderr."""

import logging

log = logging.getLogger("bluesite")
log.addHandler(logging.NullHandler())


def stage(percent: float, message: str) -> None:
    """Say what is starting, and about how much of the whole job is done."""
    log.info(message, extra={"percent": percent})
