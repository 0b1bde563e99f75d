"""Check `match` and the predicted sample counts against the traffic simulator SUMO.

    pip install -e ".[sumo]"
    python benchmarks/sumo_validation.py [--map FILE --sensors N --trips N --seed N]

Targets: on segments with enough samples, at least 90% of intervals are within 10% of the true mean time; and,
given SUMO's link volumes as counts, the median segment's predicted samples are within 25% of those matched.

The truth is the mean over all vehicles that drove the segment, equipped or not, from SUMO's record of their
positions. The equipped vehicles are dealt into separate fleets, so that one simulation tests several
match rates.
"""

import argparse
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from scipy.spatial import KDTree
from sumo_simulation import Simulation, simulate, write_roads

import slp
from slp.report.stored import read_plan

HARRISBURG = Path(__file__).resolve().parents[2] / "shared/data/osm/harrisburg.osm.pbf"
TIME_ERROR, SHARE_OF_INTERVALS, SAMPLE_ERROR = 0.10, 0.90, 0.25
INTERVAL_S, COUNTED_S, END_S = 900, (900, 4500), 5100
EQUIPPED, FLEET_SHARES = 0.4, (0.04, 0.1, 0.4)
START = pd.Timestamp("2025-03-04 07:00")
# A vehicle drove a segment if it came this near both ends, and points between them, in order, with no detour.
ON_ROAD_M, WAYPOINTS, DETOUR_M = 25.0, 5, 100.0
ENDS = ["from_site", "to_site"]


class Tracks:
    """Finds when each vehicle was nearest a point, between the positions that SUMO recorded."""

    def __init__(self, tracks: pd.DataFrame) -> None:
        self.vehicle, self.time_s = tracks["vehicle"].to_numpy(), tracks["time_s"].to_numpy()
        self.xy = tracks[["x", "y"]].to_numpy()
        self.odometer_m = np.r_[0, np.hypot(*np.diff(self.xy, axis=0).T).cumsum()]
        self.tree = KDTree(self.xy, balanced_tree=False)

    def driven_m(self, vehicle: pd.Series, from_s: pd.Series, to_s: pd.Series) -> np.ndarray:
        clock = self.vehicle * 1e6 + self.time_s
        first, last = (
            np.searchsorted(self.vehicle, vehicle),
            np.searchsorted(self.vehicle, vehicle, "right") - 1,
        )
        ends = (np.clip(vehicle * 1e6 + time_s, clock[first], clock[last]) for time_s in (from_s, to_s))
        start_m, end_m = (np.interp(end, clock, self.odometer_m) for end in ends)
        return end_m - start_m

    def passes(self, point: np.ndarray, heading: np.ndarray | None = None) -> pd.DataFrame:
        """Return the `vehicle` and `time_s` of each pass, in order of time. A vehicle may pass twice."""
        at = np.array(self.tree.query_ball_point(point, 200, return_sorted=True), int)
        at = at[at < len(self.xy) - 1]
        at = at[self.vehicle[at] == self.vehicle[at + 1]]
        step, toward = self.xy[at + 1] - self.xy[at], point - self.xy[at]
        along = (step * toward).sum(axis=1) / np.maximum((step**2).sum(axis=1), 1e-9)
        # A vehicle enters and leaves the map between two records, so its first and last steps run on.
        is_first = self.vehicle[at - 1] != self.vehicle[at]
        is_last = self.vehicle[(at + 2) % len(self.xy)] != self.vehicle[at]
        along = np.clip(along, -1.0 * is_first, 1.0 + is_last)
        steps = pd.DataFrame(
            {
                "vehicle": self.vehicle[at],
                "distance_m": np.hypot(*(toward - along[:, None] * step).T),
                "time_s": self.time_s[at] + along * (self.time_s[at + 1] - self.time_s[at]),
            }
        )
        is_near = steps["distance_m"] < ON_ROAD_M
        near = steps[is_near if heading is None else is_near & (step @ heading >= 0)]
        visit = np.cumsum(np.diff(at[near.index], prepend=-2) > 1)
        return near.loc[near["distance_m"].groupby(visit).idxmin(), ["vehicle", "time_s"]].sort_values(
            "time_s"
        )


def true_trips(tracks: pd.DataFrame, segments: GeoDataFrame) -> pd.DataFrame:
    """Return the departure and travel time of every vehicle that drove a segment."""
    finder, trips, shares = Tracks(tracks), [], np.linspace(0, 1, WAYPOINTS)
    for segment in segments.itertuples():
        points, ahead = (
            shapely.get_coordinates(shapely.line_interpolate_point(segment.geometry, at, normalized=True))
            for at in (shares, shares + 0.01)
        )
        # At the two ends a vehicle may be turning, so only the points between ask for a direction.
        passes = [finder.passes(points[at], ahead[at] - points[at]) for at in range(1, WAYPOINTS - 1)]
        drove = passes[0].assign(start_s=_next_s(passes[0], finder.passes(points[0]), "backward"))
        for later in (*passes[1:], finder.passes(points[-1])):
            drove = drove.assign(time_s=_next_s(drove, later, "forward")).dropna().sort_values("time_s")
        drove = drove.assign(true_s=drove["time_s"] - drove["start_s"]).drop_duplicates(
            ["vehicle", "start_s"]
        )
        driven_m = finder.driven_m(drove["vehicle"], drove["start_s"], drove["time_s"])
        drove = drove[driven_m < segment.geometry.length + DETOUR_M]
        trips.append(drove.assign(from_site=segment.from_site, to_site=segment.to_site))
    return counted(pd.concat(trips))


def _next_s(passed: pd.DataFrame, passes: pd.DataFrame, direction: str) -> np.ndarray:
    """Return the time of each vehicle's next or previous pass of another point."""
    other = passes.assign(other_s=passes["time_s"])
    return pd.merge_asof(passed, other, on="time_s", by="vehicle", direction=direction)["other_s"].to_numpy()


def counted(frame: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of the counted hour, with their interval."""
    within = frame[frame["start_s"].between(*COUNTED_S, inclusive="left")]
    return within.assign(interval=(within["start_s"] // INTERVAL_S).astype(int))


def matched_fleets(run: Simulation, share: float, folder: Path) -> pd.DataFrame:
    """Return `match`'s intervals and required samples for each fleet that is `share` of all vehicles."""
    fleets, tables = round(EQUIPPED / share), []
    fleet_of = np.random.default_rng(0).integers(0, fleets, run.detections["vehicle"].max() + 1)
    for fleet, rows in run.detections.groupby(fleet_of[run.detections["vehicle"]]):
        time = START + pd.to_timedelta(rows["time_s"].round(), unit="s")
        rows.assign(time=time, device=rows["vehicle"] + 1)[["site_id", "time", "device"]].to_csv(
            folder / "log.csv", index=False
        )
        result = slp.match(folder / "log.csv", folder / "plan")
        needs = result.segments[[*ENDS, "samples_required", "samples_required_planned"]]
        table = result.travel_times.merge(needs)
        start_s = (pd.to_datetime(table["interval_start"]) - START).dt.total_seconds()
        clocks = result.sites["clock_corrected"].sum()
        tables.append(counted(table.assign(start_s=start_s, fleet=fleet, clocks_corrected=clocks)))
    return pd.concat(tables, ignore_index=True)


def times_are_right(intervals: pd.DataFrame, truth: pd.DataFrame, share: float) -> bool:
    true_s = truth.groupby([*ENDS, "interval"])["true_s"].mean()
    table = intervals.join(true_s, on=[*ENDS, "interval"])
    # An interval in which nobody really drove the segment counts as wrong.
    right = (table["mean_s"] / table["true_s"] - 1).abs() <= TIME_ERROR
    usual = table.groupby([*ENDS, "fleet"])["samples"].transform("sum") * INTERVAL_S / np.ptp(COUNTED_S)
    enough, as_planned = usual >= table["samples_required"], usual >= table["samples_required_planned"]
    print(f"{share:.0%} equipped, intervals within {TIME_ERROR:.0%} of the true mean:")
    for words, chosen in (
        ("with enough samples, by their measured spread", enough),
        ("with as many as the plan asked for", as_planned),
        ("with too few", ~enough),
    ):
        segments = len(table[chosen].drop_duplicates(ENDS))
        part = f"{right[chosen].mean():.1%}" if chosen.any() else "-"
        print(f"  {part:>6} of {chosen.sum():4} on {segments:2} segments {words}")
    print(f"  clocks wrongly corrected: {table.groupby('fleet')['clocks_corrected'].first().sum()}")
    # A small fleet may have enough samples nowhere; the whole one must have them somewhere.
    return bool(right[enough].mean() >= SHARE_OF_INTERVALS) if enough.any() else share < EQUIPPED


def samples_are_right(run: Simulation, intervals: pd.DataFrame, truth: pd.DataFrame, folder: Path) -> bool:
    """Predict as a user with counts would: `check --counts`, which does not know SUMO's routes."""
    run.edges.to_file(folder / "counts.gpkg")
    # Our match rate is of vehicles found at both of two typical sites.
    rate = EQUIPPED * run.found_share.median() ** 2
    counts = {"count_field": "volume_vph", "count_unit": "hourly", "count_directions": "one"}
    checked = slp.check(
        folder / "plan/sites.geojson",
        folder / "roads.osm",
        counts=folder / "counts.gpkg",
        match_rate=rate,
        **counts,
    )
    planned = read_plan(folder / "plan").segments.set_index(ENDS)
    table = checked.segments.set_index(ENDS).reindex(planned.index)
    hours = np.ptp(COUNTED_S) / 3600
    seen = intervals.groupby(ENDS)["samples"].sum().reindex(table.index, fill_value=0) / hours
    drove = truth.groupby(ENDS).size().reindex(table.index, fill_value=0) / hours
    predicted = table["samples_expected"].fillna(0) * 3600 / INTERVAL_S
    per_vehicle = planned["samples_expected"] * 3600 / INTERVAL_S / planned["volume_vph"]
    per_vehicle *= rate / read_plan(folder / "plan").summary["options"]["match_rate"]
    print(f"Predicted samples on {len(table)} segments, at a match rate of {rate:.1%}:")
    errors = []
    for words, estimate in (
        ("given SUMO's link volumes", predicted),
        ("given the vehicles that drove each segment", drove * per_vehicle),
    ):
        ratio = (estimate / seen).fillna(1)
        errors.append((ratio - 1).abs().median())
        print(
            f"  {words}: median error {errors[-1]:.1%}, median predicted/matched {ratio.median():.2f}, "
            f"{((ratio - 1).abs() <= SAMPLE_ERROR).mean():.0%} of segments within {SAMPLE_ERROR:.0%}"
        )
    within = truth.groupby([*ENDS, "interval"])["true_s"]
    cov = (within.std() / within.mean()).groupby(ENDS).mean()
    print(f"Spread between vehicles over the plan's COV: median {(cov / planned['cov']).median():.2f}")
    return bool(errors[0] <= SAMPLE_ERROR)


def compare(run: Simulation, folder: Path) -> bool:
    truth = true_trips(run.tracks, read_plan(folder / "plan").segments)
    print(
        f"{run.tracks['vehicle'].nunique():,} vehicles, {len(run.detections):,} detections, "
        f"{len(truth):,} true trips on segments, {run.teleports} teleports"
    )
    intervals = {share: matched_fleets(run, share, folder) for share in FLEET_SHARES}
    met = [times_are_right(intervals[share], truth, share) for share in FLEET_SHARES]
    return samples_are_right(run, intervals[EQUIPPED], truth, folder) and all(met)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--map", type=Path, default=HARRISBURG)
    parser.add_argument("--sensors", type=int, default=20)
    parser.add_argument("--trips", type=int, default=5500, help="trips an hour")
    parser.add_argument("--seed", type=int, default=1)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        roads = write_roads(given.map, folder / "roads.osm")
        slp.plan(roads, sensors=given.sensors).write(folder / "plan")
        timing = {"counted_s": COUNTED_S, "end_s": END_S, "seed": given.seed}
        sites = read_plan(folder / "plan").sites
        met = compare(
            simulate(roads, sites, folder, trips_vph=given.trips, equipped=EQUIPPED, **timing), folder
        )
    print("All targets are met." if met else "A target is missed.")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
