import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from slp.errors import InputError
from slp.options.reading import ReadOptions
from slp.options.traffic import TrafficOptions
from slp.traffic.measured import history_statistics
from slp.traffic.measured.history import summarise_history, with_history
from slp.traffic.path_volume import passing_along
from tests.layers import layer, line, link_at, lon_lat, point, small_town, written

ENDS = "{},{},{},{}".format(*lon_lat(0, 10), *lon_lat(1000, 10))
# Three Mondays at 08:00.
MONDAYS = [("2024-03-04 08:00", 100), ("2024-03-11 08:00", 200), ("2024-03-18 08:00", 120)]
COV = np.std([100, 200, 120], ddof=1) / 140
ERROR = (100 / 200 + 30 / 120) / 2
PLAIN = "segment,time,travel_time\n" + "".join(f"007,{time},{seconds}\n" for time, seconds in MONDAYS)


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    return small_town(tmp_path_factory.mktemp("town"))


def applied(town, folder, text, **options):
    written(folder / "segments.csv", f"segment_id,from_lon,from_lat,to_lon,to_lat\n007,{ENDS}\n")
    return with_history(
        town, TrafficOptions(history=written(folder / "history.csv", text), **options), ReadOptions()
    )


def assert_main_street_measured(network):
    link = link_at(network, (0, 0), (1000, 0))
    assert [link["travel_time_s"], link["cov"], link["prediction_error"]] == pytest.approx(
        [140, COV, ERROR], rel=1e-3
    )
    assert (network.links["cov_source"] == "measured").sum() == 1


def test_without_history_nothing_changes(town):
    assert with_history(town, TrafficOptions(), ReadOptions()) is town


def test_a_plain_table_gives_cov_and_prediction_error(town, tmp_path):
    assert_main_street_measured(applied(town, tmp_path, PLAIN))


@pytest.mark.parametrize(
    "text",
    [
        "Segment;Date;Time;Travel time (min)\n007;18.03.2024;08:00;2\n"
        "007;04.03.2024;08:00;1,6667\n007;11.03.2024;08:00;3,3333\n",
        PLAIN.replace(",100", ",0:01:40").replace(",200", ",3:20").replace(",120", ",00:02:00"),
        PLAIN.replace(",100", ",1.6667").replace(",200", ",3.3333").replace(",120", ",2"),
        PLAIN
        + "007,2024-03-11 08:00,200\n007,2024-03-11 08:05,0\n"
        + "007,2024-03-11 08:10,\n007,2024-03-16 08:00,999\n",
    ],
    ids=["split and in minutes", "durations", "minutes unsaid", "repeats, blanks and a Saturday"],
)
def test_other_ways_of_writing_it_agree(town, tmp_path, text):
    assert_main_street_measured(applied(town, tmp_path, text))


def test_rows_marked_invalid_are_left_out_and_counted(town, tmp_path):
    rows = "".join(f"007,{time},{seconds},valid\n007,{time},error,Invalid\n" for time, seconds in MONDAYS)
    network = applied(town, tmp_path, "segment,time,travel_time_s,match_validity\n" + rows)
    assert_main_street_measured(network)
    assert [reading[1:] for reading in network.provenance.readings[-2:]] == [
        ("travel_time_s", "travel time", "3 rows"),
        ("match_validity", "marks invalid rows, which were left out", "3 rows"),
    ]


@pytest.mark.parametrize(
    ("header", "km"),
    [("tmc_code,time,speed", 1.609344), ("segment,time,speed_kmh", 1), ("segment,time,speed_mph", 1.609344)],
)
def test_speeds_give_travel_times(town, tmp_path, header, km):
    rows = "".join(f"007,{time},{3600 / seconds / km}\n" for time, seconds in MONDAYS)
    assert_main_street_measured(applied(town, tmp_path, f"{header}\n{rows}"))


def test_a_guessed_unit_or_an_impossible_speed_draws_a_warning(town, tmp_path):
    said = applied(town, tmp_path, "segment,time,speed\n007,2024-03-04 08:00,50\n").provenance.warnings
    assert "taken to be in kph" in said[-1]
    said = applied(town, tmp_path, "segment,time,travel_time_s\n007,2024-03-04 08:00,2\n").provenance.warnings
    assert "over 252 km/h (007)" in said[-1]


def test_a_row_number_is_no_segment_id(town, tmp_path):
    layer(tmp_path / "sites.geojson", [point(0, 8), point(1000, 8)], crs=4326, site_id=["A", "B"])
    rows = "".join(f"{at},A,B,{time},{seconds}\n" for at, (time, seconds) in enumerate(MONDAYS))
    path = written(
        tmp_path / "h.csv", "id,origin,destination,time,tt_s\n" + rows + "9,A,C,2024-03-04 08:00,5\n"
    )
    written(tmp_path / "measured_pairs.csv", "from_site,to_site\nA,C\n")
    network = with_history(town, TrafficOptions(history=path), ReadOptions())
    assert_main_street_measured(network)
    assert network.provenance.warnings == town.provenance.warnings


def test_opposite_segments_drawn_as_one_line_need_a_direction(town, tmp_path):
    def measured(**columns):
        shapes = [line((0, 0), (400, 0), (1000, 0))] * 2
        lines = layer(tmp_path / "l.gpkg", shapes, segment=["out", "back"], **columns)
        path = written(
            tmp_path / "h.csv", "segment,time,tt_s\nout,2024-03-04 08:00,60\nback,2024-03-04 08:00,300\n"
        )
        return with_history(town, TrafficOptions(history=path, history_segments=lines), ReadOptions())

    assert "out and back lie on the same links" in measured().provenance.warnings[-1]
    network = measured(direction=["EB", "WB"])
    times = [link_at(network, *ends)["travel_time_s"] for ends in (((0, 0), (1000, 0)), ((1000, 0), (0, 0)))]
    assert times == pytest.approx([60, 300], rel=1e-3)


def test_rows_with_no_vehicle_are_no_measurements(town, tmp_path):
    rows = "".join(f"007,{time},6,{seconds}\n007,{time[:-1]}5,0,{seconds}\n" for time, seconds in MONDAYS)
    network = applied(town, tmp_path, "REPORT_ID,TIMESTAMP,vehicleCount,avgMeasuredTime\n" + rows)
    assert_main_street_measured(network)
    link = link_at(network, (0, 0), (1000, 0))
    assert link["match_rate"] * passing_along(network, [np.array([link.name])])[0] == pytest.approx(36)
    assert any("3 have no vehicle" in note for note in network.provenance.notes)


def test_an_interval_with_no_row_had_no_samples(town, tmp_path):
    written(tmp_path / "both.csv", f"id,from_lon,from_lat,to_lon,to_lat\nquiet,{ENDS}\nbusy,{ENDS}\n")
    rows = [f"busy,2024-03-09 08:{minute},9,100" for minute in ("00", "15", "30", "45")]
    rows += ["quiet,2024-03-09 08:00,1,100", "quiet,2024-03-09 08:45,2,100"]
    path = written(tmp_path / "h.csv", "\n".join(["segment,time,samples,mean_s", *rows]))
    options = TrafficOptions(history=path, history_segments=tmp_path / "both.csv")
    summary = summarise_history(town, path, options, ReadOptions())
    assert summary.table["samples_per_hour"].to_dict() == {"quiet": 3, "busy": 36}
    assert "on weekends" in summary.notes[1]


def test_an_npmrds_download_brings_its_sections_and_time_zone(town, tmp_path):
    with zipfile.ZipFile(tmp_path / "export.zip", "w") as archive:
        header = "tmc,road,start_longitude,start_latitude,end_longitude,end_latitude,miles,timezone_name"
        archive.writestr("TMC_Identification.csv", f"{header}\n1+2,MAIN ST,{ENDS},0.62,Europe/Copenhagen\n")
        rows = "".join(f"1+2,{time[:10]}T07:00:00Z,{seconds}\n" for time, seconds in MONDAYS)
        archive.writestr("Readings.csv", "tmc_code,measurement_tstamp,travel_time_seconds\n" + rows)
    options = TrafficOptions(history=tmp_path / "export.zip", window="8-9")
    assert_main_street_measured(with_history(town, options, ReadOptions()))


@pytest.mark.parametrize("beside", ["segments", "sites"])
def test_matched_travel_times_are_placed_by_their_plan(town, tmp_path, beside):
    if beside == "segments":
        shapes = [line((0, 0), (400, 0), (1000, 0)), line((1000, 0), (400, 0), (0, 0))]
        layer(
            tmp_path / "segments.geojson",
            shapes,
            crs=4326,
            segment_id=["1", "2"],
            from_site=["A", "B"],
            to_site=["B", "A"],
        )
    else:
        layer(tmp_path / "sites.geojson", [point(0, 8), point(1000, 8)], crs=4326, site_id=["A", "B"])
    rows = "".join(f"A,B,{time}:00+01:00,9,{seconds},1,0.1\n" for time, seconds in MONDAYS)
    path = written(
        tmp_path / "travel_times.csv", "from_site,to_site,interval_start,samples,mean_s,median_s,cov\n" + rows
    )
    assert_main_street_measured(
        with_history(town, TrafficOptions(history=path, window="08:00-08:15"), ReadOptions())
    )


def test_lines_that_name_no_sites_are_found_by_the_history_s_segment_ids(town, tmp_path):
    shapes = [line((1000, 0), (400, 0), (0, 0)), line((0, 0), (400, 0), (1000, 0))]
    layer(tmp_path / "lines.geojson", shapes, crs=4326, segment_id=["back", "out"])
    rows = "".join(f"A,B,{time},{seconds},out\n" for time, seconds in MONDAYS)
    path = written(tmp_path / "h.csv", "from_site,to_site,interval_start,mean_s,segment_id\n" + rows)
    options = TrafficOptions(history=path, history_segments=tmp_path / "lines.geojson")
    assert_main_street_measured(with_history(town, options, ReadOptions()))


def test_another_history_s_table_is_passed_over(town, tmp_path):
    written(tmp_path / "TMC_Identification.csv", "tmc,start_lon,start_lat,end_lon,end_lat\nx,1,2,3,4\n")
    assert_main_street_measured(applied(town, tmp_path, PLAIN))


def test_link_ids_need_no_table_of_segments(town, tmp_path):
    path = written(tmp_path / "h.csv", PLAIN.replace("007", link_at(town, (0, 0), (1000, 0))["link_id"]))
    assert_main_street_measured(with_history(town, TrafficOptions(history=path), ReadOptions()))
    with pytest.raises(InputError, match="--history-segments"):
        with_history(town, TrafficOptions(history=written(path, PLAIN)), ReadOptions())


def test_the_best_window_is_where_travel_times_vary(town, tmp_path):
    times = pd.date_range("2024-03-04", "2024-03-09", freq="15min", inclusive="left")
    seconds = np.where(times.hour.isin([14, 15]), 100 + 40 * times.day, 100)
    text = pd.DataFrame({"segment": "007", "time": times, "travel_time_s": seconds}).to_csv(index=False)
    network = applied(
        town, tmp_path, text, window="23:00-02:00", time_zone="Europe/Copenhagen", history_time_zone="UTC"
    )
    assert any("best window to collect data is 15:00-17:00" in note for note in network.provenance.notes)
    assert link_at(network, (0, 0), (1000, 0))["cov"] == 0
    assert network.links["prediction_error"].isna().all()


def test_memory_is_bounded_by_dropping_the_earliest_days(town, tmp_path, monkeypatch):
    monkeypatch.setattr(history_statistics, "MAX_CELLS", 3 * history_statistics.SLOTS)
    network = applied(town, tmp_path, PLAIN + "007,2024-02-26 08:00,900\n")
    assert_main_street_measured(network)
    assert "latest 3 days" in network.provenance.warnings[-1]


def test_what_cannot_be_used_is_said(town, tmp_path):
    assert (
        "elsewhere"
        in applied(town, tmp_path, PLAIN + "elsewhere,2024-03-04 08:00,5\n").provenance.warnings[-1]
    )
    with pytest.raises(InputError, match="no measurement in --window"):
        applied(town, tmp_path, PLAIN, window="12-13")
    with pytest.raises(InputError, match="3 are of other days"):
        applied(town, tmp_path, PLAIN, days="weekends")
    with pytest.raises(InputError, match="row 3, column time"):
        applied(town, tmp_path, PLAIN.replace("03-11", "13-41"))


@settings(max_examples=10)
@given(st.integers(0, len(PLAIN)), st.integers(0, 12), st.text(',"\n-:.019e Z', max_size=4))
def test_any_damage_gives_a_result_or_our_error(town, tmp_path, at, length, text):
    try:
        network = applied(town, tmp_path, PLAIN[:at] + text + PLAIN[at + length :])
    except InputError:
        return
    assert (network.links[["cov", "travel_time_s"]] >= 0).all(axis=None)
