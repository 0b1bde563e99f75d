"""How much traffic passes both ends of a segment, and which routes do."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from slp.graph import Floats, Ints, Routes
from slp.network.topology import ranges
from slp.segments.checkpoints import Checkpoints
from slp.segments.corridors import Corridors
from slp.traffic.path_volume import JOINING_M, blended_volume_vph, leaving_per_m
from slp.traffic.routes import link_flows


@dataclass(frozen=True)
class Runs:
    """Stretches in which a route follows one corridor, in the order driven, as a range of checkpoints."""

    route: Ints
    first_checkpoint: Ints
    last_checkpoint: Ints


def find_runs(routes: Routes, corridors: Corridors, checkpoints: Checkpoints, link_count: int) -> Runs:
    """Return the runs that pass at least one checkpoint."""
    own = np.flatnonzero(~corridors.shared)
    place = np.full(link_count, -1)
    place[corridors.link[own]] = np.arange(len(own))
    kept = place[routes.links] >= 0
    at, route = place[routes.links][kept], np.repeat(np.arange(len(routes)), np.diff(routes.starts))[kept]
    member = own[at]
    breaks = (np.diff(at) != 1) | (np.diff(route) != 0) | (np.diff(corridors.corridor[member]) != 0)
    begins, ends = (np.flatnonzero(marks[: len(at)]) for marks in (np.r_[True, breaks], np.r_[breaks, True]))
    first = np.searchsorted(checkpoints.position_m, corridors.start_m[member[begins]] - JOINING_M)
    last = (
        np.searchsorted(checkpoints.position_m, corridors.end_m[member[ends]] + JOINING_M, side="right") - 1
    )
    heard = last >= first
    return Runs(route[begins][heard], first[heard], last[heard])


def segments_driven(runs: Runs, segments: pd.DataFrame) -> tuple[Ints, Ints]:
    """Return each route and segment that it drives whole. Segments must be in corridor order."""
    first_checkpoint = segments["first_checkpoint"].to_numpy()
    low, high = (
        np.searchsorted(first_checkpoint, runs.first_checkpoint),
        np.searchsorted(first_checkpoint, runs.last_checkpoint),
    )
    segment, run = ranges(low, high - low)
    whole = segments["last_checkpoint"].to_numpy()[segment] <= runs.last_checkpoint[run]
    return runs.route[run[whole]], segment[whole]


def passing_volume_vph(
    segments: pd.DataFrame,
    corridors: Corridors,
    checkpoints: Checkpoints,
    links: GeoDataFrame,
    routes: Routes | None,
    turn_loss: Floats | None = None,
) -> Floats:
    """Return the vehicles an hour that pass both ends: never more than on the segment's quietest link.

    The routes say what share of their traffic stays on; the rest of the volume thins out with distance,
    and at each turn by `turn_losses`.
    """
    start_m, end_m, length_m = (segments[name].to_numpy() for name in ("start_m", "end_m", "length_m"))
    trim_m = np.minimum(JOINING_M, length_m / 3)
    first, last = corridors.member_at(start_m + trim_m), corridors.member_at(end_m - trim_m)
    volume_vph = least_along(corridors, links["volume_vph"].to_numpy(), first, last)
    staying = np.exp(-corridors.integral(leaving_per_m(links), start_m, end_m))
    if turn_loss is not None:
        lost_so_far = np.cumsum(turn_loss)
        staying *= np.exp(lost_so_far[first] - lost_so_far[last])
    if routes is None:
        return volume_vph * staying
    routed_vph = least_along(corridors, link_flows(routes, len(links)), first, last)
    runs = find_runs(routes, corridors, checkpoints, len(links))
    return blended_volume_vph(
        volume_vph, routed_vph, _routed_through(runs, routes.volume_vph, segments, len(checkpoints)), staying
    )


def least_along(corridors: Corridors, link_values: Floats, first: Ints, last: Ints) -> Floats:
    values = np.r_[np.where(corridors.shared, np.inf, link_values[corridors.link]), np.inf]
    least = np.minimum.reduceat(values, np.column_stack([first, last + 1]).ravel())[::2]
    return np.where(np.isfinite(least), least, 0.0)


def _routed_through(runs: Runs, route_vph: Floats, segments: pd.DataFrame, checkpoint_count: int) -> Floats:
    first_checkpoint = segments["first_checkpoint"].to_numpy()
    hops = segments["last_checkpoint"].to_numpy() - first_checkpoint
    through_vph = np.zeros(len(segments))
    first, last, volume_vph = runs.first_checkpoint, runs.last_checkpoint, route_vph[runs.route]
    for hop in np.unique(hops):
        long_enough = last - first >= hop
        first, last, volume_vph = first[long_enough], last[long_enough], volume_vph[long_enough]
        change = np.bincount(first, volume_vph, checkpoint_count + 1) - np.bincount(
            last - hop + 1, volume_vph, checkpoint_count + 1
        )
        through_vph[hops == hop] = np.cumsum(change)[first_checkpoint[hops == hop]]
    # Rounding keeps the running sum's noise, which depends on the other checkpoints, out of the answer.
    return np.maximum(through_vph.round(6), 0)
