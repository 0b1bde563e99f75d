import numpy as np
import pandas as pd
import pytest

from slp.traffic.measured.calibration import held_out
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
