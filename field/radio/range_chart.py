"""A chart of how much of the link budget is left at each distance."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from field.core.errors import InputError
from field.radio.calibration import Calibration
from field.radio.link_budget import Radio

_FORMATS = (".png", ".svg", ".pdf")


def write_range_chart(path: Path, radio: Radio, calibration: Calibration | None = None) -> None:
    """Draw path loss against distance, with the loss that the link can bear and the radius."""
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"A chart cannot be saved as {path.name}: end its name in {', '.join(_FORMATS)}.")
    from matplotlib.figure import Figure

    farthest_m = max(2.5 * radio.radius_m, 20, calibration.distance_m.max() if calibration else 0)
    distance_m = np.linspace(1, farthest_m, 400)
    figure = Figure(figsize=(7.5, 4.5), layout="constrained")
    axes = figure.subplots()
    axes.plot(
        distance_m, radio.path_loss_db(distance_m), color="#0b5cad", linewidth=2, label=radio.propagation
    )
    if radio.propagation != "friis":
        free_space_db = replace(radio, propagation="friis").path_loss_db(distance_m)
        axes.plot(distance_m, free_space_db, color="#8a9099", linewidth=1, label="free space")
    if calibration:
        axes.plot(
            calibration.distance_m,
            calibration.path_loss_db,
            "o",
            color="black",
            markersize=4,
            label="measured",
        )
    bearable_db = radio.max_path_loss_db
    axes.axhline(
        bearable_db, color="#c22e00", linestyle="--", label=f"the link can bear {bearable_db:.1f} dB"
    )
    axes.axhspan(bearable_db, bearable_db + radio.margin_db, color="#c22e00", alpha=0.1, label="fade margin")
    axes.axvline(radio.radius_m, color="black", linewidth=0.8)
    axes.set(
        xlim=(0, farthest_m),
        xlabel="Distance (m)",
        ylabel="Path loss (dB)",
        title=f"Predicted open-air detection radius: {radio.radius_m:,.1f} m",
    )
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        figure.savefig(path, dpi=130)
    except OSError as error:
        raise InputError(
            f"Cannot write {path} ({error.strerror}): choose another place for the chart."
        ) from None
