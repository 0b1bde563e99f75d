"""Run SUMO on a map, with its Bluetooth receivers at given points. Nothing here comes from Bluesite.

SUMO builds its own network, draws its own trips and routes, and keeps its own records. XML validation is off
throughout, so that it fetches no schema.
"""

import os
import pickle
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import osmium
import pandas as pd
import shapely
import sumo
from geopandas import GeoDataFrame

HOME = Path(sumo.SUMO_HOME)
_ROADS = ("motorway", "trunk", "primary", "secondary", "tertiary")
_NO_SCHEMA = ("--xml-validation", "never")
_FIRST_OWN_ID = 10**12
# The demand rises to a peak and falls again, as shares of the mean.
_DEMAND_PROFILE = (0.8, 0.9, 1.1, 1.2, 1.0)
# The hour that is scored, the end of the run, and the share of vehicles with a Bluetooth device.
COUNTED_S, END_S, EQUIPPED = (900, 4500), 5100, 0.4


@dataclass(frozen=True)
class Simulation:
    """SUMO's records, in seconds from its start and in the sites' CRS."""

    sites: GeoDataFrame  # where the receivers stood
    tracks: pd.DataFrame  # vehicle, time_s, x, y: every vehicle, sorted
    detections: pd.DataFrame  # site_id, time_s, vehicle
    found_share: pd.Series  # by site: of the equipped vehicles that came in range, those recognised
    edges: GeoDataFrame  # volume_vph, one direction each
    teleports: int


def write_roads(source: Path, path: Path) -> Path:
    """Write a map's main roads alone. SUMO's radio knows no buildings, so the plan must have none."""
    with osmium.BackReferenceWriter(path, source, overwrite=True, remove_tags=False) as writer:
        for way in osmium.FileProcessor(source, osmium.osm.WAY):
            if way.tags.get("highway", "").removesuffix("_link") in _ROADS:
                writer.add_way(way)
    return path


def simulate(
    roads: Path, sites: GeoDataFrame, trips_vph: float, seed: int, *, any_sites: bool = False
) -> Simulation:
    """Drive random trips over the roads, past a standing receiver at each site.

    The run is kept beside the roads, and used again for the same sites or, if only its traffic is needed,
    for `any_sites`.
    """
    kept = roads.with_name(f"sumo-{trips_vph:g}-{seed}.pickle")
    sites = sites[["site_id", "radius_m", "geometry"]]
    if kept.exists():
        run = pickle.loads(kept.read_bytes())
        if any_sites or run.sites.equals(sites):
            return run
    with tempfile.TemporaryDirectory() as folder:
        run = _simulate(roads.resolve(), sites, Path(folder), trips_vph, seed)
    kept.write_bytes(pickle.dumps(run))
    return run


def _simulate(roads: Path, sites: GeoDataFrame, folder: Path, trips_vph: float, seed: int) -> Simulation:
    _build_network(roads, sites, folder)
    rates = [round(trips_vph * share) for share in _DEMAND_PROFILE]
    _run(
        folder, sys.executable, HOME / "tools/randomTrips.py", "-n", "net.xml", "-o", "trips.xml",
        "--seed", seed, "--end", END_S, "--insertion-rate", *rates, "--random-depart", "--no-validate",
        "--min-distance", 1500, "--fringe-factor", 30, "--lanes", "--speed-exponent", 2,
        "--trip-attributes", 'departLane="best" departSpeed="max"',
    )  # fmt: skip
    _run(
        folder, HOME / "bin/duarouter", *_NO_SCHEMA, "--xml-validation.net", "never", "-n", "net.xml",
        "--route-files", "trips.xml", "-o", "routes.xml", "--routing-algorithm", "CH", "--ignore-errors",
        "--no-warnings", "--no-step-log",
    )  # fmt: skip
    _write_receivers(folder / "receivers.xml", len(sites))
    _run(
        folder, HOME / "bin/sumo", *_NO_SCHEMA, "--xml-validation.net", "never",
        "--xml-validation.routes", "never",
        "-n", "net.xml", "-r", "routes.xml", "-a", "receivers.xml", "--end", END_S, "--seed", seed,
        "--no-step-log", "--no-warnings", "--time-to-teleport", 120,
        "--ignore-junction-blocker", 20, "--max-depart-delay", 60,
        "--device.rerouting.probability", 1, "--device.rerouting.period", 300,
        "--device.rerouting.adaptation-interval", 15, "--routing-algorithm", "astar",
        "--statistic-output", "statistics.xml",
        "--device.btsender.probability", EQUIPPED, "--device.btreceiver.range", sites["radius_m"].median(),
        "--device.btreceiver.all-recognitions", "--bt-output", "bluetooth.xml",
        "--fcd-output", "tracks.csv", "--fcd-output.attributes", "x,y", "--device.fcd.period", 3,
    )  # fmt: skip
    detections, found_share = _detections(folder / "bluetooth.xml", sites["site_id"].tolist())
    teleports = int(ElementTree.parse(folder / "statistics.xml").find("teleports").get("total"))
    return Simulation(sites, _tracks(folder), detections, found_share, _edges(folder, sites), teleports)


def _run(folder: Path, *command: object) -> None:
    environment = os.environ | {"SUMO_HOME": str(HOME), "PROJ_DATA": str(HOME / "data/proj")}
    done = subprocess.run(
        list(map(str, command)), cwd=folder, env=environment, capture_output=True, text=True
    )
    if done.returncode:
        sys.exit(f"{command[0]} failed:\n{done.stderr[-2000:]}")


def _build_network(roads: Path, sites: GeoDataFrame, folder: Path) -> None:
    """A SUMO receiver is a vehicle, so each gets a 2 m stub of bus lane of its own, joined to nothing."""
    with osmium.SimpleWriter(folder / "stubs.osm", overwrite=True) as writer:
        ends = pd.concat([sites.translate(xoff) for xoff in (-1, 1)]).sort_index(kind="stable").to_crs(4326)
        for number, point in enumerate(ends):
            writer.add_node(osmium.osm.mutable.Node(id=_FIRST_OWN_ID + number, location=(point.x, point.y)))
        for row in range(len(sites)):
            nodes = [_FIRST_OWN_ID + 2 * row, _FIRST_OWN_ID + 2 * row + 1]
            tags = {"highway": "service", "oneway": "yes", "access": "no", "bus": "yes"}
            writer.add_way(osmium.osm.mutable.Way(id=_FIRST_OWN_ID + row, nodes=nodes, tags=tags))
    zone = sites.crs.utm_zone
    _run(
        folder, HOME / "bin/netconvert", *_NO_SCHEMA, "--osm-files", f"{roads},stubs.osm",
        "-o", "net.xml",
        "--proj", f"+proj=utm +zone={zone[:-1]} {'+south' * (zone[-1] == 'S')} +datum=WGS84",
        "--offset.disable-normalization", "--geometry.remove", "--ramps.guess", "--junctions.join",
        "--tls.guess-signals", "--tls.discard-simple", "--tls.join", "--tls.default-type", "actuated",
        "--no-turnarounds.except-deadend", "--no-warnings",
    )  # fmt: skip


def _write_receivers(path: Path, count: int) -> None:
    lines = [
        '<vType id="reader" vClass="ignoring" length="0.5" minGap="0">',
        '<param key="has.btreceiver.device" value="true"/>',
        '<param key="has.fcd.device" value="false"/></vType>',
        f'<edgeData id="counts" file="counts.xml" begin="{COUNTED_S[0]}" end="{COUNTED_S[1]}"/>',
    ]
    for row in range(count):
        edge = _FIRST_OWN_ID + row
        lines.append(
            f'<vehicle id="reader{row}" type="reader" depart="0" departPos="stop"><route edges="{edge}"/>'
            f'<stop edge="{edge}" endPos="1" friendlyPos="true" duration="1000000"/></vehicle>'
        )
    path.write_text("\n".join(["<additional>", *lines, "</additional>"]))


def _tracks(folder: Path) -> pd.DataFrame:
    names = {"timestep_time": "time_s", "vehicle_id": "vehicle", "vehicle_x": "x", "vehicle_y": "y"}
    tracks = pd.read_csv(folder / "tracks.csv", sep=";", engine="pyarrow").rename(columns=names).dropna()
    return tracks.astype({"vehicle": int}).sort_values(["vehicle", "time_s"], ignore_index=True)


def _detections(path: Path, site_ids: list[str]) -> tuple[pd.DataFrame, pd.Series]:
    rows, found = [], {}
    for receiver in ElementTree.parse(path).getroot():
        site_id = site_ids[int(receiver.get("id").removeprefix("reader"))]
        meetings = [seen for seen in receiver if not seen.get("id").startswith("reader")]
        found[site_id] = np.mean([len(seen) > 0 for seen in meetings]) if meetings else np.nan
        rows += [(site_id, float(point.get("t")), int(seen.get("id"))) for seen in meetings for point in seen]
    return pd.DataFrame(rows, columns=["site_id", "time_s", "vehicle"]), pd.Series(found)


def _edges(folder: Path, sites: GeoDataFrame) -> GeoDataFrame:
    counts = ElementTree.parse(folder / "counts.xml").iter("edge")
    vehicles = {edge.get("id"): float(edge.get("entered")) + float(edge.get("departed")) for edge in counts}
    rows = []
    for edge in ElementTree.parse(folder / "net.xml").iterfind("edge"):
        if edge.get("id") in vehicles and "service" not in edge.get("type", ""):
            points = [point.split(",")[:2] for point in edge.find("lane").get("shape").split()]
            volume_vph = vehicles[edge.get("id")] * 3600 / (COUNTED_S[1] - COUNTED_S[0])
            rows.append((edge.get("id"), volume_vph, shapely.LineString(np.array(points, float))))
    return GeoDataFrame(rows, columns=["count_id", "volume_vph", "geometry"], crs=sites.crs)
