"""The radio from a preset, the user's hardware file and single options."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from field.core.options import OptionGroup, option
from field.radio.link_budget import PRESETS, Radio
from slp.errors import InputError
from slp.options.config import read_config
from slp.progress import log

_FITTED = {"propagation": "log-distance", "path_loss_exponent": None, "reference_loss_db": None}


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
    """Return the preset, changed by the hardware file and then by `given`."""
    radio = PRESETS[hardware.preset]
    if hardware.hardware:
        radio = _from_file(radio, hardware.hardware)
    radio = replace(radio, **given)
    if hardware.calibration is None:
        unused = [name for name in ("path_loss_exponent", "reference_loss_db") if name in given]
        if unused and radio.propagation != "log-distance":
            log.warning("--exponent and --reference-loss apply only with --propagation log-distance.")
    elif any(name in given and getattr(radio, name) != fitted for name, fitted in _FITTED.items()):
        raise InputError(
            "--calibration fits the log-distance model, so --propagation, --exponent and --reference-loss "
            "cannot be set beside it: leave out one or the other."
        )
    return radio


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
