import numpy as np
import pytest
from shapely import Point, box

import slp
from tests.street_maps import crossroads, metres, write_features, write_map


@pytest.fixture
def town(tmp_path):
    return write_map(tmp_path, crossroads(), signals=[(0, 0)])


def distance_m(plan, x, y):
    return np.linalg.norm(metres(plan.sites) - (x, y), axis=1)


def test_existing_sensors_stay_put_keep_their_ids_and_are_free(town, tmp_path):
    existing = write_features(tmp_path / "old.geojson", [Point(700, 12)], site_id=["007"])
    plan = slp.plan(town, existing=existing, sensors=1)
    old = plan.sites[plan.sites["existing"]]
    assert (list(old["site_id"]), list(old["cost"]), len(plan.sites)) == (["007"], [0], 2)
    assert metres(old)[0] == pytest.approx([700, 12], abs=0.05)
    assert "007" in set(plan.segments["from_site"])


def test_a_required_point_in_the_road_is_mounted_beside_it_and_paid_for(town, tmp_path):
    plan = slp.plan(town, required=write_features(tmp_path / "must.geojson", [Point(0, 730)]), sensors=2)
    assert len(plan.sites) == 2
    assert 5 < distance_m(plan, 0, 730).min() < 45
    assert plan.sites["cost"].min() > 0


def test_a_planned_site_can_be_required_or_forbidden_by_its_id(town, tmp_path):
    site_id = slp.plan(town, sensors=2).summary["sites"][0]
    (tmp_path / "ids.csv").write_text(f"site_id\n{site_id}\n")
    assert site_id not in slp.plan(town, sensors=2, forbidden=tmp_path / "ids.csv").summary["sites"]
    assert site_id in slp.plan(town, sensors=3, required=tmp_path / "ids.csv").summary["sites"]


@pytest.mark.parametrize("segments", ["corridors", "links"])
@pytest.mark.parametrize("shape", [Point(0, 0), box(-200, -200, 200, 200)])
def test_forbidden_places_get_no_sensor(town, tmp_path, shape, segments):
    options = {"sensors": 5, "segments": segments, "weight_sensors": 0.1}
    assert distance_m(slp.plan(town, **options), 0, 0).min() < 50
    forbidden = write_features(tmp_path / "no.geojson", [shape])
    if segments == "links":
        with pytest.raises(slp.NoPlanError):
            slp.plan(town, forbidden=forbidden, **options)
    else:
        assert distance_m(slp.plan(town, forbidden=forbidden, **options), 0, 0).min() > 200


def test_districts_get_their_minimum_or_are_named(town, tmp_path):
    north = write_features(tmp_path / "d.geojson", [box(-99, 300, 99, 1600)], name=["Nordend"], minimum=[3])
    assert (metres(slp.plan(town, districts=north, sensors=4).sites)[:, 1] > 300).sum() >= 3
    with pytest.raises(slp.NoPlanError, match="district"):
        slp.plan(town, districts=north, sensors=2)
    lake = write_features(tmp_path / "e.geojson", [box(500, 500, 900, 900)], name=["Seeviertel"])
    with pytest.raises(slp.NoPlanError, match="Seeviertel"):
        slp.plan(town, districts=lake, sensors=4)


def test_signals_are_cheaper_and_the_users_costs_win(town, tmp_path):
    plan = slp.plan(town, sensors=5)
    assert sorted(plan.sites["cost"]) == [3500, 5000, 5000, 5000, 5000]
    costs = write_features(tmp_path / "c.geojson", [box(-2000, -2000, 2000, 2000), Point(0, 0)], cost=[10, 1])
    assert slp.plan(town, sensors=5, site_costs=costs).summary["cost"] == 41


def test_a_new_zone_overlaps_no_other(town, tmp_path):
    existing = write_features(tmp_path / "old.geojson", [Point(150, 12)])
    assert np.sort(distance_m(slp.plan(town, existing=existing, sensors=8), 150, 12))[1] > 214


def test_unknown_ids_are_named(town, tmp_path):
    (tmp_path / "ids.csv").write_text("node_id\nnowhere\n")
    with pytest.raises(slp.InputError, match="nowhere"):
        slp.plan(town, sensors=3, existing=tmp_path / "ids.csv")
