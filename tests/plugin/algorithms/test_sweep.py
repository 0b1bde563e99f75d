import re
from pathlib import Path
from urllib.parse import unquote

import pandas as pd
import pytest

pytestmark = pytest.mark.xdist_group("qgis")


def test_a_sweep_gives_a_row_for_each_value_and_a_page_of_charts(qgis, grid, out):
    roads = qgis.draw("Streets", *grid)
    seen = qgis.succeed("budgetsweep", INPUT=roads, VARY="sensors", VALUES="2:6:2", OUTPUT_FOLDER=out)
    table = pd.read_csv(seen["outputs"]["OUTPUT_TABLE"])
    assert table["value"].tolist() == [2, 4, 6]
    assert table["covered_volume"].is_monotonic_increasing
    page = Path(seen["outputs"]["OUTPUT_REPORT"]).read_text()
    charts = re.findall(r'src="file://([^"]+)"', page)
    assert charts
    assert all(Path(unquote(chart)).is_file() for chart in charts)
    assert f"{table['covered_volume'].iloc[-1]:.1%}" in page
    assert any("Open the report" in message for message in qgis("result = messages()"))
