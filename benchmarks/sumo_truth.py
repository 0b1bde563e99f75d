"""What really drove along a line, from SUMO's record of every vehicle's positions."""

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from scipy.spatial import KDTree
from sumo_simulation import COUNTED_S

INTERVAL_S = 900
ENDS = ["from_site", "to_site"]
# A vehicle drove a segment if it came this near both ends, and points between them, in order, with no detour.
ON_ROAD_M, WAYPOINTS, DETOUR_M = 25.0, 5, 100.0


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
