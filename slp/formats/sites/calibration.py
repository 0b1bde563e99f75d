"""Read signal strengths that were measured on site, and fit the radio to them."""

from pathlib import Path

from field.radio.calibration import Calibration, calibrate
from field.radio.link_budget import Radio
from slp.errors import InputError
from slp.formats.tables.read_table import read_table
from slp.progress import log

_METRES = ("distance_m", "distance", "dist_m", "dist", "range_m", "range", "metres", "meters")
_FEET = ("distance_ft", "distance_feet", "dist_ft", "range_ft", "feet")
_RSSI = ("rssi_dbm", "rssi", "signal_dbm", "signal", "dbm")
_METRES_PER_FOOT = 0.3048


def read_calibration(radio: Radio, path: Path, in_vehicle: bool) -> Calibration:
    """Return the path loss that fits a table of distances and signal strengths."""
    table = read_table(path, expect=(*_METRES, *_FEET, *_RSSI))
    feet = None if table.find(*_METRES) else table.find(*_FEET)
    distance_column = feet or table.need(*_METRES)
    distance = table.numbers(distance_column, required=True, low=0, high=100_000)
    table.refuse(distance == 0, distance_column, "is no distance to fit to: measure from 1 m outwards")
    rssi_dbm = table.numbers(table.need(*_RSSI), required=True, low=-149, high=19)
    for warning in table.warnings:
        log.warning(warning)
    try:
        fit = calibrate(radio, distance * (_METRES_PER_FOOT if feet else 1), rssi_dbm, in_vehicle=in_vehicle)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    for warning in fit.warnings:
        log.warning(warning)
    return fit
