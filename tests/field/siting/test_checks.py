import math

import geopandas
import pandas as pd
import pytest
import shapely

from field.core.errors import InputError
from field.core.layers import write_geojson
from field.core.surroundings import Surroundings
from field.radio.link_budget import PRESETS, Radio
from field.siting.checks import APPROACH_COLUMNS, SITE_COLUMNS, check_sites
from field.siting.mounts import place_mounts
from tests.field.streets import (
    CRS,
    both_ways,
    buildings,
    crossroads,
    layer,
    local,
    main_street,
    motorway,
    placed,
    poles,
    roads,
    sites,
    street,
)

PAIR = ((0, 6), (1000, 6))


def first(points, links, segments=None, radio=None, **around):
    return check_sites(sites(*points), links, Surroundings(**around), radio, segments).sites.iloc[0]


def test_a_good_site_passes_and_says_what_is_assumed():
    site = first(PAIR, roads(main_street()), both_ways())
    assert (site["verdict"], site["flags"], site["zone_share"]) == ("pass", "", 1)
    assert site["time_in_zone_s"] == pytest.approx(21.3, abs=0.1)
    assert "unobstructed by assumption" in site["notes"]


def test_each_way_through_a_junction_is_one_approach():
    found = check_sites(sites((6, 6), (1000, 6)), crossroads(), segments=both_ways()).approaches
    found = found[found["site_id"] == "A"]
    assert sorted(zip(found["road"], found["heading"], found["measured"], strict=True)) == [
        ("Cross Street", "north", False),
        ("Cross Street", "south", False),
        ("Main Street", "east", True),
        ("Main Street", "west", True),
    ]
    assert found["length_m"].tolist() == pytest.approx([212.8] * 4, abs=0.3)
    assert found["all_lanes"].all()


def test_an_approach_leaves_a_roundabout_without_circling_it():
    ring = street(
        (-20, 0), (0, -20), (20, 0), (0, 20), (-20, 0), name="", oneway=True, roundabout=True, volume_vph=2e3
    )
    links = roads(ring, street((-900, 0), (-20, 0)), street((20, 0), (900, 0)))
    found = check_sites(sites((0, 0)), links).approaches
    assert sorted(found["heading"]) == ["east", "west"]
    assert found["length_m"].tolist() == pytest.approx([2 * (106.5 - 20) + 2 * 20 * 2**0.5] * 2, abs=0.5)


@pytest.mark.parametrize(
    ("point", "around", "verdict", "reason"),
    [
        ((500, 300), {}, "fail", "300 m from the nearest road, Main Street"),
        ((500, 9000), {}, "fail", "9.0 km from the nearest road"),
        ((500, 50), {"buildings": buildings((300, 20, 700, 40))}, "fail", "buildings hide every road"),
        ((500, 20), {"buildings": buildings((480, 8, 520, 40))}, "fail", "12 m inside a building"),
        ((500, 9), {"buildings": buildings((480, 8, 520, 40))}, "warn", "antenna is outside"),
        ((500, 60), {}, "warn", "move it to within 30 m"),
        ((500, 25), {"buildings": buildings((300, 8, 494, 40), (506, 8, 700, 40))}, "warn", "longer view"),
        ((500, 6), {"railways": layer([shapely.LineString([(0, 40), (900, 40)])])}, "warn", "A railway"),
    ],
)
def test_a_poor_place_is_named(point, around, verdict, reason):
    site = first([point], roads(main_street()), **around)
    assert site["verdict"] == verdict
    assert reason in site["notes"]


def test_the_gain_that_is_advised_mends_a_short_time():
    weak = Radio(rx_gain_dbi=-6)
    site = first([(0, -8)], motorway(14), radio=weak)
    gain_dbi = float(site["notes"].split("an antenna of ")[1].split()[0])
    assert site["verdict"] == "warn"
    assert first([(0, -8)], motorway(14), radio=Radio(rx_gain_dbi=gain_dbi))["verdict"] == "pass"


def test_a_far_carriageway_out_of_reach_is_flagged():
    assert first([(0, -8)], motorway(24))["verdict"] == "pass"
    checks = check_sites(sites((0, -35)), motorway(75))
    assert "carriageway" in checks.sites["flags"][0]
    assert checks.approaches["both_carriageways"].tolist() == [False]


def test_outer_lanes_beyond_the_rim_are_flagged():
    checks = check_sites(sites((500, 100)), roads(main_street(lanes=4.0)))
    assert "lanes" in checks.sites["flags"][0]
    assert not checks.approaches["all_lanes"].any()


@pytest.mark.parametrize(("end_x", "verdict"), [(2000, "warn"), (400, "pass")])
def test_other_traffic_warns_only_where_both_ends_hear_it(end_x, verdict):
    beside = [(-900, 40), (end_x, 40)]
    by_road = first(PAIR, roads(main_street(), street(*beside, name="Frontage Road")), both_ways())
    by_rail = first(PAIR, roads(main_street()), both_ways(), railways=layer([shapely.LineString(beside)]))
    assert (by_road["verdict"], by_road["flags"]) == (verdict, "parallel road")
    assert (by_rail["verdict"], by_rail["flags"]) == (verdict, "railway")


@pytest.mark.parametrize(
    ("other", "flag", "verdict"),
    [
        ({"bridge": True, "volume_vph": 5000.0}, "overpass", "warn"),
        ({"bridge": True, "volume_vph": 100.0}, "overpass", "pass"),
        ({"tunnel": True}, "tunnel", "pass"),
    ],
)
def test_a_road_at_another_level_is_flagged(other, flag, verdict):
    site = first(
        PAIR, roads(main_street(), street((40, -900), (40, 900), name="High Road", **other)), both_ways()
    )
    assert (site["flags"], site["verdict"]) == (flag, verdict)


def test_a_site_over_a_tunnel_hears_nothing():
    assert "portal" in first([(500, 6)], roads(main_street(tunnel=True)))["notes"]


def test_without_roads_only_overlap_is_judged():
    checks = check_sites(sites((0, 0), (150, 0), (900, 0)))
    assert checks.sites["verdict"].tolist() == ["warn", "warn", "pass"]
    assert "B (150 m away)" in checks.sites["notes"][0]


def test_swapped_and_missing_coordinates_fail_only_their_own_site():
    points = sites((0, 6), (500, 6), (1000, 6))
    true = points.to_crs(4326).geometry[1]
    points.loc[1, "geometry"] = geopandas.GeoSeries([shapely.Point(true.y, true.x)], crs=4326).to_crs(CRS)[0]
    points.loc[2, "geometry"] = None
    assert check_sites(points, roads(main_street())).sites["flags"].tolist() == ["", "swapped", "no position"]


def test_a_hand_made_site_stays_put_and_is_advised_a_mount():
    site = first([(0, 0)], crossroads(), poles=poles(P7=("signal", 8, 6)))
    assert local(site.geometry) == (0, 0)
    assert (site["mount"], site["pole_id"], site["mount_distance_m"]) == ("signal", "P7", 10)
    assert "in a traffic lane" in site["notes"]


def test_the_users_attributes_survive_two_checks():
    points = sites(*PAIR, owner=["007", "=1+1"], notes=["mine", None], Mount=["gantry", "pole"])
    once = check_sites(points, roads(main_street())).sites
    twice = check_sites(once, roads(main_street())).sites
    assert (once["owner"].tolist(), once["input_notes"][0], once["input_Mount"][0]) == (
        ["007", "=1+1"],
        "mine",
        "gantry",
    )
    pd.testing.assert_frame_equal(once, twice)


@pytest.mark.parametrize("preset", ["standard", "panel"])
def test_a_stored_plan_checks_the_same_until_a_site_is_moved(tmp_path, preset):
    links = roads(main_street(), street((-900, 320), (900, 320), name="Back Lane", road_class="local"))
    around = Surroundings(buildings((20, 10, 60, 40)), poles(P1=("lamp", 5, 6)))
    radio = PRESETS[preset]
    planned = place_mounts(sites((0, 0), (1000, 0)).geometry, links, around, radio).assign(site_id=["A", "B"])
    plan = check_sites(planned, links, around, radio, both_ways())
    assert set(plan.sites.columns) == {"site_id", "geometry", *SITE_COLUMNS}
    write_geojson(tmp_path / "sites.geojson", plan.sites, "Point")
    stored = geopandas.read_file(tmp_path / "sites.geojson").to_crs(CRS)
    again = check_sites(stored, links, around, radio, both_ways())
    assert again.sites["notes"].tolist() == plan.sites["notes"].tolist()
    assert again.zones.area.tolist() == pytest.approx(plan.zones.area.tolist(), rel=1e-3)

    stored.loc[0, "geometry"] = placed(shapely.Point(5, 306))
    moved = check_sites(stored, links, around, radio, both_ways().iloc[:0]).sites.iloc[0]
    assert (plan.sites["verdict"][0], moved["verdict"], moved["pole_id"]) == ("pass", "fail", "")
    assert "moved 300 m" in moved["notes"]


@pytest.mark.parametrize("points", [(), PAIR, ((0, 9000),)])
@pytest.mark.parametrize("links", [None, crossroads(), crossroads().iloc[:0], crossroads()[["geometry"]]])
def test_columns_and_types_never_depend_on_the_data(points, links):
    checks = check_sites(sites(*points), links)
    for table, columns in ((checks.sites, SITE_COLUMNS), (checks.approaches, APPROACH_COLUMNS)):
        assert table.dtypes[list(columns)].equals(pd.DataFrame(columns=list(columns)).astype(columns).dtypes)
    assert checks.zones["site_id"].tolist() == checks.sites["site_id"].tolist()


@pytest.mark.parametrize(
    ("points", "cause"),
    [
        (sites(*PAIR).to_crs(4326), "in metres"),
        (sites(*PAIR).to_crs(32633), "different CRSs"),
        (sites(*PAIR, site_id=["A", "A"]), "own site_id"),
        (sites(*PAIR, site_id=["A", math.nan]), "own site_id"),
    ],
)
def test_unfit_layers_are_refused(points, cause):
    with pytest.raises(InputError, match=cause):
        check_sites(points, crossroads())


def test_a_site_whose_coordinates_were_put_right_says_so():
    checked = check_sites(sites(*PAIR, swapped=[True, False]), roads(main_street())).sites
    assert checked[["verdict", "flags"]].to_numpy().tolist() == [["warn", "swapped"], ["pass", ""]]


def test_an_installed_sensor_is_not_told_to_get_a_new_post():
    notes = check_sites(sites(*PAIR, existing=[True, False]), roads(main_street())).sites["notes"]
    assert ["new post" in text for text in notes] == [False, True]


def test_a_viaduct_above_the_mount_and_a_median_are_pointed_out():
    links = roads(main_street(bridge=True), street((-500, 30), (900, 30), name="Low Road", volume_vph=10.0))
    assert "deck level" in check_sites(sites((500, 20), mount=["roadside"]), links).sites["notes"][0]
    assert first([(0, 12)], motorway(24))["flags"] == "island"
