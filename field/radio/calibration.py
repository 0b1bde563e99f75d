"""Fit the log-distance model to signal strengths measured on site."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from field.core.errors import InputError
from field.radio.link_budget import Radio


@dataclass(frozen=True)
class Calibration:
    """A radio with the fitted model, the readings as path losses, and their scatter about it."""

    radio: Radio
    distance_m: NDArray[np.float64]
    path_loss_db: NDArray[np.float64]
    scatter_db: float

    @property
    def notes(self) -> tuple[str, ...]:
        return (
            f"Path loss is fitted to {len(self.distance_m)} readings out to "
            f"{self.distance_m.max():.0f} m: exponent "
            f"{self.radio.path_loss_exponent:.2f}, {self.radio.reference_loss_db:.1f} dB at 1 m, "
            f"scatter {self.scatter_db:.1f} dB.",
        )

    @property
    def warnings(self) -> tuple[str, ...]:
        found = []
        if self.radio.radius_m > 2 * self.distance_m.max():
            found.append(
                f"The calibrated radius of {self.radio.radius_m:.0f} m is far beyond the last reading, at "
                f"{self.distance_m.max():.0f} m: measure farther out."
            )
        if self.scatter_db > self.radio.margin_db:
            found.append(
                f"The readings scatter by {self.scatter_db:.1f} dB, more than the fade margin: "
                f"use --margin {np.ceil(self.scatter_db):.0f} or more."
            )
        return tuple(found)


def calibrate(
    radio: Radio, distance_m: ArrayLike, rssi_dbm: ArrayLike, *, in_vehicle: bool = False
) -> Calibration:
    """Fit RSSI = A − 10·n·log₁₀(distance) by least squares.

    The readings are those that the reader described by `radio` took of its device, along the antenna's
    aim. Unless the device was `in_vehicle`, the car body's loss is still taken off afterwards.
    """
    distance, rssi = np.asarray(distance_m, dtype=float), np.asarray(rssi_dbm, dtype=float)
    if distance.shape != rssi.shape or not np.all(np.isfinite(distance) & (distance > 0)):
        raise InputError("Every calibration reading needs a distance above 0 m: mend or remove the others.")
    if not np.all((rssi > -150) & (rssi < 20)):
        raise InputError(
            "Every calibration reading needs an RSSI in dBm, such as -67: mend or remove the others."
        )
    if len(np.unique(distance)) < 3 or distance.max() < 2 * distance.min():
        raise InputError(
            "The calibration readings span too little: measure at three or more distances, "
            "the farthest at least twice the nearest."
        )
    decades = np.log10(radio.slant_m(distance))
    slope, rssi_at_1_m = np.polyfit(decades, rssi, 1)
    sent_dbm = radio.tx_power_dbm + radio.tx_gain_dbi + radio.rx_gain_dbi - radio.cable_loss_db
    reference_db = sent_dbm - radio.vehicle_loss_db * in_vehicle - rssi_at_1_m
    exponent = -slope / 10
    if not (1 <= exponent <= 8 and 0 <= reference_db <= 150):
        raise InputError(
            f"The calibration readings give a path-loss exponent of {exponent:.1f} and "
            f"{reference_db:.0f} dB at "
            "1 m, which no street has (about 2 to 4, and 40 dB): check the columns and units, or "
            "measure again."
        )
    residuals = rssi - (rssi_at_1_m + slope * decades)
    fitted = replace(
        radio, propagation="log-distance", path_loss_exponent=exponent, reference_loss_db=reference_db
    )
    scatter_db = float(np.sqrt(residuals @ residuals / (len(rssi) - 2)))
    return Calibration(fitted, distance, reference_db + rssi_at_1_m - rssi, scatter_db)
