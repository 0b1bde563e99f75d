"""Measure the error of calibrated volumes on counts that were held out.

    python benchmarks/counts.py

Five counted places: ten stations drawn at random, judged on the rest, as a mean over draws.
Portland: the NPMRDS sections on the map, a fifth held out at a time, by station and then by whole road.
Seattle: the layer without its volumes, given a tenth of them as points, and judged on all the others.
Targets: counts lower the median error in every place (in Portland, held out by station). From Seattle's lines
and names alone, the range of delivered coverage holds what the counts give, or the plan opens with a caution.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyogrio
import shapely
from counted_places import DATA, NAMES, read_place

import slp
from slp.formats.roads.lines.line_classes import NO_CLASSES_OR_COUNTS
from slp.options.reading import ReadOptions
from slp.options.traffic import TrafficOptions
from slp.planning.loading import load_network
from slp.traffic.link_traffic import with_traffic
from slp.traffic.measured.calibration import calibrated, held_out, median_error
from slp.traffic.measured.counts import match_counts, with_counts
from slp.traffic.volume_range import volume_log_sigma

READING = ReadOptions()
SEATTLE = DATA / "centrelines/seattle/2018_Traffic_Flow_Counts.shp"
STATIONS, DRAWS = 10, 100


def ten_stations(name: str) -> bool:
    place = read_place(name)
    network = with_traffic(place.network, TrafficOptions(), READING, link_mode=False)
    found = match_counts(network, TrafficOptions(counts=DATA / "counted" / name / "counts.csv"), READING)
    # Only the links with a station are scored, so only they are estimated.
    rows = np.union1d(place.main.links.indices, found.matches["link"])
    links, sums = network.links.iloc[rows].reset_index(drop=True), place.main.links[:, rows]
    matches = found.matches.assign(link=np.searchsorted(rows, found.matches["link"]))
    station, random, figures = matches["count"].map(found.counts["row"]), np.random.default_rng(2), []
    for _ in range(DRAWS):
        drawn = random.choice(station.unique(), STATIONS, replace=False)
        after, rest = calibrated(links, matches[station.isin(drawn)]), ~place.main.table.index.isin(drawn)
        ratios = [(sums @ x["volume_vph"].to_numpy() / place.main.counted_vph)[rest] for x in (links, after)]
        width = np.median(volume_log_sigma(after) / volume_log_sigma(links))
        figures.append([*(np.median(abs(ratio - 1)) for ratio in ratios), width])
    none, ten, width = np.mean(figures, axis=0)
    print(f"{name}, ten stations: median error {none:.2%} -> {ten:.2%}; ranges {width:.2f} times as wide")
    return ten < none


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
    layer = pyogrio.read_dataframe(SEATTLE).to_crs(32610)
    layer[["STNAME_ORD", "geometry"]].to_file(folder / "roads.gpkg")
    network = load_network(folder / "roads.gpkg")
    counted = layer.loc[layer["AWDT"] > 0, ["STNAME_ORD", "AWDT", "geometry"]]
    counted.geometry = shapely.line_interpolate_point(counted.geometry.to_numpy(), 0.45, normalized=True)
    given = np.random.default_rng(0).random(len(counted)) < 0.1
    counted[given].to_file(folder / "given.gpkg")
    counted[~given].to_file(folder / "hidden.gpkg")

    corrected = with_counts(network, TrafficOptions(counts=folder / "given.gpkg"), READING)
    hidden = match_counts(network, TrafficOptions(counts=folder / "hidden.gpkg"), READING).matches
    volumes = {
        "counted": hidden["volume_vph"],
        "modelled": network.links["volume_vph"].to_numpy()[hidden["link"]],
        "calibrated": corrected.links["volume_vph"].to_numpy()[hidden["link"]],
    }
    scores = pd.DataFrame(volumes).mul(hidden["weight"], axis=0).groupby(hidden["count"]).sum()
    return report(f"Seattle, given {given.sum()} counts", scores)


def seattle_range(folder: Path) -> bool:
    planned = slp.plan(folder / "roads.gpkg", sensors=40).write(folder / "plan")
    counted = slp.check(folder / "plan/sites.geojson", SEATTLE).summary["coverage"]["delivered"]
    (low, high), cautioned = (
        planned["coverage_range"]["delivered"],
        NO_CLASSES_OR_COUNTS in planned["warnings"],
    )
    print(
        f"Seattle states {low:.0%} to {high:.0%}, and its counts give {counted:.0%}; cautioned: {cautioned}"
    )
    return cautioned or low <= counted <= high


def main() -> bool:
    with tempfile.TemporaryDirectory() as name:
        return not all(
            [*map(ten_stations, NAMES), portland(), seattle(Path(name)), seattle_range(Path(name))]
        )


if __name__ == "__main__":
    sys.exit(main())
