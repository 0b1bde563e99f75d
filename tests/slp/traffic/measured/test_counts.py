import pytest

from slp.errors import InputError
from slp.network.load import read_network
from slp.options.reading import ReadOptions
from slp.options.traffic import TrafficOptions
from slp.traffic.measured.counts import match_counts, with_counts
from tests.layers import CORNER, layer, line, lon_lat, small_town, written


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    return small_town(tmp_path_factory.mktemp("town"))


def measured(network):
    """Return each measured link's volume by its two ends."""
    links = network.links[network.links["volume_source"] == "measured"]
    ends = [(shape.coords[0] - CORNER, shape.coords[-1] - CORNER) for shape in links.geometry]
    return {
        tuple(round(value) for xy in pair for value in xy): round(volume)
        for pair, volume in zip(ends, links["volume_vph"], strict=True)
    }


def counted(town, folder, header, *rows, **options):
    """Write rows that begin with places in metres, and apply them."""
    cells = [
        [value for item in row for value in (lon_lat(*item) if isinstance(item, tuple) else [item])]
        for row in rows
    ]
    text = "\n".join([header, *(",".join(map(str, row)) for row in cells)])
    return with_counts(
        town, TrafficOptions(counts=written(folder / "counts.csv", text), **options), ReadOptions()
    )


def test_without_counts_nothing_changes(town):
    assert with_counts(town, TrafficOptions(), ReadOptions()) is town


@pytest.mark.parametrize(
    ("place", "direction", "expected"),
    [
        ((400, 8), "both", {(0, 0, 1000, 0): 450, (1000, 0, 0, 0): 450}),
        ((400, 8), "WB", {(1000, 0, 0, 0): 900}),
        ((400, 490), "", {(0, 500, 1000, 500): 900}),
        ((2005, 250), "", {(2000, 0, 2000, 500): 450, (1980, 500, 1980, 0): 450}),
        ((2005, 250), "Southbound", {(1980, 500, 1980, 0): 900}),
        ((994, 10), "E", {(0, 0, 1000, 0): 900}),
    ],
)
def test_a_point_finds_its_road_and_direction(town, tmp_path, place, direction, expected):
    assert measured(counted(town, tmp_path, "lon,lat,AADT,direction", (place, 10_000, direction))) == expected


def test_a_busy_count_at_a_junction_is_not_the_side_street_s(town, tmp_path):
    assert set(measured(counted(town, tmp_path, "lon,lat,vph", ((995, 9), 1500)))) == {
        (0, 0, 1000, 0),
        (1000, 0, 0, 0),
    }


def test_end_points_cover_the_road_between_them(town, tmp_path):
    header = "start_longitude,start_latitude,end_longitude,end_latitude,aadt"
    one = counted(town, tmp_path, header + ",tmc", ((1980, 5), (0, -5), 20_000, "114+1"))
    assert measured(one) == {(1980, 0, 1000, 0): 900, (1000, 0, 0, 0): 900}
    both = counted(town, tmp_path, header, ((1995, 10), (1995, 490), 20_000))
    assert measured(both) == {(2000, 0, 2000, 500): 900, (1980, 500, 1980, 0): 900}


def test_a_drawn_line_does_not_spill_onto_cross_streets(town, tmp_path):
    path = layer(tmp_path / "c.gpkg", [line((1000, 506), (500, 504), (0, 506))], vph=[700])
    assert measured(with_counts(town, TrafficOptions(counts=path), ReadOptions())) == {
        (0, 500, 1000, 500): 700
    }


def test_a_series_of_short_counts_gives_its_busiest_hour(town, tmp_path):
    rows = [
        ((400, 500), day, time, count)
        for day in ("2024-03-04", "2024-03-05")
        for time, count in (("07:00", 100), ("08:00", 200), ("08:30", 250))
    ]
    assert measured(counted(town, tmp_path, "lon,lat,date,time,count", *rows)) == {(0, 500, 1000, 500): 450}


def test_one_direction_of_a_two_way_road_is_never_guessed(town, tmp_path):
    network = counted(
        town, tmp_path, "lon,lat,vph", ((400, 0), 300), ((400, 500), 200), count_directions="one"
    )
    assert measured(network) == {(0, 500, 1000, 500): 200}
    assert "does not say which: row 2" in network.provenance.warnings[-1]


def test_link_ids_need_no_coordinates(town, tmp_path):
    network = counted(town, tmp_path, "link_id,vph", (town.links["link_id"][0], 321))
    assert list(measured(network).values()) == [321]


def test_counts_that_match_nothing_are_named_and_drawn(town, tmp_path):
    rows = [
        ("ok", (400, 0), 9000, ""),
        ("field", (400, 250), 9000, ""),
        ("wrong way", (400, 500), 9000, "W"),
        ("blank", (1400, 0), "", ""),
    ]
    network = counted(town, tmp_path, "id,lon,lat,aadt,dir", *rows)
    assert [warning.rsplit(": ")[-1] for warning in network.provenance.warnings[-2:]] == [
        "blank.",
        "field, wrong way.",
    ]
    assert network.left_out["road_id"].tolist()[-3:] == ["field", "wrong way", "blank"]
    with pytest.raises(InputError, match="--match-distance"):
        counted(town, tmp_path, "id,lon,lat,aadt,dir", rows[1])


def test_other_links_follow_the_count_most_along_its_street(town, tmp_path):
    before = town.links["volume_vph"]
    network = counted(
        town, tmp_path, "lon,lat,vph", ((400, 0), 8 * before[town.links["name"] == "Main St"].mean())
    )
    growth = (network.links["volume_vph"] / before)[network.links["volume_source"] != "measured"]
    by_street = growth.groupby(town.links["name"]).mean()
    assert by_street["Main St"] > by_street["High St"] > 1


def test_portland_s_sections_land_on_their_own_roads(shared):
    network = read_network(shared / "data/osm/portland_oregon.osm.pbf", None, None, ReadOptions())
    found = match_counts(
        network, TrafficOptions(counts=shared / "data/npmrds/TMC_Identification_oregon.csv"), ReadOptions()
    )
    on_interstate = found.matches[found.matches["count"].map(found.counts["name"]) == "I-5"]
    assert found.matches["count"].nunique() >= 80
    assert network.links["ref"][on_interstate["link"]].str.contains("I 5").mean() > 0.98
