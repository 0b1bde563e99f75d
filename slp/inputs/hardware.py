"""The radio from a preset, the user's hardware file, single options and readings taken on site."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from field.core.options import OptionGroup, option
from field.radio.link_budget import PRESETS, Radio
from slp.config import read_config
from slp.errors import InputError
from slp.progress import log

if TYPE_CHECKING:
    from field.radio.calibration import Calibration

_METRES = ("distance_m", "distance", "dist_m", "dist", "range_m", "range", "metres", "meters")
_FEET = ("distance_ft", "distance_feet", "dist_ft", "range_ft", "feet")
_RSSI = ("rssi_dbm", "rssi", "signal_dbm", "signal", "dbm")
_FITTED = {"propagation": "log-distance", "path_loss_exponent": None, "reference_loss_db": None}
_METRES_PER_FOOT = 0.3048


@dataclass(frozen=True)
class HardwareOptions(OptionGroup):
    """Hardware and calibration."""

    preset: str = option("standard", "A generic radio set-up to start from.", choices=tuple(PRESETS))
    hardware: Path | None = option(
        None, "A TOML file of radio options, such as rx-gain = 5, from a datasheet."
    )
    calibration: Path | None = option(
        None, "A table of distance_m and rssi_dbm, measured with this hardware, to fit the path loss to."
    )
    calibration_in_vehicle: bool = option(
        False, "The calibration's device was inside a car, so the readings include the car body's loss."
    )


def radio_from(hardware: HardwareOptions, given: dict[str, Any]) -> Radio:
    """Return the preset, changed by the hardware file and then by `given`, with any calibration fitted."""
    return calibrated_radio(hardware, given)[0]


def calibrated_radio(hardware: HardwareOptions, given: dict[str, Any]) -> tuple[Radio, "Calibration | None"]:
    """Return what `radio_from` does, and the calibration if there is one."""
    radio = PRESETS[hardware.preset]
    if hardware.hardware:
        radio = _from_file(radio, hardware.hardware)
    radio = replace(radio, **given)
    if hardware.calibration is None:
        unused = [name for name in ("path_loss_exponent", "reference_loss_db") if name in given]
        if unused and radio.propagation != "log-distance":
            log.warning("--exponent and --reference-loss apply only with --propagation log-distance.")
        return radio, None
    if any(name in given and getattr(radio, name) != fitted for name, fitted in _FITTED.items()):
        raise InputError(
            "--calibration fits the log-distance model, so --propagation, --exponent and --reference-loss "
            "cannot be set beside it: leave out one or the other."
        )
    calibration = _calibration(radio, hardware.calibration, hardware.calibration_in_vehicle)
    for warning in calibration.warnings:
        log.warning(warning)
    return calibration.radio, calibration


def _from_file(radio: Radio, path: Path) -> Radio:
    if not path.is_file():
        raise InputError(f"There is no file {path}: check the path after --hardware, or name a --preset.")
    values = read_config(path, [Radio])
    if not values:
        raise InputError(f"{path} sets no radio option: write lines such as rx-gain = 5.")
    try:
        return replace(radio, **values)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _calibration(radio: Radio, path: Path, in_vehicle: bool) -> "Calibration":
    from field.radio.calibration import calibrate
    from slp.inputs.tables import read_table

    table = read_table(path, expect=(*_METRES, *_FEET, *_RSSI))
    feet = None if table.find(*_METRES) else table.find(*_FEET)
    distance_column = feet or table.need(*_METRES)
    distance = table.numbers(distance_column, required=True, low=0, high=100_000)
    table.refuse(distance == 0, distance_column, "is no distance to fit to: measure from 1 m outwards")
    rssi_dbm = table.numbers(table.need(*_RSSI), required=True, low=-149, high=19)
    for warning in table.warnings:
        log.warning(warning)
    try:
        return calibrate(radio, distance * (_METRES_PER_FOOT if feet else 1), rssi_dbm, in_vehicle=in_vehicle)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
