"""Made-up reader logs with a known truth, and a small plan to match them along."""

import json
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from field.logs.deployment import Deployment
from field.logs.passages import Detections

START = pd.Timestamp("2025-03-04 06:00")
START_MS = START.value // 10**6
CRS = "EPSG:32632"


def road(site_count=5, spacing_m=1000.0, time_s=80.0, both_ways=True):
    """Return the sites and segments of one straight road, with sites A, B, C and so on."""
    ids = [chr(ord("A") + at) for at in range(site_count)]
    points = shapely.points(500_000 + spacing_m * np.arange(site_count), 5_600_000)
    sites = GeoDataFrame({"site_id": ids, "name": ids, "radius_m": 100.0}, geometry=points, crs=CRS)
    ends = [(at, at + 1) for at in range(site_count - 1)]
    ends += [(end, start) for start, end in ends] * both_ways
    columns = {
        "segment_id": [f"{ids[start]}_{ids[end]}" for start, end in ends],
        "name": "Long Road",
        "from_site": [ids[start] for start, _ in ends],
        "to_site": [ids[end] for _, end in ends],
        "length_m": spacing_m,
        "travel_time_s": time_s,
        "volume_vph": 1500.0,
        "samples_expected": 15.0,
        "samples_required": 8,
    }
    lines = [shapely.LineString([points[start], points[end]]) for start, end in ends]
    return sites, GeoDataFrame(columns, geometry=lines, crs=CRS)


def road_layout(**shape):
    return Deployment.of(*road(**shape), radius_m=100.0)


def write_road_plan(folder, layers=None, **shape):
    """Write as much of a plan folder as `match` reads, with any other `layers` by name."""
    folder.mkdir()
    sites, segments = road(**shape)
    usual = {"sites": sites, "segments": segments, "zones": sites[["site_id", "geometry"]], "links": segments}
    for name, frame in (usual | (layers or {})).items():
        frame.to_file(folder / "plan.gpkg", layer=name)
    summary = {"format_version": 1, "title": "Long Road", "crs": CRS, "sites": sites["site_id"].tolist()}
    (folder / "summary.json").write_text(json.dumps(summary | {"options": {"match_rate": 0.04}}))
    return folder


@dataclass
class Traffic:
    """`rows` has site_id, time_s (after START) and device (a number); `truth` the trips that did not stop."""

    rows: pd.DataFrame
    truth: pd.DataFrame

    def detections(self, layout):
        site = pd.Index(layout.sites["site_id"]).get_indexer(self.rows["site_id"])
        time_ms = START_MS + (self.rows["time_s"].to_numpy() * 1000).astype(np.int64)
        return Detections(site, time_ms, self.rows["device"].to_numpy())

    def table(self, start=START):
        """Return plain log rows, with whole seconds and MAC addresses."""
        times = start + pd.to_timedelta(self.rows["time_s"].round(), unit="s")
        return pd.DataFrame(
            {"site_id": self.rows["site_id"], "time": times, "device": self.rows["device"].map(address)}
        )

    def errors(self, travel_times):
        """Return each segment's error in its mean travel time, as a share."""
        ends = [travel_times["from_site"], travel_times["to_site"]]
        total_s = (travel_times["mean_s"] * travel_times["samples"]).groupby(ends).sum()
        mean_s = total_s / travel_times["samples"].groupby(ends).sum()
        return (mean_s / self.truth.groupby(["from_site", "to_site"])["time_s"].mean() - 1).abs().fillna(1)


def address(number):
    return ":".join(f"{byte:02X}" for byte in ((number + 1) * 0x9E3779B97F4B % 2**48).to_bytes(6))


def drive(
    routes, time_s, *, trips=200, hours=3.0, seed=0, stops=0.1, stop_s=(180, 1500), spread=0.1, jam=None
):
    """Return the traffic of `trips` devices on each route, a sequence of site ids.

    `time_s` is a number, or a dict by pair of sites. `jam(site, seconds)` gives how many times slower the
    segment from that site is then.
    """
    random = np.random.default_rng(seed)
    rows, truth = [], []
    for number, route in enumerate(routes):
        device = number * trips + np.arange(trips)
        now_s = random.uniform(0, hours * 3600, trips)
        for here, onward in zip(route, [*route[1:], None], strict=True):
            heard = np.repeat(np.arange(trips), random.integers(1, 6, trips))
            heard_s = now_s[heard] + random.uniform(-6, 6, len(heard))
            rows.append(pd.DataFrame({"site_id": here, "time_s": heard_s, "device": device[heard]}))
            if onward is not None:
                usual_s = time_s[here, onward] if isinstance(time_s, dict) else time_s
                took_s = usual_s * random.lognormal(0, spread, trips) * (jam(here, now_s) if jam else 1)
                stopped = random.random(trips) < stops
                made = {"from_site": here, "to_site": onward, "start_s": now_s, "time_s": took_s}
                truth.append(pd.DataFrame(made)[~stopped])
                now_s = now_s + took_s + stopped * random.uniform(*stop_s, trips)
    return Traffic(pd.concat(rows, ignore_index=True), pd.concat(truth, ignore_index=True))
