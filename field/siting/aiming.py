"""Which way to point a directional antenna."""

import numpy as np
from geopandas import GeoDataFrame

from field.core.geometry import Floats, Positions, bearing_deg, pieces_near, spans
from field.core.roads import column, speed_mps
from field.radio.link_budget import Radio

_STEP_DEG = 10
_SAMPLES_PER_RADIUS = 12


def best_aims(mounts: Positions, targets: Positions, roads: GeoDataFrame | None, radio: Radio) -> Floats:
    """Return the aim that keeps the most traffic in the beam, or NaN for an omnidirectional antenna.

    Aims that keep the mount's target (its junction or stretch of road) in the beam come first.
    """
    if not radio.directional:
        return np.full(len(mounts), np.nan)
    if roads is None:
        return np.zeros(len(mounts))
    site, near = pieces_near(mounts, radio.radius_m, roads, ~column(roads, "tunnel"))
    counts = np.ceil(near.length_m * _SAMPLES_PER_RADIUS / radio.radius_m).astype(np.int64)
    piece, step = spans(np.zeros(len(near), np.int64), counts)
    sample = (
        near.start[piece]
        + (near.end - near.start)[piece] * (step + 0.5) / counts[piece]
        - mounts[site[piece]]
    )
    vehicles = ((column(roads, "volume_vph") + 1) / speed_mps(roads))[near.line] * near.length_m / counts

    aims = np.arange(0, 360, _STEP_DEG, dtype=float)
    reach_m = radio.reach_m(np.arange(360))
    bearing, distance_m = bearing_deg(sample).astype(np.int64), np.abs(sample)
    scores = np.stack(
        [
            np.bincount(
                site[piece],
                vehicles[piece] * (distance_m <= reach_m[(bearing - int(aim)) % 360]),
                len(mounts),
            )
            for aim in aims
        ],
        axis=1,
    )
    to_target = np.nan_to_num(targets - mounts)[:, None]
    keeps_target = np.abs(to_target) <= 0.8 * radio.reach_m(bearing_deg(to_target) - aims)
    return aims[np.argmax((scores + 1e-9) * np.where(keeps_target, 1, 0.01), axis=1)]
