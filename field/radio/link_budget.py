"""The link budget between a roadside reader and a device in a car, and the range that it buys."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from field.core.options import OptionGroup, option

CLASS_1_POWER_DBM = 20.0
# The share of passing devices that a well-placed reader finds in the field (Araghi et al. 2015).
FIELD_DETECTION_CHANCE = 0.8


@dataclass(frozen=True)
class BudgetLine:
    """One term of the link budget, for the device's reply and for the reader's inquiry."""

    label: str
    reply_db: float
    inquiry_db: float


@dataclass(frozen=True)
class Radio(OptionGroup):
    """A reader, the device that it listens for, and what lies between them."""

    tx_power_dbm: float = option(
        4.0, "Transmit power of the device in the car (dBm).", flag="tx-power", low=-60, high=60
    )
    tx_gain_dbi: float = option(0.0, "Antenna gain of the device (dBi).", flag="tx-gain", low=-40, high=40)
    rx_gain_dbi: float = option(3.0, "Antenna gain of the reader (dBi).", flag="rx-gain", low=-40, high=40)
    sensitivity_dbm: float = option(
        -90.0, "Weakest signal that the reader decodes (dBm).", flag="sensitivity", low=-150, below=0
    )
    cable_loss_db: float = option(
        1.25, "Loss in cables and connectors (dB).", flag="cable-loss", low=0, high=100
    )
    vehicle_loss_db: float = option(
        9.0, "Loss through the car body (dB); 20 for metallised glass.", flag="vehicle-loss", low=0, high=100
    )
    margin_db: float = option(6.0, "Fade margin (dB).", flag="margin", low=0, high=100)
    wavelength_m: float = option(0.1229, "Wavelength (m).", flag="wavelength", low=0.001, high=10)
    propagation: str = option("friis", "Path-loss model.", choices=("friis", "two-ray", "log-distance"))
    path_loss_exponent: float = option(
        3.0, "Exponent of the log-distance model.", flag="exponent", low=1, high=8
    )
    reference_loss_db: float | None = option(
        None,
        "Loss at 1 m in the log-distance model (dB); that of free space if not given.",
        flag="reference-loss",
        low=0,
        high=150,
    )
    reader_power_dbm: float | None = option(
        None,
        "Transmit power of the reader (dBm); if not given, class 1 (20 dBm) and no less than the device's.",
        flag="reader-power",
        low=-60,
        high=60,
    )
    device_sensitivity_dbm: float | None = option(
        None,
        "Weakest signal that the device decodes (dBm); the reader's if not given.",
        flag="device-sensitivity",
        low=-150,
        below=0,
    )
    antenna_height_m: float = option(
        1.5, "Height of the reader's antenna above the road (m).", flag="antenna-height", low=0.1, high=100
    )
    device_height_m: float = option(
        1.5, "Height of the device above the road (m).", flag="device-height", low=0.1, high=10
    )
    beamwidth_deg: float = option(
        360.0,
        "Half-power beamwidth of the reader's antenna (degrees); 360 is omnidirectional.",
        flag="beamwidth",
        low=5,
        high=360,
    )
    front_to_back_db: float = option(
        20.0, "How much weaker a directional antenna is behind (dB).", flag="front-to-back", low=0, high=60
    )
    discovery_time_s: float = option(
        5.12,
        "Time in which the reader finds 99% of devices on an ideal channel (s); 1.28 with interlaced scan.",
        flag="discovery-time",
        low=0.01,
        high=120,
    )

    @property
    def directional(self) -> bool:
        return self.beamwidth_deg < 360

    @property
    def budget(self) -> tuple[BudgetLine, ...]:
        """The terms whose sum, in each direction, is the path loss that the link can bear."""
        reader_dbm, device_needs_dbm = self.reader_power_dbm, self.device_sensitivity_dbm
        if reader_dbm is None:
            reader_dbm = max(CLASS_1_POWER_DBM, self.tx_power_dbm)
        if device_needs_dbm is None:
            device_needs_dbm = self.sensitivity_dbm
        both_ways = {
            "Device antenna gain": self.tx_gain_dbi,
            "Reader antenna gain": self.rx_gain_dbi,
            "Cable loss": 0 - self.cable_loss_db,
            "Car body loss": 0 - self.vehicle_loss_db,
            "Fade margin": 0 - self.margin_db,
        }
        return (
            BudgetLine("Transmit power", self.tx_power_dbm, reader_dbm),
            *(BudgetLine(label, value, value) for label, value in both_ways.items()),
            BudgetLine("Receiver sensitivity", -self.sensitivity_dbm, -device_needs_dbm),
        )

    @property
    def bearable_loss_db(self) -> dict[str, float]:
        """The path loss that the `reply` and the `inquiry` can each bear."""
        lines = self.budget
        return {"reply": sum(x.reply_db for x in lines), "inquiry": sum(x.inquiry_db for x in lines)}

    @property
    def max_path_loss_db(self) -> float:
        """The path loss that the weaker direction can bear."""
        return min(self.bearable_loss_db.values())

    @property
    def crossover_m(self) -> float:
        """The distance past which the ground reflection rules the two-ray model."""
        return 4 * math.pi * self.antenna_height_m * self.device_height_m / self.wavelength_m

    @property
    def radius_m(self) -> float:
        """The open-air detection radius along the ground, on the aim of a directional antenna."""
        return float(self.reach_m(0.0))

    def path_loss_db(self, distance_m: ArrayLike) -> NDArray[np.float64]:
        """Return the loss to a device at a distance along the ground."""
        decades = np.log10(self.slant_m(distance_m))
        return np.max([at_1_m + slope * decades for at_1_m, slope in self._loss_laws()], axis=0)

    def slant_m(self, distance_m: ArrayLike) -> NDArray[np.float64]:
        """Return the straight distance from the antenna to a device at a distance along the ground."""
        return np.hypot(distance_m, self.antenna_height_m - self.device_height_m)

    def reach_m(self, off_aim_deg: ArrayLike) -> NDArray[np.float64]:
        """Return the open-air range along the ground at angles from the antenna's aim."""
        off_aim = np.abs((np.asarray(off_aim_deg, dtype=float) + 180) % 360 - 180)
        # The parabolic main lobe of 3GPP TR 38.901: 3 dB down at half the beamwidth.
        lobe_db = np.minimum(12 * (off_aim / self.beamwidth_deg) ** 2, self.front_to_back_db)
        loss_db = self.max_path_loss_db - lobe_db * self.directional
        slant = np.min([10 ** ((loss_db - at_1_m) / slope) for at_1_m, slope in self._loss_laws()], axis=0)
        return np.sqrt(np.maximum(slant**2 - (self.antenna_height_m - self.device_height_m) ** 2, 0))

    def gain_to_reach_dbi(self, distance_m: float) -> float:
        """Return the reader antenna gain at which the radius is `distance_m`."""
        return self.rx_gain_dbi + float(self.path_loss_db(distance_m)) - self.max_path_loss_db

    def detection_chance(self, time_in_zone_s: ArrayLike) -> NDArray[np.float64]:
        """Return the chance that a discoverable device is found in one pass.

        Discovery is taken as memoryless, at the ideal channel's rate, and levels off at the share that
        field studies find.
        """
        return FIELD_DETECTION_CHANCE * (1 - 0.01 ** (np.asarray(time_in_zone_s) / self.discovery_time_s))

    def _loss_laws(self) -> list[tuple[float, float]]:
        """Return the loss at 1 m and per decade of each law that applies; the greatest loss holds."""
        free_space_db = 20 * math.log10(4 * math.pi / self.wavelength_m)
        if self.propagation == "log-distance":
            at_1_m = free_space_db if self.reference_loss_db is None else self.reference_loss_db
            return [(at_1_m, 10 * self.path_loss_exponent)]
        if self.propagation == "two-ray":
            return [(free_space_db, 20), (-20 * math.log10(self.antenna_height_m * self.device_height_m), 40)]
        return [(free_space_db, 20)]


_STANDARD = Radio()
# Kinds of set-up, not products: enter a datasheet's figures where there is one.
PRESETS = {
    "standard": _STANDARD,
    "short-range": replace(_STANDARD, rx_gain_dbi=0.0, reader_power_dbm=4.0),
    "long-range": replace(_STANDARD, rx_gain_dbi=8.0),
    "panel": replace(_STANDARD, rx_gain_dbi=9.0, beamwidth_deg=70.0),
}
