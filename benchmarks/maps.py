"""Plan eight real maps with default options, and time the largest beside OSMnx.

    python benchmarks/maps.py [NAME...]

Targets: every plan has a proven gap of 1% or less and breaks none of the rules in plan_rules.py. Milan, from
file to report, takes under 1.5 GB and at most twice as long as `osmnx.graph_from_xml` takes to load its
drivable roads. Our time is that of the whole command, imports included; OSMnx's is that of the one call.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import osmium
from plan_rules import broken_rules

from slp.formats.roads.osm.read_osm import read_osm

MAPS = Path(__file__).resolve().parents[2] / "shared/data/osm"
SENSORS = {
    "krems": 8, "shibuya": 8, "helsinki": 5, "harrisburg": 20,
    "aachen": 25, "newport": 25, "portland": 40, "milan": 100,
}  # fmt: skip


def timed_plan(source: Path, sensors: int, out: Path) -> tuple[float, float]:
    """Return the command's seconds and peak megabytes."""
    command = [sys.executable, "-m", "slp", "plan", source, f"--sensors={sensors}", f"--out={out}"]
    start = time.perf_counter()
    child = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise SystemExit(f"Planning {source.name} failed: run it by hand to see why.")
    return time.perf_counter() - start, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def osmnx_seconds(source: Path, folder: Path) -> float:
    import osmnx

    drivable = osmium.filter.IdFilter(read_osm(source).lines["road_id"].astype(int))
    path = folder / "drivable.osm"
    with osmium.BackReferenceWriter(str(path), ref_src=str(source), remove_tags=False) as writer:
        for way in osmium.FileProcessor(str(source), osmium.osm.WAY).with_filter(drivable):
            writer.add(way)
    start = time.perf_counter()
    osmnx.graph_from_xml(path)
    return time.perf_counter() - start


def measure(name: str, folder: Path) -> bool:
    source, out = next(MAPS.glob(f"{name}*")), folder / name
    seconds, peak_mb = timed_plan(source, SENSORS[name], out)
    summary, broken = json.loads((out / "summary.json").read_text()), broken_rules(out)
    coverage = summary["coverage"]
    print(
        f"| {name.title()} | {len(summary['sites'])} | {summary['candidates']:,} | {coverage['volume']:.0%} "
        f"| {coverage['od']:.0%} | {coverage['trips']:.0%} | {summary['gap']:.2%} "
        f"| {summary['solve_seconds']:.1f} | {seconds:.1f} | {peak_mb:.0f} | {'; '.join(broken)}",
        flush=True,
    )
    met = summary["gap"] <= 0.01 and not broken
    if name == "milan":
        baseline_s = osmnx_seconds(source, folder)
        print(f"OSMnx loads the roads in {baseline_s:.1f} s; we take {seconds / baseline_s:.2f} times that")
        met = met and seconds <= 2 * baseline_s and peak_mb < 1500
    return met


def main(names: list[str]) -> bool:
    with tempfile.TemporaryDirectory() as folder:
        # The first run after an install compiles some loops, once.
        timed_plan(next(MAPS.glob("aachen*")), 25, Path(folder) / "warm-up")
        print("| map | sites | candidates | traffic | routes | trips | gap | search (s) | in all (s) | MB |")
        return all([measure(name, Path(folder)) for name in names or SENSORS])  # noqa: C419 (measure them all)


if __name__ == "__main__":
    sys.exit(not main(sys.argv[1:]))
