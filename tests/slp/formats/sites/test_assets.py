import pytest

from slp.errors import InputError
from slp.formats.sites.assets import with_assets
from slp.options.reading import ReadOptions
from tests.layers import layer, point, small_town


def test_lights_signals_and_buildings_come_from_their_own_files(tmp_path):
    town = small_town(tmp_path)
    options = ReadOptions(
        poles=layer(tmp_path / "p.geojson", [point(5, 9), point(90_000, 0)], crs=4326, PoleID=["007", "far"]),
        signals=layer(tmp_path / "s.shp", [point(995, 8), point(1005, -8)], ID=[4.0, 4.0]),
        buildings=layer(tmp_path / "b.gpkg", [point(50, 50).buffer(10)], crs=3857),
    )
    around = with_assets(town, options).surroundings
    assert around.poles[["pole_id", "kind"]].to_numpy().tolist() == [
        ["4/1", "signal"],
        ["4/2", "signal"],
        ["007", "lamp"],
    ]
    assert around.buildings.area.tolist() == pytest.approx([314], abs=1)
    with pytest.raises(InputError, match="no point in the area"):
        with_assets(town, ReadOptions(poles=layer(tmp_path / "far.gpkg", [point(90_000, 0)])))
