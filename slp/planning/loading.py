"""From any input to a network with its traffic."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from slp.errors import InputError
from slp.formats.sites.calibration import read_calibration
from slp.formats.sites.scope_files import read_area
from slp.graph import Network
from slp.options.groups import Options
from slp.options.scope import AreaOptions


def load_options(**given: Any) -> Options:
    """Return the checked options, with the radio fitted to any `--calibration` file."""
    options = Options.of(**given)
    if (path := options.hardware.calibration) is None:
        return options
    fit = read_calibration(options.radio, path, options.hardware.calibration_in_vehicle)
    return replace(options, radio=fit.radio)


def with_box_as_area(
    source: Any, place: str | None, bbox: str | None, options: Options
) -> tuple[str | None, Options]:
    """Return the box to download, if any, and the options. Beside other roads, a box is the study area."""
    if bbox is None or (source is None and place is None):
        return bbox, options
    if options.area.area is not None:
        raise InputError("Beside a map, --bbox means the same as --area: give only one of them.")
    return None, replace(options, area=AreaOptions(Path(bbox)))


def load_network(
    source: Any = None, *, place: str | None = None, bbox: str | None = None, options: Options | None = None
) -> Network:
    """Return the network of a file, folder or OSMnx graph, or of a place or box to download."""
    # Imported here, since a check of a stored plan needs no reader and no traffic model.
    from slp.network.load import read_network
    from slp.traffic.link_traffic import with_traffic

    options = options or Options.of()
    area = None if options.area.area is None else read_area(options.area.area, options.reading)
    # Any other file, such as a list of sites, may take its CRS from --crs.
    used_elsewhere = ("crs", "speed_unit") if options.traffic.history else ("crs",)
    network = read_network(source, place, bbox, options.reading, area, used_elsewhere)
    return with_traffic(
        network, options.traffic, options.reading, link_mode=options.siting.segments == "links"
    )
