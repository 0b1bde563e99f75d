"""Time the site checks and the crew pack among Aachen's buildings.

    python benchmarks/site_checks.py [MAP]

Targets: 100 sites are checked in under 5 s, and 1,000 in at most 12 times as long ("about ten times").
Reading the map and modelling its traffic are timed apart, since they do not depend on the sites.
"""

import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from geopandas import GeoDataFrame

from field import Radio, check_sites, write_crew_pack
from field.siting.heard_links import roads_in_zones
from field.siting.mounts import place_mounts
from field.siting.zones import detection_zones
from slp.planning.loading import load_network

AACHEN = Path(__file__).resolve().parents[2] / "shared/data/osm/aachen.osm.pbf"
LIMIT_S, GROWTH_LIMIT = 5.0, 12.0


def timed(work: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    start = time.perf_counter()
    result = work(*arguments)
    return result, time.perf_counter() - start


def scattered_sites(roads: GeoDataFrame, count: int) -> GeoDataFrame:
    """Return points on the main roads, with no mounts, as a hand-made list has them."""
    chance = np.random.default_rng(count)
    main = roads[(roads["road_class"] != "local") & ~roads["tunnel"]]
    lines = main.geometry.to_numpy()[chance.choice(len(main), count, p=main.length / main.length.sum())]
    points = shapely.line_interpolate_point(lines, chance.random(count), normalized=True)
    return GeoDataFrame(
        {"site_id": [f"S{number}" for number in range(count)]}, geometry=points, crs=roads.crs
    )


def main() -> int:
    network, load_s = timed(load_network, Path(sys.argv[1]) if len(sys.argv) > 1 else AACHEN)
    roads, around, radio = network.links, network.surroundings, Radio()
    buildings = 0 if around.buildings is None else len(around.buildings)
    print(f"{len(roads):,} links and {buildings:,} buildings, read and modelled in {load_s:.2f} s")

    # The first check also builds the spatial indexes, so growth is judged against a repeat of it.
    few, many = scattered_sites(roads, 100), scattered_sites(roads, 1000)
    checks, first_s = timed(check_sites, few, roads, around, radio)
    few_s, many_s = (
        min(timed(check_sites, sites, roads, around, radio)[1] for _ in range(3)) for sites in (few, many)
    )
    print(f"100 sites checked in {first_s:.2f} s (target: under {LIMIT_S:g} s), and again in {few_s:.2f} s")
    growth = many_s / few_s
    print(f"1,000 sites checked in {many_s:.2f} s: {growth:.1f} times (target: at most {GROWTH_LIMIT:g})")

    mounts, mounts_s = timed(place_mounts, many.geometry, roads, around, radio)
    zones, zones_s = timed(detection_zones, mounts, radio, around.buildings)
    _, heard_s = timed(roads_in_zones, mounts, zones, roads)
    print(f"1,000 candidates: mounts {mounts_s:.2f} s, zones {zones_s:.2f} s, roads in zones {heard_s:.2f} s")
    with tempfile.TemporaryDirectory() as folder:
        _, pack_s = timed(write_crew_pack, Path(folder), checks.sites, None, checks.zones, roads, around)
    print(f"Crew pack for 100 sites: {pack_s:.2f} s")
    return 0 if first_s < LIMIT_S and growth <= GROWTH_LIMIT else 1


if __name__ == "__main__":
    sys.exit(main())
