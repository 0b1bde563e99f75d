"""`bluesite range` and `bluesite samples`."""

import dataclasses
import math
from pathlib import Path
from typing import Annotated, Any

import typer

from field.core.options import options_of
from field.radio.link_budget import Radio
from field.sampling.sample_size import (
    Sampling,
    chance_of_enough,
    expected_samples,
    mean_for_chance,
    required_samples,
)
from slp.cli.app import AsJson, Given, command, print_json
from slp.errors import InputError
from slp.options.hardware import HardwareOptions, radio_from
from slp.progress import log

_Reach = Annotated[
    float | None,
    typer.Option(metavar="METRES", help="Also find the reader antenna gain that reaches this far."),
]
_Plot = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Draw path loss against distance (.png, .svg or .pdf).")
]
_Cov = Annotated[
    float | None,
    typer.Option(
        metavar="X", help="Coefficient of variation of travel time between vehicles, as a fraction."
    ),
]
_Volume = Annotated[
    float | None,
    typer.Option(metavar="VPH", help="Vehicles an hour past both sites, to predict the samples."),
]


@command("range", Radio, HardwareOptions)
def detection_range(given: Given, reach: _Reach = None, plot: _Plot = None, as_json: AsJson = False) -> None:
    """Show the link budget and the detection radius of a radio set-up."""
    if reach is not None and not 0 < reach < 1e7:
        raise InputError(f"--reach cannot be {reach:g}: give a distance in metres, above 0.")
    hardware = HardwareOptions(
        **{item.name: given.pop(item.name) for item in options_of(HardwareOptions) if item.name in given}
    )
    radio, calibration = radio_from(hardware, given), None
    if hardware.calibration_in_vehicle and not hardware.calibration:
        log.warning("--calibration-in-vehicle has no effect: give --calibration too.")
    if hardware.calibration:
        from slp.formats.sites.calibration import read_calibration

        calibration = read_calibration(radio, hardware.calibration, hardware.calibration_in_vehicle)
        radio = calibration.radio
    bearable = radio.bearable_loss_db
    result: dict[str, Any] = {
        "radius_m": radio.radius_m,
        "max_path_loss_db": radio.max_path_loss_db,
        "weaker_direction": min(bearable, key=bearable.__getitem__),
        "budget": [dataclasses.asdict(line) for line in radio.budget],
        "options": dataclasses.asdict(radio),
    }
    if radio.propagation == "two-ray":
        result["crossover_m"] = radio.crossover_m
    if reach is not None:
        result |= {"reach_m": reach, "required_gain_dbi": radio.gain_to_reach_dbi(reach)}
    if calibration:
        result["calibration"] = {
            "readings": len(calibration.distance_m),
            "exponent": radio.path_loss_exponent,
            "reference_loss_db": radio.reference_loss_db,
            "scatter_db": calibration.scatter_db,
        }
    if radio.radius_m < 1:
        log.warning("This set-up reaches no road: check the signs of its figures, or lower the antenna.")
    if plot:
        from field.radio.range_chart import write_range_chart

        write_range_chart(plot, radio, calibration)
    if as_json:
        print_json(result)
    else:
        typer.echo(
            "\n".join(
                [
                    *_budget_lines(radio),
                    "",
                    *(calibration.notes if calibration else ()),
                    *_range_lines(radio, result),
                ]
            )
        )


def _budget_lines(radio: Radio) -> list[str]:
    bearable = radio.bearable_loss_db
    return [
        f"{'Link budget (dB)':<24}{'device to reader':>18}{'reader to device':>18}",
        *(f"{line.label:<24}{line.reply_db:>+18.2f}{line.inquiry_db:>+18.2f}" for line in radio.budget),
        f"{'Path loss it can bear':<24}{bearable['reply']:>18.2f}{bearable['inquiry']:>18.2f}",
    ]


def _range_lines(radio: Radio, result: dict[str, Any]) -> list[str]:
    weaker = {"reply": "the device's reply", "inquiry": "the reader's inquiry"}[result["weaker_direction"]]
    lines = [
        f"Detection radius: {radio.radius_m:,.1f} m ({radio.radius_m / 0.3048:,.0f} ft), "
        f"predicted for open air by the {radio.propagation} model and set by {weaker}."
    ]
    if radio.directional:
        side_m, back_m = radio.reach_m([radio.beamwidth_deg / 2, 180])
        lines.append(
            f"That is along the aim: {side_m:,.1f} m at the beam's edge, and {back_m:,.1f} m behind."
        )
    if "crossover_m" in result:
        lines.append(f"The ground reflection adds loss beyond {radio.crossover_m:,.1f} m.")
    if "reach_m" in result:
        gain_dbi = math.ceil(result["required_gain_dbi"] * 10 - 1e-9) / 10
        lines.append(
            f"To reach {result['reach_m']:g} m, the reader's antenna needs {gain_dbi:.1f} dBi; "
            f"it has {radio.rx_gain_dbi:g} dBi."
        )
    return lines


@command("samples", Sampling)
def sample_size(given: Given, cov: _Cov = None, volume: _Volume = None, as_json: AsJson = False) -> None:
    """Show how many matched vehicles a mean travel time needs."""
    sampling = Sampling(**given)
    cov = sampling.vehicle_cov if cov is None else cov
    if cov is None:
        raise InputError("The spread of travel times is missing: give it as a fraction, such as --cov 0.15.")
    if not 0 <= cov < 5:
        raise InputError(f"--cov cannot be {cov:g}: give a fraction from 0 to below 5, such as 0.15 for 15%.")
    if volume is not None and not 0.001 <= volume < 1e9:
        raise InputError(f"--volume cannot be {volume:g}: give the vehicles an hour, above 0.")
    required = int(required_samples(cov, sampling))
    result: dict[str, Any] = {"required": required, "cov": cov}
    result |= {name: getattr(sampling, name) for name in ("error", "confidence", "method")}
    lines = [
        f"Samples required: {required:,}, for a mean within {sampling.error * 100:g}% at "
        f"{sampling.confidence * 100:g}% confidence with a COV of {cov:g} ({sampling.method} method)."
    ]
    if volume is not None:
        expected = float(expected_samples(volume, sampling))
        chance = float(chance_of_enough(required, expected))
        needed_min = sampling.interval_min * required / expected
        reliable_min = sampling.interval_min * float(mean_for_chance(required, 0.9)) / expected
        result |= {
            "expected": expected,
            "chance": chance,
            "interval_needed_min": needed_min,
            "interval_reliable_min": reliable_min,
        }
        lines += [
            f"Samples expected: {expected:,.1f} in {sampling.interval_min:g} min at a match rate of "
            f"{sampling.match_rate * 100:g}%, a {chance:.0%} chance of enough.",
            f"Interval needed: {math.ceil(needed_min):,} min on average, or {math.ceil(reliable_min):,} min "
            "to have enough nine times in ten.",
        ]
    if as_json:
        print_json(result)
    else:
        typer.echo("\n".join(lines))
