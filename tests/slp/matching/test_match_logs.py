import numpy as np
import pandas as pd
import pytest

import slp
from field.core.options import options_of
from slp.options.match import MatchOptions
from tests.reader_logs import START, drive, write_road_plan

BOTH_WAYS = ["ABCDE", "EDCBA"]


@pytest.fixture(scope="module")
def plan(tmp_path_factory):
    return write_road_plan(tmp_path_factory.mktemp("road") / "plan")


@pytest.fixture
def matched(plan, tmp_path):
    def run(table, **options):
        table.sample(frac=1, random_state=0).to_csv(tmp_path / "log.csv", index=False)
        return slp.match(tmp_path / "log.csv", plan, **options)

    return run


def jam(_, now_s):
    return np.where((now_s > 3600) & (now_s < 7200), 3.0, 1.0)


def test_mean_times_are_within_five_percent_despite_stops_jams_and_repeated_trips(matched):
    traffic = drive(BOTH_WAYS, 80.0, jam=jam)
    later = drive(BOTH_WAYS, 80.0, seed=1)
    traffic.rows = pd.concat([traffic.rows, later.rows.assign(time_s=later.rows["time_s"] + 4 * 3600)])
    traffic.truth = pd.concat([traffic.truth, later.truth])
    result = matched(traffic.table())
    assert traffic.errors(result.travel_times).max() < 0.05
    in_jam = result.travel_times["interval_start"] == "2025-03-04T07:30:00"
    assert result.travel_times["mean_s"][in_jam].tolist() == pytest.approx([240] * 8, rel=0.1)
    assert result.sites["verdict"].tolist() == ["pass"] * 5


def test_the_answer_does_not_depend_on_the_key_or_the_order_of_rows(matched):
    table = drive(BOTH_WAYS, 80.0).table()
    one, other = matched(table), matched(table[::-1])
    assert one.summary == other.summary
    assert one.path_times.equals(other.path_times)


def test_a_path_follows_the_vehicle_into_a_jam(matched):
    result = matched(drive(BOTH_WAYS, 80.0, trips=600, jam=jam).table(), interval=5, paths="A,B,C,D,E")
    times = result.path_times.set_index("interval_start")
    assert set(times["path"]) == {"A > B > C > D > E"}
    # Leaving at 06:57:30, a vehicle drives two segments before the jam and two in it.
    expected = {"06:20": 320, "06:55": 640, "07:20": 960}
    for clock, time_s in expected.items():
        assert times.loc[f"2025-03-04T{clock}:00", "mean_s"] == pytest.approx(time_s, rel=0.06)
    assert times.loc["2025-03-04T07:20:00", "direct_mean_s"] == pytest.approx(960, rel=0.06)


@pytest.mark.parametrize(("paths", "cause"), [("A,C", "no segment from A to C"), ("A,Q", "'Q' is no site")])
def test_a_path_that_the_plan_does_not_have_is_refused(plan, paths, cause):
    with pytest.raises(slp.InputError, match=cause):
        slp.match("unread.csv", plan, paths=paths)


def test_samples_and_match_rate_are_set_beside_the_plan(matched):
    # 30 matches an hour, of a planned 1,500 vehicles.
    routes = ["AB", "BC", "CD", "DE", "ED", "DC", "CB", "BA"]
    result = matched(drive(routes, 80.0, trips=30 * 72, hours=72, stops=0).table(), interval=30)
    assert result.segments["samples_predicted"].tolist() == [30] * 8
    assert result.segments["samples_seen"].mean() == pytest.approx(15, rel=0.1)
    assert result.summary["match_rate"] == pytest.approx(0.02, rel=0.1)


def test_too_few_samples_come_with_the_interval_that_would_do(matched):
    segments = matched(drive(BOTH_WAYS, 80.0, trips=45).table()).segments
    assert set(segments["verdict"]) == {"warn"}
    assert segments["notes"].str.contains(r"report every \d\d min").all()


def test_silent_weak_and_interrupted_readers_are_named(matched):
    traffic = drive(BOTH_WAYS, 80.0)
    site, time_s, device = (traffic.rows[name] for name in ("site_id", "time_s", "device"))
    lost = (site == "E") | ((site == "C") & (device % 4 > 0)) | ((site == "A") & time_s.between(3600, 7200))
    result = matched(traffic.table()[~lost])
    sites = result.sites.set_index("site_id")
    assert sites["flags"].to_dict() == {"A": "outage", "B": "", "C": "weak", "D": "", "E": "silent"}
    assert sites.loc["C", "detection_rate"] == pytest.approx(0.25, abs=0.05)
    assert "from 2025-03-04 07:0" in sites.loc["A", "notes"]
    assert result.segments.set_index("segment_id").loc["D_E", "verdict"] == "fail"


def test_a_wrong_clock_is_corrected_unless_the_user_says_otherwise(matched, tmp_path):
    traffic = drive(BOTH_WAYS, 80.0)
    traffic.rows.loc[traffic.rows["site_id"] == "C", "time_s"] += 40
    result = matched(traffic.table())
    assert result.summary["clock_offsets_s"] == {"C": pytest.approx(40, abs=3)}
    assert result.summary["warnings"][0].startswith("Clock offset at C: ")
    assert traffic.errors(result.travel_times).max() < 0.05
    reported = matched(traffic.table(), clocks="report")
    assert traffic.errors(reported.travel_times)["B", "C"] > 0.4
    assert "in doubt" in reported.segments.set_index("segment_id").loc["B_C", "notes"]
    (tmp_path / "readers.csv").write_text("site_id,clock_offset_s\nC,40\n")
    told = matched(traffic.table(), clocks="report", readers=tmp_path / "readers.csv")
    assert traffic.errors(told.travel_times).max() < 0.05


def test_the_host_clock_mends_a_reader_that_the_traffic_could_not(matched):
    traffic = drive(["AB"], 80.0)
    table = traffic.table().rename(columns={"time": "host_read_time"})
    table["field_device_read_time"] = table["host_read_time"] + pd.to_timedelta(
        25 * (table["site_id"] == "B"), "s"
    )
    result = matched(table)
    assert result.summary["clock_offsets_s"] == {"B": 25}
    assert traffic.errors(result.travel_times).max() < 0.05


def test_trips_across_the_change_to_summer_time_are_timed(matched):
    traffic = drive(BOTH_WAYS, 80.0, stops=0, hours=2)
    table = traffic.table(pd.Timestamp("2025-03-09 01:00", tz="America/Chicago"))
    result = matched(table.assign(time=table["time"].dt.tz_localize(None)), time_zone="America/Chicago")
    assert result.summary["samples"] == len(traffic.truth)
    assert {"2025-03-09T01:45:00-06:00", "2025-03-09T03:00:00-05:00"} < set(
        result.travel_times["interval_start"]
    )


def test_no_figure_is_that_of_a_single_trip(matched):
    rows = [("A", 0, "one"), ("B", 77, "one"), ("C", 154, "one")]
    rows += [(site, 3600 + at, name) for name in "xy" for site, at in (("A", 0), ("B", 90))]
    table = pd.DataFrame(rows, columns=["site_id", "time", "device"])
    table["time"] = START + pd.to_timedelta(table["time"], "s")
    result = matched(table, paths="A,B,C")
    assert result.travel_times[["samples", "mean_s"]].to_numpy().tolist() == [[2, 90]]
    assert result.path_times.empty
    assert result.segments.set_index("segment_id").loc["B_C", ["mean_s", "median_s"]].isna().all()
    assert result.summary["withheld_samples"] == 2
    assert any("--min-samples 1" in warning for warning in result.summary["warnings"])
    assert matched(table, paths="A,B,C", min_samples=1).path_times["direct_mean_s"].tolist() == [154]


def test_trips_are_counted_from_first_to_last_site_unless_few_devices_made_them(matched):
    traffic = drive(["ABCD"] * 3 + ["EDC"] * 2 + ["BC"], 80.0, trips=4)
    commuter = pd.concat([drive(["DE"], 80.0, trips=1).rows.assign(device=99)] * 6, keys=range(6))
    commuter["time_s"] += 86_400 * commuter.index.get_level_values(0)
    traffic.rows = pd.concat([traffic.rows, commuter], ignore_index=True)
    result = matched(traffic.table())
    assert result.site_trips.to_numpy().tolist() == [["A", "D", 12], ["E", "C", 8]]
    assert result.summary["withheld_site_trips"] == 4 + 6


def test_a_stray_date_does_not_stretch_the_period(matched):
    table = drive(BOTH_WAYS, 80.0).table()
    table.loc[0, "time"] = pd.Timestamp("1970-01-01 00:00:09")
    summary = matched(table).summary
    assert summary["hours"] < 5
    assert any("1 passages are dated" in warning for warning in summary["warnings"])


def test_measured_times_and_match_rate_feed_the_next_plan(town_map, town_plan, tmp_path):
    planned = pd.read_csv(town_plan / "segments.csv").set_index(["from_site", "to_site"])
    true_s = 1.5 * planned["travel_time_s"]
    traffic = drive(list(planned.index), true_s.to_dict(), trips=4 * 60, hours=4, stops=0)
    traffic.table(START).to_csv(tmp_path / "log.csv", index=False)
    slp.match(tmp_path / "log.csv", town_plan).write(tmp_path / "measured")

    history = tmp_path / "measured/travel_times.csv"
    again = slp.check(town_plan / "sites.geojson", town_map, history=history, window="06:00-10:00")
    segments = again.segments.set_index(["from_site", "to_site"]).loc[planned.index]
    assert set(segments["cov_source"]) == {"measured"}
    assert segments["travel_time_s"].tolist() == pytest.approx(true_s.tolist(), rel=0.1)
    assert segments["samples_expected"].tolist() == pytest.approx([15] * len(planned), rel=0.15)
    again.write(tmp_path / "again")
    rates = [
        slp.match(tmp_path / "log.csv", x).summary["match_rate"] for x in (town_plan, tmp_path / "again")
    ]
    assert rates[1] == pytest.approx(rates[0], rel=0.02)
    assert planned["samples_expected"].tolist() != pytest.approx([15] * len(planned), rel=0.15)


def test_a_plan_of_links_with_no_map_can_be_matched(tmp_path):
    (tmp_path / "node.csv").write_text("node_id,x_coord,y_coord\nA,0,0\nB,1,0\nC,2,0\n")
    links = "1,A,B,1,900,0.2\n2,B,C,1,900,0.2\n3,B,C,1,5,0.2\n"
    (tmp_path / "link.csv").write_text("link_id,from_node_id,to_node_id,directed,volume,cov\n" + links)
    slp.plan(tmp_path, segments="links", sensors=3).write(tmp_path / "plan")
    traffic = drive(["ABC"], 80.0)
    traffic.table().to_csv(tmp_path / "log.csv", index=False)
    result = slp.match(tmp_path / "log.csv", tmp_path / "plan", paths="A,B,C")
    result.write(tmp_path / "out")
    assert result.segments["segment_id"].tolist() == ["1", "2"]
    assert traffic.errors(result.travel_times).max() < 0.05
    assert result.path_times["mean_s"].median() == pytest.approx(160, rel=0.05)


def test_every_option_changes_the_result(plan, tmp_path):
    """A new option fails here until it has a value that shows its effect."""
    traffic = drive(BOTH_WAYS, 80.0, trips=40, hours=1)
    traffic.rows.loc[traffic.rows["site_id"] == "C", "time_s"] += 300
    table = traffic.table().replace({"site_id": {"E": "Søndervej"}})
    table.to_csv(tmp_path / "log.csv", index=False, date_format="%m/%d/%Y %I:%M:%S %p", encoding="cp1252")
    (tmp_path / "readers.csv").write_text("reader_id,site_id\nSøndervej,E\n", encoding="utf-8")
    (tmp_path / "pairs.csv").write_text("from_site,to_site\nA,C\n")
    values = {
        "readers": tmp_path / "readers.csv", "pairs": tmp_path / "pairs.csv", "time_zone": "Asia/Tokyo",
        "log_time_zone": "UTC", "interval_min": 30, "paths": "A,B,C", "min_samples": 9, "clocks": "report",
        "passage_gap_s": 1, "min_speed_kph": 30, "max_speed_kph": 35, "date_order": "dmy",
        "encoding": "cp850",
    }  # fmt: skip

    def outcome(**options):
        result = slp.match(tmp_path / "log.csv", plan, **options)
        return result.summary | {"options": None, "paths": result.path_times.to_csv()}

    usual = outcome()
    assert [x.name for x in options_of(MatchOptions) if outcome(**{x.name: values[x.name]}) == usual] == []
