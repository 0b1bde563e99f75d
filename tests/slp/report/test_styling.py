import json
import os
import shutil
import subprocess
import xml.etree.ElementTree as ET

import pyogrio

from slp.report.maps.palette import VERDICT_COLOURS
from slp.report.styling import add_styles

# Runs in the system's Python, which has QGIS.
OPEN_IN_QGIS = """
import json, sys
from qgis.core import *
app = QgsApplication([], False)
app.initQgis()
seen = {}
for name in ("sites", "segments", "zones", "links", "pairs", "journeys", "count_places", "area"):
    layer = QgsVectorLayer(f"{sys.argv[1]}|layername={name}", name)
    context = layer.createExpressionContext()
    labels = []
    for feature in reversed(list(layer.getFeatures())):
        context.setFeature(feature)
        if layer.labelsEnabled():
            labels.append(QgsExpression(layer.labeling().settings().fieldName).evaluate(context))
    categories = getattr(layer.renderer(), "categories", list)()
    seen[name] = {
        "colours": {each.value(): each.symbol().color().name() for each in categories},
        "shapes": [each.symbol().symbolLayer(0).properties().get("name") for each in categories],
        "alpha": layer.renderer().symbols(QgsRenderContext())[0].color().alpha(),
        "labels": labels,
        "tip": QgsExpression.replaceExpressionText(layer.mapTipTemplate(), context),
    }
print(json.dumps(seen), flush=True)
import os; os._exit(0)
"""


def test_qgis_opens_the_geopackage_styled(folder, tmp_path, missing):
    if not shutil.which("qgis"):
        missing("needs QGIS")
    copy = shutil.copy(folder / "plan.gpkg", tmp_path)
    environment = {"PATH": os.defpath, "HOME": str(tmp_path), "QT_QPA_PLATFORM": "offscreen"}
    command = ["python3", "-c", OPEN_IN_QGIS, copy]
    seen = json.loads(
        subprocess.run(command, env=environment, capture_output=True, check=True, timeout=120).stdout
    )
    for name in ("sites", "segments", "pairs"):
        assert VERDICT_COLOURS.items() <= seen[name]["colours"].items()
    assert len(set(seen["sites"]["shapes"])) == 4
    assert seen["sites"]["labels"] == ["S3 (phase 2)", "=1+1", "007"]
    assert seen["count_places"]["labels"] == [1]
    assert seen["zones"]["alpha"] < 100
    assert "motorway" in seen["links"]["colours"]
    for name in ("sites", "segments", "links", "pairs", "journeys", "count_places"):
        assert "&lt;img" in seen[name]["tip"]
        assert "[%" not in seen[name]["tip"]
        # Without a width, QGIS 3.22 shows a column two words wide.
        assert "width:" in seen[name]["tip"]


def test_directions_are_drawn_on_the_driving_side(folder, tmp_path):
    copy = shutil.copy(folder / "plan.gpkg", tmp_path)
    for side in (-1, 1):
        add_styles(copy, side)
        (qml,) = pyogrio.read_dataframe(copy, layer="layer_styles").query("f_table_name == 'segments'")[
            "styleQML"
        ]
        assert {float(item.get("value")) for item in ET.fromstring(qml).iterfind(".//*[@name='offset']")} == {
            0.55 * side
        }
