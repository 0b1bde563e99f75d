"""From any input to a network with its traffic."""

from dataclasses import replace
from typing import Any

from slp.formats.sites.calibration import read_calibration
from slp.graph import Network
from slp.network.load import read_network
from slp.options.groups import Options
from slp.traffic.link_traffic import with_traffic


def load_options(**given: Any) -> Options:
    """Return the checked options, with the radio fitted to any `--calibration` file."""
    options = Options.of(**given)
    if (path := options.hardware.calibration) is None:
        return options
    fit = read_calibration(options.radio, path, options.hardware.calibration_in_vehicle)
    return replace(options, radio=fit.radio)


def load_network(
    source: Any = None, *, place: str | None = None, bbox: str | None = None, options: Options | None = None
) -> Network:
    """Return the network of a file, folder or OSMnx graph, or of a place or box to download."""
    options = options or Options.of()
    network = read_network(source, place, bbox, options.reading)
    return with_traffic(
        network, options.traffic, options.reading, link_mode=options.siting.segments == "links"
    )
