"""Time `bluesite match` on a million and on ten million rows, and check its answers.

    python benchmarks/logs.py [--layout plain|offsets|raw|acyclica] [--rows N] [--against CHECKOUT]

Targets: ten million rows take under 60 s and 2 GB, and at most 12 times as long as one million ("about
linearly"); each segment's mean travel time is within 5% of the truth. With `--against`, the large log takes
at most 1.2 times as long as with the source in CHECKOUT. The logs are made up: shuffled rows, one to five
detections a passage, a daily jam, one trip in ten stopping, and one bad row in 10,000.
"""

import argparse
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from tests.reader_logs import START, Traffic, address, drive, write_road_plan

ROOT = Path(__file__).resolve().parents[1]
LIMIT_S, LIMIT_GB, GROWTH_LIMIT, ERROR_LIMIT, SLOWDOWN_LIMIT = 60.0, 2.0, 12.0, 0.05, 1.2
SITES, SITES_A_TRIP, ROWS_A_DAY = 26, 3, 700_000
FORMATS = {"plain": "%Y-%m-%d %H:%M:%S", "offsets": "%Y-%m-%dT%H:%M:%S+01:00", "raw": "%m/%d/%Y %I:%M:%S %p"}


def write_log(path: Path, rows: int, layout: str) -> None:
    """Write the log, and its truth beside it."""
    ids = [chr(ord("A") + at) for at in range(SITES)]
    routes = [ids[at : at + SITES_A_TRIP] for at in range(SITES - SITES_A_TRIP + 1)]
    routes += [route[::-1] for route in routes]
    traffic = drive(
        routes,
        80.0,
        trips=-(-rows * 101 // (100 * len(routes) * SITES_A_TRIP * 3)),
        hours=24 * rows / ROWS_A_DAY,
        jam=lambda _, now_s: 1 + 2 * np.exp(-(((now_s % 86_400 - 7200) / 2400) ** 2)),
    )
    traffic.truth.to_parquet(path.with_suffix(".truth"))
    made = traffic.rows.sample(rows, random_state=0)
    seconds, distinct = pd.factorize(made["time_s"].round())
    stamps = START + pd.to_timedelta(distinct, unit="s")
    spelled = stamps.strftime(FORMATS[layout]) if layout in FORMATS else stamps.as_unit("s").asi8.astype(str)
    times = pc.if_else(np.arange(rows) % 10_000 == 9_999, "error", pa.array(list(spelled)).take(seconds))
    devices = pa.array(map(address, range(made["device"].max() + 1))).take(made["device"].to_numpy())
    columns = {"site_id": pa.array(made["site_id"]), "time": times, "device": devices}
    if layout == "raw":
        columns = {"host": times, "ip": pa.repeat("192.0.2.1", rows), "time": times} | columns
    if layout == "acyclica":
        columns = {
            "Timestamp": times,
            "MAC Hash": devices,
            "Strength": pa.repeat(-60, rows),
            "Serial": columns["site_id"],
        }
    how = pyarrow.csv.WriteOptions(include_header=layout != "raw", quoting_style="none")
    pyarrow.csv.write_csv(pa.table(columns), path, how)


def make_log(folder: Path, rows: int, layout: str) -> None:
    # A child's peak memory starts from its parent's, so this process must stay small.
    writer = multiprocessing.get_context("spawn").Process(
        target=write_log, args=(folder / "log.csv", rows, layout)
    )
    writer.start()
    writer.join()


def measure(folder: Path, rows: int, source: Path = ROOT) -> tuple[float, float, float]:
    """Return the command's seconds, its peak memory in GB, and the worst segment's error."""
    log, out = folder / "log.csv", folder / ("out" if source == ROOT else "other")
    start = time.perf_counter()
    command = [sys.executable, "-m", "slp", "match", log, "--plan", folder / "plan", "--out", out]
    child = subprocess.Popen(command, cwd=source, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    seconds, gigabytes = time.perf_counter() - start, usage.ru_maxrss * 1024 / 1e9
    if status:
        sys.exit("bluesite match failed")
    truth = Traffic(pd.DataFrame(), pd.read_parquet(log.with_suffix(".truth")))
    error = truth.errors(pd.read_csv(out / "travel_times.csv")).max()
    print(
        f"{rows:>11,} rows, {log.stat().st_size / 1e6:4.0f} MB: {seconds:5.1f} s "
        f"({usage.ru_utime + usage.ru_stime:.1f} s of CPU), {gigabytes:.2f} GB, worst error {error:.2%}"
    )
    return seconds, gigabytes, error


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--layout", choices=[*FORMATS, "acyclica"], default="plain")
    parser.add_argument("--rows", type=int, default=10_000_000)
    parser.add_argument("--against", type=Path, metavar="CHECKOUT")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder, results, slowdown = Path(name), [], 0.0
        write_road_plan(folder / "plan", site_count=SITES)
        for rows in (arguments.rows // 10, arguments.rows):
            make_log(folder, rows, arguments.layout)
            results.append(measure(folder, rows))
        small, large = results
        if arguments.against:
            slowdown = large[0] / measure(folder, arguments.rows, arguments.against)[0]
            print(f"This source takes {slowdown:.2f} times as long as that in the other checkout.")
    growth = large[0] / small[0]
    print(f"Ten times the rows take {growth:.1f} times as long.")
    met = large[0] < LIMIT_S and large[1] < LIMIT_GB and growth <= GROWTH_LIMIT
    met = met and slowdown <= SLOWDOWN_LIMIT and max(small[2], large[2]) <= ERROR_LIMIT
    print("All targets are met." if met else "A target is missed.")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
