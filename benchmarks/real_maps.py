"""Eight real maps, and a way to time a command of this checkout or of the last release."""

import json
import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"
RELEASE = "883e843"
SENSORS = {
    "krems": 8, "shibuya": 8, "helsinki": 5, "harrisburg": 20,
    "aachen": 25, "newport": 25, "portland": 40, "milan": 100,
}  # fmt: skip


@dataclass(frozen=True)
class Run:
    seconds: float
    peak_mb: float
    summary: dict[str, Any]


def map_of(name: str) -> Path:
    return next((SHARED / "data/osm").glob(f"{name}*"))


def release_in(folder: Path) -> Path:
    """Return a copy of the release's source, from git."""
    (source := folder / RELEASE).mkdir()
    archive = subprocess.run(["git", "-C", ROOT, "archive", RELEASE], check=True, capture_output=True)
    subprocess.run(["tar", "-x", "-C", source], input=archive.stdout, check=True)
    return source


def run(*arguments: object, out: Path, source: Path = ROOT) -> Run:
    """Time a whole `bluesite` command, imports included."""
    command = [sys.executable, "-m", "slp", *map(str, arguments), f"--out={out}"]
    # An installed program keeps its bytecode.
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    start = time.perf_counter()
    child = subprocess.Popen(
        command, cwd=source, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(child.pid, 0)
    seconds = time.perf_counter() - start
    if status:
        raise SystemExit(f"{' '.join(command)} failed: run it by hand to see why.")
    peak_mb = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return Run(seconds, peak_mb, json.loads((out / "summary.json").read_text()))
