"""Plan eight real maps with default options, and compare what they deliver with the release's plans.

    python benchmarks/maps.py [NAME...]

Both plans are scored by today's `check`, at the default match rate and at 12%.

Targets: every plan has a proven gap of 1% or less, breaks none of the rules in plan_rules.py, and has
`coverage.od` within 3 points of `coverage.trips`. On average they deliver at least 1.1 times what the
release's sites do, and 0.9 times at 12%. A ratio counts for at most 2, so that no one map carries the mean.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from plan_rules import broken_rules
from real_maps import SENSORS, map_of, release_in, run

import slp

LARGEST_RATIO = 2.0


def measure(name: str, folder: Path, release: Path) -> tuple[bool, list[float]]:
    new, old, arguments = folder / name, folder / "old", ("plan", map_of(name), f"--sensors={SENSORS[name]}")
    planned, broken = run(*arguments, out=new), broken_rules(new)
    run(*arguments, out=old, source=release)
    delivered = [
        [
            slp.check(plan / "sites.geojson", plan=new, match_rate=rate).summary["coverage"]["delivered"]
            for plan in (new, old)
        ]
        for rate in (None, 0.12)
    ]
    summary, ratios = planned.summary, [ours / max(theirs, 1e-9) for ours, theirs in delivered]
    coverage, (low, high) = summary["coverage"], summary["coverage_range"]["delivered"]
    print(
        f"| {name.title()} | {len(summary['sites'])} | {coverage['delivered']:.1%} ({low:.0%} to {high:.0%}) "
        f"| {delivered[0][1]:.1%} | {ratios[0]:.2f} | {ratios[1]:.2f} | {coverage['volume']:.0%} "
        f"| {coverage['od']:.1%} | {coverage['trips']:.1%} | {summary['gap']:.2%} | {planned.seconds:.1f} "
        f"| {'; '.join(broken)}",
        flush=True,
    )
    agrees = abs(coverage["od"] - coverage["trips"]) <= 0.03
    given_back = abs(delivered[0][0] - coverage["delivered"]) < 1e-3
    return summary["gap"] <= 0.01 and not broken and agrees and given_back, ratios


def main(names: list[str]) -> bool:
    print("| map | sites | delivered | by the release | ratio | at 12% | measured | od | trips | gap | s |")
    with tempfile.TemporaryDirectory() as name:
        folder, release = Path(name), release_in(Path(name))
        sound, ratios = zip(*(measure(name, folder, release) for name in names or SENSORS), strict=True)
    usual, high = np.minimum(ratios, LARGEST_RATIO).mean(axis=0)
    print(f"Mean ratio: {usual:.2f}, and {high:.2f} at 12%. Median: {np.median(ratios, axis=0).round(2)}.")
    return all(sound) and usual >= 1.1 and high >= 0.9


if __name__ == "__main__":
    sys.exit(not main(sys.argv[1:]))
