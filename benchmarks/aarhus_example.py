"""Print the figures of docs/aarhus.md.

    python benchmarks/aarhus_example.py [OUT]

Scores the installed sensors, finds the fewest that cover as much, and places ten more. The plan
folders are written under OUT if it is given. Target: both plans cover what they were asked to.
"""

import math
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


def report(name: str, plan: slp.Plan) -> dict[str, float]:
    summary = plan.summary
    coverage, verdicts = summary["coverage"], summary["verdicts"]
    print(
        f"{name}: {len(plan.sites)} sensors, {len(plan.segments)} segments of median "
        f"{plan.segments['length_m'].median():.0f} m; traffic {coverage['volume']:.1%}, "
        f"routes {coverage['od']:.1%}, roads {coverage['links']:.1%}; {summary['status']}, "
        f"bound {summary['bound']}, gap {summary['gap']}\n  {verdicts}"
    )
    if len(sys.argv) > 1:
        plan.write(Path(sys.argv[1]) / name)
    return coverage


def main() -> bool:
    installed = slp.check(SENSORS, ROADS, **HISTORY)
    print(*installed.summary["notes"], sep="\n")
    today = report("installed", installed)
    least = {name: math.ceil(1000 * share) / 1000 for name, share in today.items()}
    print(f"--min-volume {least['volume']} --min-od {least['od']}")
    fewest = slp.plan(ROADS, model="fewest", min_volume=least["volume"], min_od=least["od"], **HISTORY)
    same = report("fewest", fewest)
    short = {"model": "fewest", "min_volume": least["volume"], "min_od": least["od"], "max_length": 1200}
    report("short", slp.plan(ROADS, **short, **HISTORY))
    extended = slp.plan(ROADS, existing=SENSORS, sensors=10, **HISTORY)
    more = report("next", extended)
    added = extended.sites[~extended.sites["existing"]].sort_values("coverage_lost", ascending=False)
    for site in added.itertuples():
        print(f"  {site.geometry.y:.4f}, {site.geometry.x:.4f}: {site.coverage_lost:.1%} of traffic")
    return not (
        same["volume"] >= today["volume"] and same["od"] >= today["od"] and more["volume"] > today["volume"]
    )


if __name__ == "__main__":
    sys.exit(main())
