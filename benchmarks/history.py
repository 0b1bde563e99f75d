"""Read Aarhus's 2.4 million travel times, and lay them on its roads.

    python benchmarks/history.py

Targets: under 20 s, and under 1 GB for the whole process. The time covers unpacking, parsing, matching
the segments to links and all statistics. Reading the same file into pandas is timed for comparison.
"""

import resource
import sys
import time
from pathlib import Path

import pandas as pd

from slp.options.reading import ReadOptions
from slp.options.traffic import TrafficOptions
from slp.planning.loading import load_network
from slp.traffic.measured.history import with_history

AARHUS = Path(__file__).resolve().parents[2] / "shared/data/aarhus"
LIMIT_S, LIMIT_MB = 20.0, 1000.0


def main() -> bool:
    network = load_network(AARHUS / "roads")
    history = AARHUS / "travel_times.csv.gz"
    options = TrafficOptions(
        history=history, days="all", time_zone="Europe/Copenhagen", history_time_zone="UTC"
    )
    start, start_cpu = time.perf_counter(), time.process_time()
    measured = with_history(network, options, ReadOptions())
    seconds, cpu_seconds = time.perf_counter() - start, time.process_time() - start_cpu
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)

    start = time.perf_counter()
    rows = len(pd.read_csv(history, parse_dates=["TIMESTAMP"]))
    pandas_seconds = time.perf_counter() - start
    print(*measured.provenance.notes[len(network.provenance.notes) :], sep="\n")
    print(f"{rows:,} rows in {seconds:.1f} s, {cpu_seconds:.1f} s of CPU (target: under {LIMIT_S:g} s)")
    print(f"That is {seconds / pandas_seconds:.1f} times as long as pandas.read_csv takes to load them")
    print(f"Peak memory: {peak_mb:.0f} MB (target: under {LIMIT_MB:g} MB)")
    return not (seconds < LIMIT_S and peak_mb < LIMIT_MB)


if __name__ == "__main__":
    sys.exit(main())
