"""Small made-up layers, drawn in metres from a corner in UTM zone 32."""

import numpy as np
import shapely
from geopandas import GeoDataFrame

from slp.api import load_network
from slp.options.groups import Options

CRS = "EPSG:32632"
CORNER = np.array([570_000.0, 6_220_000.0])


def line(*xy):
    return shapely.LineString(CORNER + xy)


def point(x, y):
    return shapely.Point(CORNER + np.array([x, y]))


def lon_lat(x, y):
    place = GeoDataFrame(geometry=[point(x, y)], crs=CRS).to_crs(4326).geometry[0]
    return round(place.x, 7), round(place.y, 7)


def layer(path, shapes, crs=CRS, **columns):
    GeoDataFrame(columns, geometry=list(shapes), crs=CRS).to_crs(crs).to_file(
        path, driver="OpenFileGDB" if path.suffix == ".gdb" else None
    )
    return path


def written(path, text, encoding="utf-8"):
    path.write_bytes(text.encode(encoding))
    return path


def small_town(folder):
    """Main St and one-way High St run east, a divided Ring Rd runs north, and two lanes cross them."""
    streets = [
        ("Main St", "primary", "no", line((0, 0), (2000, 0))),
        ("High St", "secondary", "yes", line((0, 500), (2000, 500))),
        ("Ring Rd", "trunk", "yes", line((2000, -500), (2000, 1000))),
        ("Ring Rd", "trunk", "yes", line((1980, 1000), (1980, -500))),
        ("West Ln", "local", "no", line((0, -200), (0, 700))),
        ("Mid Ln", "local", "no", line((1000, -200), (1000, 700))),
    ]
    names, classes, oneway, shapes = zip(*streets, strict=True)
    path = layer(folder / "town.gpkg", shapes, name=names, road_class=classes, oneway=oneway)
    return load_network(path, options=Options.of())


def link_at(network, start, end):
    """Return the row of the link between two places."""
    ends = [shapely.get_point(network.links.geometry.to_numpy(), at) for at in (0, -1)]
    (row,) = np.flatnonzero(
        shapely.dwithin(ends[0], point(*start), 1) & shapely.dwithin(ends[1], point(*end), 1)
    )
    return network.links.iloc[row]
