import pytest
from geopandas import GeoSeries

from slp.errors import InputError
from slp.formats.layers.crs import metric_crs


@pytest.mark.parametrize(
    ("lon", "lat", "epsg"),
    [
        ([6.1, 6.2], [50.7, 50.8], 32632),
        ([151.2], [-33.9], 32756),
        ([179.8, 179.9, -179.9], [-16.8] * 3, 32760),
    ],
)
def test_the_zone_is_that_of_the_middle(lon, lat, epsg):
    assert metric_crs(GeoSeries.from_xy(lon, lat, crs=4326)).to_epsg() == epsg


def test_metres_labelled_as_degrees_are_refused():
    with pytest.raises(InputError, match="--crs"):
        metric_crs(GeoSeries.from_xy([500_000], [5_500_000], crs=4326))


def test_a_continent_is_refused():
    with pytest.raises(InputError, match="one region"):
        metric_crs(GeoSeries.from_xy([0, 30], [50, 50], crs=4326))
