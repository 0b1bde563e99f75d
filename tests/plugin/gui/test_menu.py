"""A planner's way through the menu, on the demo town."""

import json

import geopandas
import pytest
import shapely

pytestmark = pytest.mark.xdist_group("qgis")

ROADS = ["College Avenue", "Main Street"]


def test_selected_roads_are_planned_in_a_boundary_then_checked_and_packed_by_phase(qgis, town_map, out):
    streets = geopandas.read_file(town_map, layer="lines")
    boundary = shapely.box(*streets[streets["name"].isin(ROADS)].total_bounds).buffer(0.001)
    planned = qgis(
        """
        streets = add(f"{town}|layername=lines", "Town")
        streets.selectByExpression(f"name IN {tuple(roads)}")
        iface.setActiveLayer(streets)
        dialog = choose("Plan the selected roads")
        dialog.setParameters(fields)
        result = press_run(dialog)
        dialog.close()
        """,
        town=town_map,
        roads=ROADS,
        fields={
            "AREA": qgis.draw("Boundary", "Polygon?crs=EPSG:4326", [(boundary.wkt, [])]),
            "PHASES": "6,6",
            "OUTPUT_FOLDER": out,
        },
    )
    assert planned["ok"], planned["refusal"] or planned["log"]
    assert sorted(name for (name,) in qgis.rows("Journeys", "name")) == sorted(ROADS * 2)
    assert geopandas.read_file(out / "sites.geojson").within(boundary).all()
    assert any(signals for (signals,) in qgis.rows("Planned sites", "at_signals")), "only lines were read"
    (group,) = qgis("result = tree()")[0].values()
    assert group == [
        "Planned sites", "Places to count", "Segments", "Pairs", "Zones", "Journeys", "Roads", "Study area",
    ]  # fmt: skip
    assert all(qgis("result = [bool(layer(name).mapTipTemplate()) for name in names]", names=group[:4]))
    figures = planned["outputs"]
    assert figures["COVERAGE_DELIVERED_LOW"] < figures["COVERAGE_DELIVERED_HIGH"]

    # As for a plan from the command line: the project knows only the plan's file.
    checked = qgis(
        """
        start_afresh()
        add(f"{plan}/plan.gpkg|layername=sites", "Sites")
        dialog = choose("Check sensor sites")
        result = press_run(dialog)
        dialog.close()
        """,
        plan=out,
    )
    assert checked["ok"], checked["refusal"] or checked["log"]
    assert checked["outputs"]["COVERAGE_DELIVERED"] == pytest.approx(figures["COVERAGE_DELIVERED"], abs=0.005)
    assert len(qgis.rows("Checked journeys", "name")) == 4

    packed = qgis(
        """
        iface.setActiveLayer(layer("Checked roads"))
        dialog = choose("Export crew pack")
        dialog.setParameters({"PHASE": 2, "OUTPUT_FOLDER": pack})
        result = press_run(dialog)
        dialog.close()
        """,
        pack=out.parent / "pack",
    )
    assert packed["ok"], packed["refusal"] or packed["log"]
    stops = json.loads((out.parent / "pack" / "sites.geojson").read_bytes())["features"]
    second = {site for site, phase in qgis.rows("Sites", "site_id", "phase") if phase == 2}
    assert {stop["properties"]["site_id"] for stop in stops} == second != set()


def test_a_drawn_journey_is_filled_into_the_plan_form(qgis):
    chosen, drawn = qgis("""
        choose("Draw a journey")
        drawn = iface.activeLayer()
        line = QgsFeature(drawn.fields())
        line.setGeometry(QgsGeometry.fromWkt("LINESTRING (10 56, 10.01 56)"))
        assert drawn.addFeature(line)
        dialog = choose("Plan sensor sites")
        result = dialog.mainWidget().wrappers["JOURNEYS"].parameterValue(), drawn.id()
        dialog.close()
    """)
    assert chosen == drawn


def test_the_report_of_the_open_plan_is_opened(qgis, town_plan):
    said, opened = qgis(
        """
        from unittest.mock import patch
        choose("Open the report")
        said = messages()
        add(f"{plan}/plan.gpkg|layername=links", "Roads")
        with patch("bluesite.gui.menu.QDesktopServices") as browser:
            choose("Open the report")
        result = said, browser.openUrl.call_args[0][0].toLocalFile()
        """,
        plan=town_plan,
    )
    assert "No plan is open" in said[0]
    assert opened == str(town_plan / "report.html")


def test_the_toolbar_has_plan_check_and_report_and_goes_with_the_plugin(qgis):
    before, after = qgis("""
        from qgis.PyQt.QtCore import QEvent
        from qgis.PyQt.QtWidgets import QToolBar
        from qgis.utils import loadPlugin, startPlugin, unloadPlugin
        def buttons():
            bars = iface.mainWindow().findChildren(QToolBar, "BluesiteToolbar")
            return [action.text() for bar in bars if bar.isVisible() for action in bar.actions()]
        before = buttons()
        unloadPlugin("bluesite")
        result = before, buttons()
        QgsApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
        assert loadPlugin("bluesite") and startPlugin("bluesite")
    """)
    assert before == ["Plan sensor sites…", "Check sensor sites…", "Open the report"]
    assert after == []
