"""Measure the error of calibrated volumes on counts that were held out.

    python benchmarks/counts.py

Portland: the NPMRDS sections on the map, a fifth held out at a time, by station and then by whole road.
Seattle: the layer without its volumes, given a tenth of them as points, and judged on all the others.
Target: held out by station, calibration lowers the median error in both cities.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyogrio
import shapely

from slp.api import load_network
from slp.options.reading import ReadOptions
from slp.options.traffic import TrafficOptions
from slp.traffic.measured.calibration import held_out, median_error
from slp.traffic.measured.counts import match_counts, with_counts

DATA = Path(__file__).resolve().parents[2] / "shared/data"
READING = ReadOptions()


def report(label: str, scores: pd.DataFrame) -> bool:
    errors = [median_error(scores, column) for column in ("modelled", "calibrated")]
    ranks = scores.rank().corr()["counted"]
    print(
        f"{label}: {len(scores):,} counts; median error {errors[0]:.0%} -> {errors[1]:.0%}; "
        f"rank correlation {ranks['modelled']:.2f} -> {ranks['calibrated']:.2f}"
    )
    return errors[1] < errors[0]


def portland() -> bool:
    network = load_network(DATA / "osm/portland_oregon.osm.pbf")
    found = match_counts(
        network, TrafficOptions(counts=DATA / "npmrds/TMC_Identification_oregon.csv"), READING
    )
    improved = report("Portland, by station", held_out(network.links, found.matches, found.stations()))
    roads = pd.factorize(found.matches["count"].map(found.counts["name"]))[0]
    report("Portland, by whole road", held_out(network.links, found.matches, roads))
    return improved


def seattle(folder: Path) -> bool:
    layer = pyogrio.read_dataframe(DATA / "centrelines/seattle/2018_Traffic_Flow_Counts.shp").to_crs(32610)
    layer[["STNAME_ORD", "geometry"]].to_file(folder / "roads.gpkg")
    network = load_network(folder / "roads.gpkg")
    counted = layer.loc[layer["AWDT"] > 0, ["STNAME_ORD", "AWDT", "geometry"]]
    counted.geometry = shapely.line_interpolate_point(counted.geometry.to_numpy(), 0.45, normalized=True)
    given = np.random.default_rng(0).random(len(counted)) < 0.1
    counted[given].to_file(folder / "given.gpkg")
    counted[~given].to_file(folder / "hidden.gpkg")

    calibrated = with_counts(network, TrafficOptions(counts=folder / "given.gpkg"), READING)
    hidden = match_counts(network, TrafficOptions(counts=folder / "hidden.gpkg"), READING).matches
    volumes = {
        "counted": hidden["volume_vph"],
        "modelled": network.links["volume_vph"].to_numpy()[hidden["link"]],
        "calibrated": calibrated.links["volume_vph"].to_numpy()[hidden["link"]],
    }
    scores = pd.DataFrame(volumes).mul(hidden["weight"], axis=0).groupby(hidden["count"]).sum()
    return report(f"Seattle, given {given.sum()} counts", scores)


def main() -> bool:
    with tempfile.TemporaryDirectory() as folder:
        return not all([portland(), seattle(Path(folder))])


if __name__ == "__main__":
    sys.exit(main())
