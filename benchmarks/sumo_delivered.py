"""Count the vehicle-km that really get enough samples in SUMO, beside what each plan predicts.

    pip install -e ".[sumo]"
    python benchmarks/sumo_delivered.py [--map FILE --sensors N --trips N --seed N --keep DIR]

Plans with `--score measured` and `--score delivered` are scored against one simulation. There is no target.
A segment's samples in an interval are the equipped vehicles that drove it, and they are enough if they reach
the plan's `samples_required`. Every vehicle on its road then counts, over the vehicle-km of the whole map.
"""

import sys
import tempfile
from itertools import product

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from scipy.stats import binom
from sumo_simulation import COUNTED_S, Simulation, simulate
from sumo_truth import ENDS, INTERVAL_S, true_trips
from sumo_validation import arguments, counts_of, roads_of

import slp

MATCH_RATES = (0.04, 0.12)
# SUMO's roads are cut into pieces. A piece is under a segment that runs this near it, in its direction.
PIECE_M, NEAR_M, SAME_WAY_DEG = 20.0, 15.0, 45.0


def headings(lines: np.ndarray, at_m: np.ndarray) -> np.ndarray:
    behind, ahead = (
        shapely.get_coordinates(shapely.line_interpolate_point(lines, np.maximum(at_m + step_m, 0)))
        for step_m in (-1, 1)
    )
    return (ahead - behind) @ [1, 1j]


def traffic_share(edges: GeoDataFrame, segments: GeoDataFrame, chance: np.ndarray) -> float:
    """Return the share of SUMO's vehicle-km under the segments, each counted by its chance."""
    counts = np.ceil(edges.length.to_numpy() / PIECE_M).astype(int)
    pieces = edges.iloc[np.repeat(np.arange(len(edges)), counts)]
    piece_m = pieces.length.to_numpy() / np.repeat(counts, counts)
    at_m = (pieces.groupby(level=0).cumcount().to_numpy() + 0.5) * piece_m
    roads, lines = pieces.geometry.to_numpy(), segments.geometry.to_numpy()
    middles = shapely.line_interpolate_point(roads, at_m)
    piece, segment = shapely.STRtree(lines).query(middles, predicate="dwithin", distance=NEAR_M)
    along_m = shapely.line_locate_point(lines[segment], middles[piece])
    turn = headings(lines[segment], along_m) * headings(roads[piece], at_m[piece]).conj()
    under = np.abs(np.angle(turn, deg=True)) <= SAME_WAY_DEG
    under &= (along_m > 0) & (along_m < shapely.length(lines[segment]))
    best = np.zeros(len(pieces))
    np.maximum.at(best, piece[under], chance[segment[under]])
    return float(np.average(best, weights=pieces["volume_vph"].to_numpy() * piece_m))


def intervals_with_enough(run: Simulation, segments: GeoDataFrame, rate: float) -> np.ndarray:
    """Return each segment's share of intervals with enough samples, over all draws of equipped vehicles."""
    intervals = range(*(time_s // INTERVAL_S for time_s in COUNTED_S))
    drove = true_trips(run.tracks, segments).groupby([*ENDS, "interval"]).size().unstack(fill_value=0)
    drove = drove.reindex(index=pd.MultiIndex.from_frame(segments[ENDS]), columns=intervals, fill_value=0)
    required = segments["samples_required"].to_numpy(int)[:, None]
    return binom.sf(required - 1, drove.to_numpy(), rate).mean(axis=1)


def main() -> int:
    parser = arguments(__doc__)
    parser.add_argument("--sensors", type=int, default=20)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        roads = roads_of(given, scratch)
        pair = slp.plan(roads, sensors=2).sites
        run = simulate(roads, pair.to_crs(pair.estimate_utm_crs()), given.trips, given.seed, any_sites=True)
        volumes = {"map alone": {}, "counts": counts_of(run, roads.parent)}
        print("volumes    rate  score      under a segment: predicted, real   delivered: predicted, real")
        for known, rate, score in product(volumes, MATCH_RATES, ("measured", "delivered")):
            plan = slp.plan(roads, sensors=given.sensors, score=score, match_rate=rate, **volumes[known])
            segments, coverage = plan.segments.to_crs(run.edges.crs), plan.summary["coverage"]
            under, delivered = (
                traffic_share(run.edges, segments, chance)
                for chance in (np.ones(len(segments)), intervals_with_enough(run, segments, rate))
            )
            low, high = plan.summary["coverage_range"].get("delivered", (np.nan, np.nan))
            print(
                f"{known:10} {rate:4.0%}  {score:10} {coverage['volume']:26.1%} {under:5.1%} "
                f"{coverage['delivered']:22.1%} {delivered:5.1%}   80% range {low:.1%} to {high:.1%}",
                flush=True,
            )
    return 0


if __name__ == "__main__":
    sys.exit(main())
