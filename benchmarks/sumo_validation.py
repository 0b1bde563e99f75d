"""Check `match` and the predicted sample counts against the traffic simulator SUMO.

    pip install -e ".[sumo]"
    python benchmarks/sumo_validation.py [--map FILE --sensors N --trips N --seed N --keep DIR]

Targets: with enough samples, at least 90% of intervals are within 10% of the true mean time, on segments and
on the turning pairs that pass their check; and, given SUMO's link volumes as counts, the median segment's
predicted samples are within 25% of those matched.

The truth is the mean over all vehicles that drove the path, equipped or not. The equipped vehicles are dealt
into separate fleets, so that one simulation tests several match rates.
"""

import argparse
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame
from sumo_simulation import COUNTED_S, EQUIPPED, Simulation, simulate, write_roads
from sumo_truth import ENDS, INTERVAL_S, counted, true_trips

import slp
from slp.report.stored import read_plan

HARRISBURG = Path(__file__).resolve().parents[2] / "shared/data/osm/harrisburg.osm.pbf"
TIME_ERROR, SHARE_OF_INTERVALS, SAMPLE_ERROR = 0.10, 0.90, 0.25
FLEET_SHARES = (0.04, 0.1, EQUIPPED)
START = pd.Timestamp("2025-03-04 07:00")


def counts_of(run: Simulation, folder: Path) -> dict:
    """Return the options that give Bluesite SUMO's link volumes as counts, but not its routes."""
    run.edges.to_file(path := folder / "counts.gpkg")
    return {"counts": path, "count_field": "volume_vph", "count_unit": "hourly", "count_directions": "one"}


def checked_pairs(run: Simulation, share: float, folder: Path) -> GeoDataFrame:
    """Write the sites' check as a user with counts and the right match rate would, and return its pairs."""
    # Our match rate is of vehicles found at both of two typical sites.
    rate = share * run.found_share.median() ** 2
    sites, roads = folder / "plan/sites.geojson", folder / "roads.osm"
    slp.check(sites, roads, match_rate=rate, **counts_of(run, folder)).write(folder / "checked")
    checked = read_plan(folder / "checked")
    pairs = checked.pairs()
    return pairs.assign(turning=~pairs["segment_id"].isin(checked.segments["segment_id"]))


def matched_fleets(run: Simulation, share: float, folder: Path) -> pd.DataFrame:
    """Return `match`'s intervals and required samples for each fleet that is `share` of all vehicles."""
    fleets, tables = round(EQUIPPED / share), []
    fleet_of = np.random.default_rng(0).integers(0, fleets, run.detections["vehicle"].max() + 1)
    for fleet, rows in run.detections.groupby(fleet_of[run.detections["vehicle"]]):
        time = START + pd.to_timedelta(rows["time_s"].round(), unit="s")
        rows.assign(time=time, device=rows["vehicle"] + 1)[["site_id", "time", "device"]].to_csv(
            folder / "log.csv", index=False
        )
        result = slp.match(folder / "log.csv", folder / "checked", min_samples=1)
        table = result.travel_times.merge(result.pairs[[*ENDS, "samples_required"]])
        start_s = (pd.to_datetime(table["interval_start"]) - START).dt.total_seconds()
        clocks = result.sites["clock_corrected"].sum()
        tables.append(counted(table.assign(start_s=start_s, fleet=fleet, clocks_corrected=clocks)))
    return pd.concat(tables, ignore_index=True)


def scored(intervals: pd.DataFrame, truth: pd.DataFrame) -> pd.DataFrame:
    """Return the intervals with their `error`, whether it is `right`, and whether samples were `enough`."""
    true_s = truth.groupby([*ENDS, "interval"])["true_s"].mean()
    table = intervals.join(true_s, on=[*ENDS, "interval"])
    error = table["mean_s"] / table["true_s"] - 1
    usual = table.groupby([*ENDS, "fleet"])["samples"].transform("sum") * INTERVAL_S / np.ptp(COUNTED_S)
    # An interval in which nobody really drove the path counts as wrong.
    return table.assign(
        error=error, right=error.abs() <= TIME_ERROR, enough=usual >= table["samples_required"]
    )


def times_are_right(table: pd.DataFrame, share: float) -> bool:
    turning, enough, passes = table["turning"], table["enough"], table["verdict"] == "pass"
    print(f"{share:.0%} equipped, intervals within {TIME_ERROR:.0%} of the true mean:")
    for words, chosen in (
        ("segments with enough samples", ~turning & enough),
        ("segments with too few", ~turning & ~enough),
        ("turning pairs with enough samples that pass their check", turning & enough & passes),
        ("turning pairs with enough samples that warn or fail", turning & enough & ~passes),
        ("turning pairs with too few", turning & ~enough),
    ):
        part = f"{table['right'][chosen].mean():.1%}" if chosen.any() else "-"
        print(f"  {part:>6} of {chosen.sum():4} on {len(table[chosen].drop_duplicates(ENDS)):3} {words}")
    for ends, own in table[turning & enough & passes].groupby(ENDS):
        if own["right"].mean() < SHARE_OF_INTERVALS:
            print(
                f"  {' to '.join(ends)} passes, but has {own['right'].sum()} of {len(own)} intervals right; "
                f"mean error {own['error'].mean():+.0%}"
            )
    print(f"  clocks wrongly corrected: {table.groupby('fleet')['clocks_corrected'].first().sum()}")
    # A small fleet may have enough samples nowhere; the whole one must have them somewhere.
    return all(
        table["right"][chosen].mean() >= SHARE_OF_INTERVALS if chosen.any() else share < EQUIPPED
        for chosen in (~turning & enough, turning & enough & passes)
    )


def samples_are_right(pairs: pd.DataFrame, intervals: pd.DataFrame, truth: pd.DataFrame) -> bool:
    hours = np.ptp(COUNTED_S) / 3600
    seen = intervals.groupby(ENDS)["samples"].sum().reindex(pairs.index, fill_value=0) / hours
    predicted = pairs["samples_expected"].fillna(0) * 3600 / INTERVAL_S
    ratio = (predicted / seen).fillna(1)
    for words, chosen in (("segments", ~pairs["turning"]), ("turning pairs", pairs["turning"])):
        error = (ratio[chosen] - 1).abs()
        print(
            f"Predicted samples on {chosen.sum()} {words}: median error {error.median():.1%}, median "
            f"predicted/matched {ratio[chosen].median():.2f}, {(error <= SAMPLE_ERROR).mean():.0%} within "
            f"{SAMPLE_ERROR:.0%}, rank correlation {predicted[chosen].corr(seen[chosen], 'spearman'):.2f}"
        )
    within = truth.groupby([*ENDS, "interval"])["true_s"]
    cov = (within.std() / within.mean()).groupby(ENDS).mean()
    print(f"Spread between vehicles over the plan's COV: median {(cov / pairs['cov']).median():.2f}")
    return bool((ratio[~pairs["turning"]] - 1).abs().median() <= SAMPLE_ERROR)


def compare(run: Simulation, folder: Path) -> bool:
    print(
        f"{run.tracks['vehicle'].nunique():,} vehicles, {len(run.detections):,} detections, "
        f"{run.teleports} teleports"
    )
    met = []
    for share in FLEET_SHARES:
        # Counts can change a pair's path, so the verdict, the truth and the matching all use this check's.
        pairs = checked_pairs(run, share, folder)
        checked, truth = pairs.set_index(ENDS), true_trips(run.tracks, pairs)
        intervals = matched_fleets(run, share, folder)
        table = scored(intervals, truth).join(checked[["turning", "verdict"]], on=ENDS)
        met.append(times_are_right(table, share))
    return samples_are_right(checked, intervals, truth) and all(met)


def arguments(description: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description.splitlines()[0])
    parser.add_argument("--map", type=Path, default=HARRISBURG)
    parser.add_argument("--trips", type=int, default=5500, help="trips an hour")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--keep", type=Path, help="keep the simulation in this folder, and use it again")
    return parser


def roads_of(given: argparse.Namespace, scratch: str) -> Path:
    """Write the map's main roads into the folder that the run works in."""
    folder = (given.keep or Path(scratch)) / given.map.name.partition(".")[0]
    folder.mkdir(parents=True, exist_ok=True)
    return write_roads(given.map, folder / "roads.osm")


def main() -> int:
    parser = arguments(__doc__)
    parser.add_argument("--sensors", type=int, default=40)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        roads = roads_of(given, scratch)
        slp.plan(roads, sensors=given.sensors).write(roads.parent / "plan")
        run = simulate(roads, read_plan(roads.parent / "plan").sites, given.trips, given.seed)
        met = compare(run, roads.parent)
    print("All targets are met." if met else "A target is missed.")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
