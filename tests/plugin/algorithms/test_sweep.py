from pathlib import Path

import pandas as pd
import pytest

pytestmark = pytest.mark.xdist_group("qgis")


def test_a_sweep_gives_a_row_for_each_value_and_a_page_of_charts(qgis, grid, out):
    roads = qgis.draw("Streets", *grid)
    seen = qgis.succeed("budgetsweep", INPUT=roads, VARY="sensors", VALUES="2:6:2", OUTPUT_FOLDER=out)
    table = pd.read_csv(seen["outputs"]["OUTPUT_TABLE"])
    assert table["value"].tolist() == [2, 4, 6]
    assert table["covered_volume"].is_monotonic_increasing
    assert Path(seen["outputs"]["OUTPUT_REPORT"]).samefile(out / "sweep.html")
    assert f"enough samples: {table['covered_delivered'].iloc[-1]:.1%}" in seen["log"]
    assert any("Open the report" in message for message in qgis("result = messages()"))
