"""The bluesite command. Importing a module of commands registers them."""

import gc
import sys

from slp.cli import crew, match, plan, radio, studies  # noqa: F401
from slp.cli.run import run


def main() -> None:
    """Run the command line and exit with its status."""
    # Libraries and maps are millions of objects that live to the end, so collecting often only costs time.
    gc.set_threshold(200_000, 20, 20)
    status = run()
    gc.freeze()
    sys.exit(status)
