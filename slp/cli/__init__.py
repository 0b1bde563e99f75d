"""The bluesite command. Importing a module of commands registers them."""

import sys

from slp.cli import crew, match, plan, radio, studies  # noqa: F401
from slp.cli.run import run


def main() -> None:
    """Run the command line and exit with its status."""
    sys.exit(run())
