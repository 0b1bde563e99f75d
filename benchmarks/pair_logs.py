"""Match made-up logs with known times on all 216 pairs that Aarhus times.

    python benchmarks/pair_logs.py [--plan DIR] [--seed N] [--out DIR]

Target: every pair's mean is within 5% of the truth. Without `--plan`, the city's sensors are checked first.
Each device drives up to four pairs in a row, turning at random. A pair's true time is the city's free-flow
time, made up to 60% longer; there is a jam, and one trip in ten stops.
"""

import argparse
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
import slp
from tests.reader_logs import Traffic, drive

AARHUS = Path(__file__).resolve().parents[2] / "shared/data/aarhus"
ERROR_LIMIT, PAIRS_A_TRIP, WALKS_A_PAIR = 0.05, 4, 4


def made_up_traffic(seed: int) -> Traffic:
    random, listed = np.random.default_rng(seed), pd.read_csv(AARHUS / "segments.csv", dtype=str)
    pairs = list(zip(listed["POINT_1_NAME"], listed["POINT_2_NAME"], strict=True))
    time_s = listed["DURATION_IN_SEC"].astype(float) * random.uniform(1.0, 1.6, len(pairs))
    routes = []
    for first in pairs * WALKS_A_PAIR:
        route = list(first)
        for _ in range(random.integers(PAIRS_A_TRIP)):
            if onward := [end for start, end in pairs if start == route[-1] and end not in route]:
                route.append(str(random.choice(onward)))
        routes.append(route)
    return drive(
        routes,
        dict(zip(pairs, time_s, strict=True)),
        trips=50,
        hours=4,
        seed=seed,
        jam=lambda _, now_s: 1 + np.exp(-(((now_s - 7200) / 2400) ** 2)),
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--plan", type=Path, help="a folder that `check` wrote for the city's sensors")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--out", type=Path)
    arguments = parser.parse_args()
    traffic = made_up_traffic(arguments.seed)
    with tempfile.TemporaryDirectory() as name:
        log, plan = Path(name) / "log.csv", arguments.plan or Path(name) / "plan"
        if arguments.plan is None:
            slp.check(AARHUS / "sensors.csv", AARHUS / "roads", pairs=AARHUS / "segments.csv").write(plan)
        traffic.table().to_csv(log, index=False)
        result = slp.match(log, plan, pairs=AARHUS / "segments.csv")
    if arguments.out:
        result.write(arguments.out)
    errors = traffic.errors(result.travel_times).loc[
        traffic.truth.set_index(["from_site", "to_site"]).index.unique()
    ]
    print(
        f"{(errors <= ERROR_LIMIT).sum()} of {len(errors)} pairs are within {ERROR_LIMIT:.0%}: median error "
        f"{errors.median():.2%}, worst {errors.max():.2%}. Of {len(result.sites)} right clocks, "
        f"{result.sites['clock_corrected'].sum()} were changed and "
        f"{len(result.summary['clock_offsets_s'])} doubted."
    )
    for (start, end), error in errors[errors > ERROR_LIMIT].items():
        print(f"  {start} to {end}: {error:.1%}")
    return int(errors.max() > ERROR_LIMIT)


if __name__ == "__main__":
    sys.exit(main())
