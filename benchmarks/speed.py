"""Time Milan beside the release and OSMnx, and a map nine times its size. Use two idle cores.

    python benchmarks/speed.py

Each time on Milan is the median of five runs of the whole command. OSMnx's is that of one call.

Targets: `plan` takes at most 0.6 of the release's time. `check --plan` takes at most a quarter of the
release's `check`, and gives the plan's coverage back. Nine times Milan, with 900 sensors, takes at most ten
times as long as Milan, in under 2 GB. Both plans have a gap of 1% or less.
"""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import osmium
from real_maps import ROOT, SHARED, Run, map_of, release_in, run

from slp.formats.roads.osm.read_osm import read_osm

MILAN = map_of("milan")


def osmnx_seconds(folder: Path) -> float:
    import osmnx

    drivable = osmium.filter.IdFilter(read_osm(MILAN).lines["road_id"].astype(int))
    path = folder / "drivable.osm"
    with osmium.BackReferenceWriter(str(path), ref_src=str(MILAN), remove_tags=False) as writer:
        for way in osmium.FileProcessor(str(MILAN), osmium.osm.WAY).with_filter(drivable):
            writer.add(way)
    start = time.perf_counter()
    osmnx.graph_from_xml(path)
    return time.perf_counter() - start


def median_runs(*commands: Callable[[], Run]) -> list[Run]:
    """Run the commands in turn, five times, so that a slow spell of the machine falls on them all."""
    rounds = [[command() for command in commands] for _ in range(5)]
    return [sorted(runs, key=lambda timed: timed.seconds)[2] for runs in zip(*rounds, strict=True)]


def main(folder: Path) -> bool:
    release, plan, old, other = release_in(folder), folder / "plan", folder / "old", folder / "other"
    for source, out in ((ROOT, plan), (release, old)):
        # The first run after an install compiles some loops, once.
        run("plan", MILAN, "--sensors=100", out=out, source=source)
    planned, released, checked, released_check = median_runs(
        lambda: run("plan", MILAN, "--sensors=100", out=plan),
        lambda: run("plan", MILAN, "--sensors=100", out=old, source=release),
        lambda: run("check", plan / "sites.geojson", "--plan", plan, out=other),
        lambda: run("check", old / "sites.geojson", "--network", MILAN, out=old, source=release),
    )
    tiled = folder / "nine.osm.pbf"
    subprocess.run([sys.executable, SHARED / "tools/tile_map.py", MILAN, "3", tiled], check=True)
    nine = run("plan", tiled, "--sensors=900", out=other)
    rows = {
        "plan, against the release's": (planned, released.seconds, 0.6),
        "check --plan, against the release's check": (checked, released_check.seconds, 0.25),
        "nine times Milan, against Milan": (nine, planned.seconds, 10),
        "plan, against OSMnx's loading": (planned, osmnx_seconds(folder), None),
    }
    for name, (timed, baseline_s, most) in rows.items():
        print(
            f"{name}: {timed.seconds:.1f} s and {timed.peak_mb:.0f} MB against {baseline_s:.1f} s, "
            f"{timed.seconds / baseline_s:.2f} times (target {most}); gap {timed.summary['gap']}"
        )
    before, after = planned.summary["coverage"], checked.summary["coverage"]
    differences = {key: round(after[key] - before[key], 6) for key in before}
    print(f"Coverage by check, less the plan's: {differences}")
    return (
        all(timed.seconds <= most * baseline_s for timed, baseline_s, most in rows.values() if most)
        and max(map(abs, differences.values())) < 1e-3
        and max(planned.summary["gap"], nine.summary["gap"]) <= 0.01
        and nine.peak_mb < 2000
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        sys.exit(not main(Path(name)))
