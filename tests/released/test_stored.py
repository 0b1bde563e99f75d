"""Whatever a release stored opens whole."""

import json
import tomllib

import pandas as pd
import pyogrio
from pandas.testing import assert_frame_equal

from tests.released.surface import bluesite

ENTRIES = ["site_id", "status", "serial", "height_m", "date", "notes", "geometry"]


def entries(folder):
    sites = pyogrio.read_dataframe(folder / "as_built.gpkg", layer="sites", fid_as_index=True)
    return sites.loc[sites["notes"].notna(), ENTRIES]


def test_a_plan_gives_its_crew_pack_with_the_record(stored, tmp_path):
    before = entries(stored / "plan/crew")
    assert len(before) == 4
    bluesite("crew", stored / "plan", "--out", tmp_path / "pack")
    assert_frame_equal(entries(tmp_path / "pack"), before)
    then, now = (
        pyogrio.read_dataframe(x / "sites.geojson") for x in (stored / "plan/crew", tmp_path / "pack")
    )
    assert_frame_equal(now[then.columns], then)


def test_a_config_file_is_obeyed_and_planning_again_keeps_the_record(stored):
    before = entries(stored / "plan/crew")
    arguments = (stored / "town.osm", "--config", stored / "options.toml", "--out", stored / "plan")
    used = json.loads(bluesite("plan", *arguments, "--json"))["options"]
    asked = tomllib.loads((stored / "options.toml").read_text())["plan"]
    assert {key: used[key] for key in asked} == asked
    assert_frame_equal(entries(stored / "plan/crew"), before)


def test_a_saved_network_keeps_its_links_and_traffic(stored, tmp_path):
    bluesite("network", stored / "network", "--out", tmp_path / "again")
    for table in ("node.csv", "link.csv", "route.csv"):
        then, now = (pd.read_csv(x / table) for x in (stored / "network", tmp_path / "again"))
        assert_frame_equal(now[then.columns], then)


def test_a_plans_sites_keep_their_ids_and_segments_on_the_saved_network(stored, tmp_path):
    bluesite(
        "check", stored / "plan/sites.csv", "--network", stored / "network/network.gpkg", "--out", tmp_path
    )
    then, now = (
        pd.read_csv(x / "segments.csv", index_col=["from_site", "to_site"])["length_m"].sort_index()
        for x in (stored / "plan", tmp_path)
    )
    pd.testing.assert_series_equal(now[then.index], then, rtol=0.01)


def test_logs_give_the_same_times_and_replace_an_earlier_result(stored):
    """Three of the readers are known only by their serials in the crew's record."""
    times = stored / "measured/travel_times.csv"
    then = pd.read_csv(times)
    bluesite("match", stored / "log.csv", "--plan", stored / "plan", "--out", stored / "measured")
    keys = ["from_site", "to_site", "interval_start"]
    assert len(then) > 20
    then = then[then["samples"] >= 3].reset_index(drop=True)
    assert_frame_equal(then[keys].merge(pd.read_csv(times))[then.columns], then)
    assert not list((stored / "measured").glob("*.edited.*"))
