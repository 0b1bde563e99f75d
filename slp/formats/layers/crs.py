"""The local metric CRS in which every length is computed."""

import numpy as np
import shapely
from geopandas import GeoDataFrame, GeoSeries
from pyproj import CRS, Transformer

from slp.errors import InputError

WGS84 = "EPSG:4326"
MAX_SPAN_KM = 1000
_KM_PER_DEGREE = 111.2


def metric_crs(frame: GeoDataFrame | GeoSeries) -> CRS:
    """Return the UTM zone at the middle of a layer that has a CRS."""
    x, y = shapely.get_coordinates(frame.geometry.to_numpy()).T
    step = max(1, len(x) // 5000)
    lon, lat = Transformer.from_crs(frame.crs, WGS84, always_xy=True).transform(x[::step], y[::step])
    if not (len(x) and np.all(np.abs(lon) <= 180) and np.all(np.abs(lat) <= 90)):
        raise InputError(
            f"The coordinates do not fit their CRS ({frame.crs.name}): give the right one with --crs."
        )
    # Angles from one of the points, so that a town on the 180th meridian stays in one piece.
    east = (lon - lon[0] + 180) % 360 - 180
    middle_lon, middle_lat = lon[0] + np.median(east), np.median(lat)
    span = np.ptp(np.quantile([east * np.cos(np.radians(middle_lat)), lat], [0.01, 0.99], axis=1), axis=0)
    if span.max() * _KM_PER_DEGREE > MAX_SPAN_KM:
        raise InputError(
            f"The data spans {span.max() * _KM_PER_DEGREE:,.0f} km and the limit is {MAX_SPAN_KM:,} km: "
            "cut it to one region, or check its CRS."
        )
    zone = int((middle_lon + 180) % 360 // 6) + 1
    return CRS.from_epsg((32600 if middle_lat >= 0 else 32700) + zone)


def area_in(area: shapely.Geometry, crs: CRS | str) -> shapely.Geometry:
    """Return a polygon in WGS 84 in another CRS, in which its straight edges are curves."""
    return GeoSeries([shapely.segmentize(area, 0.02)], crs=WGS84).to_crs(crs).iloc[0]
