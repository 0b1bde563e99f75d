import pandas as pd
import pytest
import shapely
from geopandas import GeoDataFrame

import slp
from tests.reader_logs import CRS, drive, road, write_road_plan


def matched(plan, traffic, pairs=None, **options):
    traffic.table().to_csv(plan / "log.csv", index=False)
    if pairs is not None:
        (plan / "list.csv").write_text(pairs)
    return slp.match(plan / "log.csv", plan, pairs=pairs and plan / "list.csv", **options)


def test_a_plans_pairs_and_journeys_are_timed(tmp_path):
    _, both_ways = road()
    lines = both_ways.geometry[:2]
    columns = {"name": ["Ring <Road>", "Lone Lane"], "direction": "forward", "sites": ["E;D;C", "A"]}
    layers = {"pairs": both_ways, "journeys": GeoDataFrame(columns, geometry=lines)}
    plan = write_road_plan(tmp_path / "plan", layers, both_ways=False)
    traffic = drive(["ABCDE", "EDCBA"], 80.0)
    result = matched(plan, traffic)
    assert (len(result.segments), len(result.pairs)) == (4, 8)
    assert traffic.errors(result.travel_times).max() < 0.05
    assert set(result.path_times["path"]) == {"A > B > C > D > E"}
    assert set(result.journey_times["name"]) == {"Ring <Road>"}
    assert result.journey_times["mean_s"].median() == pytest.approx(160, rel=0.05)
    assert "Lone Lane" in result.summary["warnings"][0]


def test_logs_of_the_first_phase_alone_come_with_advice(tmp_path):
    plan = write_road_plan(tmp_path / "plan", {"sites": road()[0].assign(phase=[1, 1, 2, 1, 2])})
    warnings = matched(plan, drive(["ABD"], 80.0)).summary["warnings"]
    assert any("No reader after phase 1" in warning for warning in warnings)


def test_listed_pairs_that_a_plan_lacks_get_a_path_or_a_reason(tmp_path):
    plan = write_road_plan(tmp_path / "plan", both_ways=False)
    (plan / "readers.csv").write_text("reader_id,site_id\nSN-4,D\n")
    traffic = drive(["ABCD", "EDCB"], 80.0, stops=0)
    result = matched(
        plan, traffic, "from_site,to_site\nA,SN-4\nE,B\nA,Q\nC,C\n", readers=plan / "readers.csv"
    )
    pairs = result.pairs.set_index("segment_id")
    assert pairs.loc["A_D", ["length_m", "planned_s", "detour"]].tolist() == pytest.approx([3000, 240, 0])
    assert pairs.loc[["A_D", "E_B"], "mean_s"].tolist() == pytest.approx([240, 240], rel=0.02)
    assert "no path" in pairs.loc["E_B", "notes"]
    assert pairs.loc[["A_Q", "C_C"], "verdict"].tolist() == ["fail", "fail"]
    assert "Q is no site" in pairs.loc["A_Q", "notes"]
    result.write(tmp_path / "out")
    assert len(pd.read_csv(tmp_path / "out/measured_pairs.csv")) == 4 + 4


@pytest.mark.parametrize(("via_s", "detours"), [(70.0, 200), (40.0, 0)])
def test_a_site_near_the_path_marks_a_detour_only_if_its_trips_take_another_time(tmp_path, via_s, detours):
    sites, segments = road(site_count=3, spacing_m=500.0, time_s=40.0, both_ways=False)
    sites.loc[1, "geometry"] = shapely.Point(500_500, 5_600_250)
    line = shapely.LineString(sites.geometry[[0, 2]].tolist())
    direct = segments[:1].assign(segment_id="A_C", to_site="C", length_m=1000.0, travel_time_s=80.0)
    layers = {"sites": sites, "pairs": direct.set_geometry([line], crs=CRS)}
    plan = write_road_plan(tmp_path / "plan", layers, site_count=3, both_ways=False)
    traffic = drive(["AC", "ABC"], {("A", "C"): 80.0, ("A", "B"): via_s, ("B", "C"): via_s}, stops=0)
    timed = matched(plan, traffic).pairs.set_index("segment_id").loc["A_C"]
    assert (timed["detour"], timed["mean_s"]) == (detours, pytest.approx(80, rel=0.03))
