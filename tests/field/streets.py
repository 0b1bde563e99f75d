"""Small made-up streets for the field kit's tests, in metres from a point in UTM zone 32."""

import shapely
from geopandas import GeoDataFrame

CRS = "EPSG:32632"
ORIGIN = (500_000, 5_600_000)
_LINK = {
    "name": "Main Street",
    "ref": "",
    "road_class": "primary",
    "oneway": False,
    "ramp": False,
    "roundabout": False,
    "bridge": False,
    "tunnel": False,
    "level": 0,
    "lanes": 1.0,
    "speed_kph": 36.0,
    "volume_vph": 1000.0,
}


def placed(shape):
    return shapely.transform(shape, lambda xy: xy + ORIGIN)


def local(point):
    return point.x - ORIGIN[0], point.y - ORIGIN[1]


def layer(shapes, **columns):
    return GeoDataFrame(columns, geometry=[placed(shape) for shape in shapes], crs=CRS)


def street(*points, **attributes):
    """Return a link between each two points, and one back unless it is one-way."""
    facts = _LINK | attributes
    ways = [points] if facts["oneway"] else [points, points[::-1]]
    return [
        facts | {"geometry": placed(shapely.LineString(way[at : at + 2]))}
        for way in ways
        for at in range(len(way) - 1)
    ]


def roads(*streets):
    return GeoDataFrame([link for links in streets for link in links], crs=CRS)


def main_street(**attributes):
    return street((-2000, 0), (0, 0), (1000, 0), (3000, 0), **attributes)


def crossroads():
    return roads(main_street(), street((0, -500), (0, 0), (0, 500), name="Cross Street", volume_vph=300.0))


def motorway(median_m=24):
    facts = {"name": "M1", "road_class": "motorway", "oneway": True, "lanes": 2.0, "speed_kph": 108.0}
    return roads(street((-2000, 0), (2000, 0), **facts), street((2000, median_m), (-2000, median_m), **facts))


def sites(*points, **columns):
    ids = {"site_id": [chr(ord("A") + row) for row in range(len(points))]}
    return layer([shapely.Point(point) for point in points], **(ids | columns))


def buildings(*boxes):
    return layer([shapely.box(*box) for box in boxes])


def poles(**kinds):
    """Return poles from id=(kind, x, y)."""
    points = [shapely.Point(x, y) for _, x, y in kinds.values()]
    return layer(points, pole_id=list(kinds), kind=[kind for kind, *_ in kinds.values()])


def both_ways(start=(0, 0), end=(1000, 0), verdict="pass"):
    """Return the two segments between sites A and B."""
    return layer(
        [shapely.LineString([start, end]), shapely.LineString([end, start])],
        segment_id=["A_B", "B_A"],
        from_site=["A", "B"],
        to_site=["B", "A"],
        length_m=[1000.0, 1000.0],
        verdict=[verdict, verdict],
    )
