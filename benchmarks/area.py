"""Cut a district from a map of 4 x 4 Milans, and time the refusal of the whole map.

    python benchmarks/area.py [TILED_MAP]

Without TILED_MAP, it is made first by ../shared/tools/tile_map.py, which takes a few minutes.
Targets: a plan of the district takes under 2 GB, and without --area the map is refused, naming --area, in
less time than that plan takes. Times are of whole commands, imports included.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

SHARED = Path(__file__).resolve().parents[2] / "shared"
DISTRICT = "9.15,45.44,9.23,45.49"  # central Milan, 35 km²
MOST_MB = 2000


def run(name: str, *arguments: object) -> tuple[int, str, float, float]:
    """Print a row for one command, and return its exit status, messages, seconds and peak megabytes."""
    start = time.perf_counter()
    command = [sys.executable, "-m", "slp", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as child:
        messages = child.stderr.read()
        _, status, usage = os.wait4(child.pid, 0)
    seconds, cpu_s = time.perf_counter() - start, usage.ru_utime + usage.ru_stime
    peak_mb = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    status = os.waitstatus_to_exitcode(status)
    print(f"| {name} | {status} | {seconds:.1f} | {cpu_s:.1f} | {peak_mb:.0f} |", flush=True)
    return status, messages, seconds, peak_mb


def main(given: list[str]) -> bool:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        tiled = Path(given[0]) if given else folder / "tiled.osm.pbf"
        if not given:
            tile = [
                sys.executable,
                SHARED / "tools/tile_map.py",
                SHARED / "data/osm/milan.osm.pbf",
                "4",
                tiled,
            ]
            subprocess.run(tile, check=True)
        print("| command | exit | seconds | CPU seconds | MB |")
        plan = ("plan", tiled, "--sensors=30", f"--out={folder / 'plan'}")
        status, _, plan_s, peak_mb = run("plan the district", *plan, f"--area={DISTRICT}")
        refusal, messages, refusal_s, _ = run("refuse the whole map", *plan)
        print(messages.splitlines()[-1])
    return status == 0 and peak_mb < MOST_MB and refusal == 2 and "--area" in messages and refusal_s < plan_s


if __name__ == "__main__":
    sys.exit(not main(sys.argv[1:]))
