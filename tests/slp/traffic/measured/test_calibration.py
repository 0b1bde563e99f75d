import numpy as np
import pandas as pd
import pytest

from slp.planning.loading import load_network
from slp.traffic.measured.calibration import calibrated, held_out
from slp.traffic.volume_range import volume_log_sigma
from tests.layers import small_town


def test_a_held_out_count_has_no_say_in_its_own_estimate(tmp_path):
    links = small_town(tmp_path).links
    rows = np.flatnonzero(links["road_class"] != "local")[:10]
    matches = pd.DataFrame(
        {
            "count": range(10),
            "link": rows,
            "volume_vph": 2 * links["volume_vph"].to_numpy()[rows],
            "weight": 1.0,
        }
    )
    scores = held_out(links, matches, np.arange(10))
    assert (scores["calibrated"] / scores["counted"]).median() == pytest.approx(1, abs=0.2)
    matches.loc[0, "volume_vph"] *= 3
    assert held_out(links, matches, np.arange(10))["calibrated"][0] == scores["calibrated"][0]


def doubled(links, rows):
    volume_vph = 2 * links["volume_vph"].to_numpy()[rows]
    return pd.DataFrame({"count": range(len(rows)), "link": rows, "volume_vph": volume_vph, "weight": 1.0})


def test_ten_counts_set_the_towns_level_and_narrow_its_ranges(town_map):
    links = load_network(town_map).links
    main = np.flatnonzero(links["road_class"] != "local")
    after = calibrated(links, doubled(links, main[:: len(main) // 10][:10]))
    rest = (after["volume_source"] == "modelled") & (links["road_class"] != "local")
    assert (after["volume_vph"] / links["volume_vph"])[rest].median() == pytest.approx(2, rel=0.15)
    assert np.median((volume_log_sigma(after) / volume_log_sigma(links))[rest]) < 0.95


def test_one_count_moves_its_own_street_most_and_narrows_it(town_map):
    links = load_network(town_map).links
    row = links["volume_vph"].where(links["road_class"] == "primary").idxmax()
    after = calibrated(links, doubled(links, [row]))
    change, narrowing = (
        after["volume_vph"] / links["volume_vph"],
        volume_log_sigma(after) / volume_log_sigma(links),
    )
    street = (links["name"] == links["name"][row]) & (links.distance(links.geometry[row]) < 500)
    assert change[street].median() > 1.25 > change[~street].median() > 1
    assert narrowing[street].mean() < narrowing[~street].mean()
