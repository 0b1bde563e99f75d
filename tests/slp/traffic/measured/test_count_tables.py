"""What a row of counts is. Every table here is of Main St, whose two directions are checked."""

import pandas as pd
import pytest

from slp.errors import InputError
from slp.formats.layers.features import read_placed
from slp.formats.measurements.counts import HEADERS, counts_in
from slp.options.reading import ReadOptions
from slp.options.traffic import TrafficOptions
from slp.traffic.measured.counts import with_counts
from tests.layers import link_at, lon_lat, small_town, written

HERE, MOVED = ("{},{}".format(*lon_lat(x, 5)) for x in (400, 430))


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    return small_town(tmp_path_factory.mktemp("town"))


@pytest.fixture
def applied(town, tmp_path):
    """Apply rows separated by spaces. If `placed`, a row is at HERE unless it starts with a place."""

    def applied(header, rows, placed=True, **options):
        rows = rows.split() if isinstance(rows, str) else rows
        if placed:
            header, rows = (
                f"lon,lat,{header}",
                [row if row.startswith((MOVED, ",,")) else f"{HERE},{row}" for row in rows],
            )
        path = written(tmp_path / "c.csv", "\n".join([header, *rows]))
        network = with_counts(town, TrafficOptions(counts=path, **options), ReadOptions())
        links = [link_at(network, *ends) for ends in (((0, 0), (1000, 0)), ((1000, 0), (0, 0)))]
        volumes = [
            round(link["volume_vph"]) if link["volume_source"] == "measured" else None for link in links
        ]
        return volumes, " ".join(network.provenance.warnings[len(town.provenance.warnings) :]), network

    return applied


@pytest.mark.parametrize(
    ("header", "rows", "expected"),
    [
        ("hour,all_motor_vehicles", "7,600 8,1000 9,0", [500, 500]),
        (
            "Yr,M,D,HH,MM,Vol,Direction",
            "23,5,16,8,0,100,EB 23,5,16,8,15,150,EB 23,5,16,8,30,150,EB "
            "23,5,16,8,45,200,EB 23,5,16,9,0,400,EB",
            [600, None],
        ),
        ("time,count", "0800,300 0830,500 900,100 930,100", [400, 400]),
        ("time,count", "08:00-08:30,300 08:30-09:00,500", [400, 400]),
        ("timestamp,vph", "2024-03-04T08:00,700 2024-03-04T08:15,900", [400, 400]),
        ("date,hour,count", "2015-03-04,8,9000 2024-03-04,8,700 2024-03-05,8,900 2024-03-06,8,0", [400, 400]),
        ("date,hour,lane,count", "2024-03-04,8,1,500 2024-03-04,8,2,300", [400, 400]),
        ("vehicle_class,aadt", "car,9000 truck,1000 bicycle,700", [450, 450]),
        ("vehicle_class,aadt", "car,9000 truck,500 All,10000", [450, 450]),
        ("date,adt", "14/03/2023,4000 20/10/2023,9000 21/10/2023,11000", [450, 450]),
        ("CountDate,aadt", "3/4/2019,4000 5/6/2023,10000", [450, 450]),
        ("year,aadt", "2019,10000 2023,", [450, 450]),
        ("AADT_2019,AADT_2023", "10000,", [450, 450]),
        ("station_id,year,aadt", f"7,2023,10000 {MOVED},7,2001,4000", [450, 450]),
        ("station_id,year,aadt", "7,2001,4000 ,,7,2023,10000", [450, 450]),
        ("station_id,year,aadt", f"7,2023,10000 {MOVED},8,2001,4000", [450, 450]),
        ("id,year,aadt", "1,2001,4000 2,2023,10000", [450, 450]),
        ("Flow Direction,aadt", "EB,6000 WB,4000 both,10000", [540, 360]),
        ("leg,aadt", "Eastbound,6000 Westbound,4000", [540, 360]),
        ("year,dir,aadt", "2001,E,6000 2001,W,4000 2023,both,10000", [450, 450]),
        ("pre_dir,aadt", "N,10000", [450, 450]),
        ("EB_ADT,WB_ADT", "6000,4000", [540, 360]),
        ("directions,bearing_deg,aadt", "1,270,4000", [None, 360]),
        ("aadt,valid", "10000,true 70,false", [450, 450]),
        ("year,aadt,QC status", "2022,10000,Accepted 2023,broken,Rejected", [450, 450]),
        ("aadt", "10000 10000", [450, 450]),
        (
            ",".join(["total", *(f"h{hour:02}" for hour in range(24))]),
            "3100" + ",100" * 23 + ",800",
            [400, 400],
        ),
    ],
)
def test_the_whole_table_says_what_a_row_is(applied, header, rows, expected):
    assert applied(header, rows)[:2] == (expected, "")


@pytest.mark.parametrize(
    ("header", "rows", "expected", "said"),
    [
        ("aadt,tube", "8000,p 12000,q", 450, "were averaged (row 2, 3); they differ in tube"),
        ("station_id,aadt", "7a,8000 7b,12000", 450, "share an id or a position with another (7a, 7b)"),
        ("station_id,aadt", f"7,8000 {MOVED},7,12000", 450, "share an id or a position"),
        ("direction,aadt", "1,6000 2,4000", 450, "were added and split evenly"),
        ("direction,aadt", "inbound,6000 outbound,4000", 450, "were added and split evenly"),
        ("Truck Volume,Count ID,Passing Volume", "900,1,10000", 450, "taken from Passing Volume:"),
        ("biler", "10000", 450, "taken from biler"),
        ("id,2019,2022", "1,4000,10000", 450, "taken from 2022, 2019"),
        ("count", "900", 450, "taken to be hourly"),
        ("aadt", "200", 9, "not credible for their road"),
        ("aadt", "900", 40, "% of what such roads usually carry"),
        ("vph", "30000", 15_000, "row 2 (15,000, primary)"),
    ],
)
def test_what_is_in_doubt_draws_a_warning(applied, header, rows, expected, said):
    volumes, warnings, _ = applied(header, rows)
    assert volumes == [expected, expected]
    assert said in warnings


def test_a_small_count_on_a_lane_is_a_day_s(applied):
    _, warnings, network = applied("lon,lat,count", ["{},{},2000".format(*lon_lat(0, 600))], placed=False)
    assert "taken to be daily" in warnings
    assert link_at(network, (0, 500), (0, 700))["volume_vph"] == 90


def test_a_doubtful_date_that_decides_is_asked_about(applied):
    with pytest.raises(InputError, match="--date-order"):
        applied("date,aadt", "03/10/2023,4000 10/03/2023,10000")


def test_the_reading_is_shown(applied):
    network = applied("year,hour,count,valid", "2001,8,50,1 2023,8,900,1 2023,9,700,1 2023,7,1,0")[2]
    assert [reading[1:] for reading in network.provenance.readings if reading.source == "c.csv"] == [
        ("valid", "marks invalid rows, which were left out", "1 row"),
        ("year", "date: each station's latest count is of 2023", "2 rows"),
        ("year", "older counts, left out", "1 row"),
        ("hour", "time of day: a row is 60 minutes", "2 rows"),
        ("count", "vehicles in 60 minutes; the busiest hour of each station's mean day", "2 rows"),
    ]


def test_counts_with_no_position_are_all_named(applied):
    warnings = applied("id,aadt", ["ok,10000", *(f",,lost{at},9000" for at in range(8))])[1]
    assert "no position: " + ", ".join(f"lost{at}" for at in range(8)) in warnings


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("street,cross_street,aadt", "MAIN STREET,West Lane,10000"),
        ("street,from,to,aadt", "Main St,West Ln,Mid Ln,10000"),
        ("location,aadt", "Main St at West Ln,10000"),
    ],
)
def test_street_names_place_a_count(applied, header, row):
    volumes, warnings, _ = applied(header, [row, row.lower().replace("main", "elm")], placed=False)
    assert volumes == [450, 450]
    assert "not on the map or do not meet: row 3" in warnings


@pytest.mark.parametrize("place", ["leeds", "cambridgeshire", "toronto"])
def test_published_counts_give_each_station_once(shared, place):
    path = shared / "data/counted" / place / "as_published.csv"
    features, rows = read_placed(path, ReadOptions(), ["point"], expect=HEADERS), pd.read_csv(path)
    if place == "toronto":
        latest = rows.set_index("centreline_id")["avg_daily_vol"]
    else:
        latest = rows.sort_values("year").groupby("count_point_id")["all_motor_vehicles"].last()
    found = counts_in(features, TrafficOptions())
    assert sorted(zip(found.table["count_id"].astype(int), found.table["value"], strict=True)) == sorted(
        latest.items()
    )
    assert (found.period, found.is_guess, features.table.warnings) == ("daily", False, ())
