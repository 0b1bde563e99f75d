"""Time the writing of Milan's plan folder, with 100 sites.

    python benchmarks/plan_folder.py [MAP]

Targets, on two idle cores: the whole folder in 3 s, and a report of at most 3 MB.
The plan comes from the heuristic, untimed.
"""

import logging
import os
import sys
import tempfile
import time
from itertools import pairwise
from pathlib import Path

import slp

MILAN = Path(__file__).resolve().parents[2] / "shared/data/osm/milan.osm.pbf"
SITES, LIMIT_S, LIMIT_MB = 100, 3.0, 3.0


class Laps(logging.Handler):
    """Notes the CPU time at which each stage starts."""

    def __init__(self) -> None:
        super().__init__()
        self.starts: list[tuple[str, float]] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.starts.append((record.getMessage(), time.process_time()))


def main(source: Path) -> int:
    plan = slp.plan(source, sensors=SITES, weight_sensors=0, solver="heuristic")
    laps, log = Laps(), logging.getLogger("bluesite")
    log.setLevel(logging.INFO)
    log.addHandler(laps)
    with tempfile.TemporaryDirectory() as folder:
        started, cpu_started = time.perf_counter(), time.process_time()
        child_started_s = sum(os.times()[2:4])
        summary = plan.write(folder)
        child_s = sum(os.times()[2:4]) - child_started_s
        wall_s, cpu_ended = time.perf_counter() - started, time.process_time()
        report_mb = (Path(folder) / "report.html").stat().st_size / 1e6
    for (name, start), (_, end) in pairwise([*laps.starts, ("", cpu_ended)]):
        print(f"{name:40} {end - start:5.2f} s of CPU")
    print(f"{'In the second process':40} {child_s:5.2f} s of CPU")
    print(
        f"{len(summary['sites'])} sites in {wall_s:.2f} s ({cpu_ended - cpu_started + child_s:.2f} s of CPU)"
    )
    print(f"report.html is {report_mb:.2f} MB; the targets are {LIMIT_S:g} s and {LIMIT_MB:g} MB")
    too_few = len(summary["sites"]) < 0.95 * SITES
    if too_few:
        print(f"The heuristic placed too few of the {SITES} sites for these figures to count.")
    return int(too_few or wall_s > LIMIT_S or report_mb > LIMIT_MB)


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]) if len(sys.argv) > 1 else MILAN))
