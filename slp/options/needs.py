"""Options for reading and for measured traffic that have an effect only beside another."""

from collections.abc import Iterator

from slp.options.hardware import HardwareOptions
from slp.options.traffic import TrafficOptions


def unmet_needs(traffic: TrafficOptions, hardware: HardwareOptions) -> Iterator[tuple[tuple[str, ...], str]]:
    """Yield the field names of options that would have no effect if given, each group with its remedy."""
    if traffic.counts is None:
        yield ("count_field", "count_unit", "count_directions"), "give --counts too"
    if traffic.history is None:
        yield ("history_segments", "window", "days", "time_zone", "history_time_zone"), "give --history too"
    if traffic.counts is None and traffic.history is None:
        yield ("match_distance_m", "date_order"), "give --counts or --history too"
    if traffic.od is None:
        yield ("od_unit",), "give --od too"
    if traffic.zones is None:
        yield ("zone_field",), "give --zones too"
    if hardware.calibration is None:
        yield ("calibration_in_vehicle",), "give --calibration too"
