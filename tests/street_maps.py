"""Small street maps, drawn in metres."""

import math
from xml.sax.saxutils import quoteattr

import numpy as np
from geopandas import GeoDataFrame, GeoSeries
from pyproj import Transformer

from slp.options.groups import Options
from slp.planning.loading import load_network

CRS = "EPSG:32632"
ORIGIN = np.array([500_000.0, 5_500_000.0])
_TO_DEGREES = Transformer.from_crs(CRS, 4326, always_xy=True)


def way(*points, highway="primary", **tags):
    return points, {"highway": highway, **tags} if highway else tags


def osm_xml(ways, signals=(), *, first_id=1, missing=(), ways_first=False):
    """Points that are equal are one node; give a point a third number to keep it apart."""
    ids = {}
    for point in [*(point for points, _ in ways for point in points), *signals]:
        ids.setdefault(point, first_id + len(ids))
    nodes = []
    for point, node_id in ids.items():
        lon, lat = _TO_DEGREES.transform(*(ORIGIN + point[:2]))
        tag = '<tag k="highway" v="traffic_signals"/>' if point in signals else ""
        if point not in missing:
            nodes.append(f'<node id="{node_id}" lat="{lat:.7f}" lon="{lon:.7f}">{tag}</node>')
    lines = [
        f'<way id="{first_id + number}">'
        + "".join(f'<nd ref="{ids[point]}"/>' for point in points)
        + "".join(f'<tag k="{key}" v={quoteattr(str(value))}/>' for key, value in tags.items())
        + "</way>"
        for number, (points, tags) in enumerate(ways)
    ]
    body = "\n".join(lines + nodes if ways_first else nodes + lines)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<osm version="0.6">\n{body}\n</osm>\n'


def write_map(folder, ways, signals=(), **how):
    path = folder / "map.osm"
    path.write_text(osm_xml(ways, signals, **how), encoding="utf-8")
    return path


def network_of(folder, ways, signals=(), **options):
    return load_network(write_map(folder, ways, signals), options=Options.of(**options))


def metres(frame):
    """Return the vertices of a layer in the drawing's own metres."""
    return frame.to_crs(CRS).get_coordinates().to_numpy() - ORIGIN


def write_features(path, shapes, **columns):
    geometry = GeoSeries(shapes, crs=CRS).translate(*ORIGIN).to_crs(4326)
    GeoDataFrame(columns, geometry=geometry).to_file(path)
    return path


def crossroads(arm_m=1500):
    return [
        way((-arm_m, 0), (0, 0), (arm_m, 0), name="Main St", lanes=4),
        way((0, -arm_m), (0, 0), (0, arm_m), name="5th Ave", lanes=4),
    ]


def divided_motorway(median_m=30, length_m=6000):
    return [
        way((0, 0), (length_m, 0), highway="motorway", ref="M1"),
        way((length_m, median_m), (0, median_m), highway="motorway", ref="M1"),
    ]


def roundabout(radius_m=30, arm_m=1200):
    ring = [
        (round(radius_m * math.cos(k * math.pi / 4)), round(radius_m * math.sin(k * math.pi / 4)))
        for k in range(8)
    ]
    arms = [
        way(
            (x, y),
            (x * arm_m // radius_m, y * arm_m // radius_m),
            name="North Rd" if y else "East Rd",
            lanes=4,
        )
        for x, y in ring[::2]
    ]
    return [way(*ring, ring[0], junction="roundabout"), *arms]
