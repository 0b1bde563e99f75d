"""Measure the traffic model against published flows and real counts.

    python benchmarks/traffic_model.py

Targets: each TNTP network's summed absolute error is under 1% of its total flow. From the Portland map
alone, volumes reach a rank correlation of 0.75 and a median error of 30% against the NPMRDS counts.
"""

import shutil
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

from slp.network.defaults import typical_volume_vph
from slp.options.groups import Options
from slp.planning.loading import load_network
from slp.traffic.measured.counts import match_counts

DATA = Path(__file__).resolve().parents[2] / "shared/data"


def assignment(name: str) -> bool:
    source = DATA / "tntp" / name
    with tempfile.TemporaryDirectory() as folder:
        for path in source.iterdir():
            if "flow" not in path.name:
                shutil.copyfile(path, Path(folder) / path.name)
        start = time.perf_counter()
        assigned = load_network(folder).links["volume_vph"]
        seconds = time.perf_counter() - start
    published = pd.read_csv(next(source.glob("*flow*")), sep=r"\s+")["Volume"]
    error = (assigned - published).abs().sum() / published.sum()
    print(f"{name}: error {error:.2%} of total flow, in {seconds:.1f} s")
    return error < 0.01


def portland() -> bool:
    network = load_network(DATA / "osm/portland_oregon.osm.pbf")
    options = Options.of(counts=DATA / "npmrds/TMC_Identification_oregon.csv")
    matches = match_counts(network, options.traffic, options.reading).matches
    on_links = {
        "counted": matches["volume_vph"],
        "class and lanes": typical_volume_vph(network.links)[matches["link"]],
        "modelled": network.links["volume_vph"].to_numpy()[matches["link"]],
    }
    sections = pd.DataFrame(on_links).mul(matches["weight"], axis=0).groupby(matches["count"]).sum()
    rank = sections.corr(method="spearman")["counted"]
    error = (sections.div(sections["counted"], axis=0) - 1).abs().median()
    for name in ("class and lanes", "modelled"):
        print(
            f"Portland, {name}: {len(sections)} counts, "
            f"rank correlation {rank[name]:.2f}, median error {error[name]:.0%}"
        )
    return rank["modelled"] >= 0.75 and error["modelled"] <= 0.3


if __name__ == "__main__":
    sys.exit(not all([*map(assignment, ("SiouxFalls", "Anaheim", "Chicago-Sketch")), portland()]))
