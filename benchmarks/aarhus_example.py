"""Print the figures of the Aarhus example in the manual.

    python benchmarks/aarhus_example.py [OUT]

Scores the 63 installed sensors, plans several sizes from nothing, and places ten more. The plan folders are
written under OUT if it is given. Target: the ten more put more traffic under a pair.
"""

import sys
from pathlib import Path

import slp

AARHUS = Path(__file__).resolve().parents[2] / "shared/data/aarhus"
ROADS, SENSORS = AARHUS / "roads", AARHUS / "sensors.csv"
HISTORY = {
    "history": AARHUS / "travel_times.csv.gz",
    "time_zone": "Europe/Copenhagen",
    "history_time_zone": "UTC",
}


def report(name: str, plan: slp.Plan) -> float:
    coverage, pairs = plan.summary["coverage"], plan.pairs[plan.pairs["verdict"] != "fail"]
    print(
        f"| {name} | {len(plan.sites)} | {len(pairs)} of {len(plan.pairs)} "
        f"| {pairs['length_m'].median():,.0f} m | {coverage['pairs']:.0%} | {coverage['volume']:.0%} "
        f"| {coverage['delivered']:.0%} |",
        flush=True,
    )
    if len(sys.argv) > 1:
        plan.write(Path(sys.argv[1]) / name)
    return coverage["pairs"]


def main() -> bool:
    print("| plan | sensors | working pairs | median length | under a pair | under a segment | delivered |")
    report("listed", slp.check(SENSORS, ROADS, pairs=AARHUS / "segments.csv", **HISTORY))
    installed = report("installed", slp.check(SENSORS, ROADS, **HISTORY))
    for sensors in (15, 20, 25, 30, 40):
        report(f"new-{sensors}", slp.plan(ROADS, sensors=sensors, **HISTORY))
    return report("next", slp.plan(ROADS, existing=SENSORS, sensors=10, **HISTORY)) <= installed


if __name__ == "__main__":
    sys.exit(main())
