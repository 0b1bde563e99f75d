import json
import subprocess
import sys

import geopandas
import pytest
import shapely

from field.radio.link_budget import PRESETS
from tests.slp.formats.roads.osm.test_download import as_overpass, place

pytestmark = pytest.mark.xdist_group("qgis")

PLAN_LAYERS = ["Planned sites", "Segments", "Pairs", "Zones", "Roads"]
GRID_COLUMNS = {"VOLUME_FIELD": "v", "VOLUME_UNIT": "daily", "NAME_FIELD": "Straße"}
POINTS = "PointZ?crs=EPSG:2926&field=site_id:string&field=owner:string&field=OWNER:integer"


def summary_of(out):
    return json.loads((out / "summary.json").read_text())


def test_harrisburg_gets_the_sites_of_the_command_line(qgis, shared, out, tmp_path):
    source = shared / "data/osm/harrisburg.osm.pbf"
    # With the engine of the profile: another Python's libraries may break a tie in another way.
    (python,) = qgis.profile.glob("bluesite/env-*/bin/python")
    command = [python, "-I", "-m", "slp", "plan", source, "--sensors=20", "--time-limit=250"]
    with subprocess.Popen([*command, "--out", tmp_path / "cli"]) as by_hand:
        run = qgis.headless(
            "run", "bluesite:plansites", "--json", "--", f"NETWORK_FILE={source}", "SENSORS=20",
            "TIME_LIMIT=250", f"OUTPUT_FOLDER={out}",
        )  # fmt: skip
    assert (run.returncode, by_hand.returncode) == (0, 0), run.stderr
    results = json.loads(run.stdout)["results"]
    assert (results["STATUS"], results["OUTPUT_SITES"]) == ("optimal", f"{out}/plan.gpkg|layername=sites")
    assert summary_of(out)["options"] == summary_of(tmp_path / "cli")["options"]
    assert (out / "sites.csv").read_text() == (tmp_path / "cli" / "sites.csv").read_text()


def test_seattles_layer_is_planned_whole_and_from_a_selection(qgis, shared, out):
    source = shared / "data/centrelines/seattle/2018_Traffic_Flow_Counts.shp"
    options = {"SENSORS": 10, "VOLUME_FIELD": "AWDT", "SOLVER": "heuristic"}
    qgis.succeed("plansites", INPUT=qgis("result = add(source, 'Seattle').id()", source=source), **options)
    assert ["measured"] in qgis.rows("Roads", "volume_source")
    assert len(qgis.rows("Planned sites", "site_id")) == 10
    seen = qgis(
        """
        roads = layer("Seattle")
        north = roads.extent()
        north.setYMinimum(north.center().y() + north.height() / 4)
        roads.selectByRect(north)
        result = run("plansites", INPUT=QgsProcessingFeatureSourceDefinition(roads.id(), True), **options)
        result["reach"] = [layer(name).extent().height() for name in ("Roads", "Roads 2")]
        """,
        options=options | {"OUTPUT_FOLDER": out},
    )
    assert seen["ok"], seen["log"]
    assert seen["reach"][1] < seen["reach"][0] / 2
    groups = [name for node in qgis("result = tree()") if isinstance(node, dict) for name in node]
    assert groups == ["Bluesite plan: Seattle 2", "Bluesite plan: Seattle"]
    # The selection may have changed since: the check uses the roads that the plan stored.
    sites = qgis("layer('Seattle').removeSelection(); result = layer('Planned sites 2').id()")
    checked = qgis.succeed("checksites", SITES=sites)["outputs"]
    assert checked["COVERAGE_VOLUME"] == pytest.approx(seen["outputs"]["COVERAGE_VOLUME"], abs=0.005)


def test_plan_a_memory_layer_in_feet_then_again_then_move_a_site_and_check(qgis, grid, out):
    roads = qgis.draw("My: streets", *grid)
    seen = qgis.succeed("plansites", INPUT=roads, SENSORS=6, OUTPUT_FOLDER=out, RX_GAIN=4, **GRID_COLUMNS)
    assert seen["ticks"] > 20, "the window froze"
    assert 'Reading the layer "My: streets"' in seen["log"]
    assert qgis("result = tree()") == [{"Bluesite plan: My_ streets": PLAN_LAYERS}, "My: streets"]
    for length_m, *_ in qgis.rows("Segments", "length_m"):
        assert length_m / (2400 * 0.3048) == pytest.approx(round(length_m / (2400 * 0.3048)), abs=0.02)
    assert all("<é>" in name for (name,) in qgis.rows("Planned sites", "name"))
    shown = qgis("""
        sites = layer("Planned sites")
        kinds = sites.renderer().categories()
        result = {
            "shapes": [kind.symbol().symbolLayer(0).properties()["name"] for kind in kinds],
            "classes": [layer(name).renderer().classAttribute() for name in ("Planned sites", "Segments")],
            "alpha": layer("Zones").renderer().symbol().color().alpha(),
            "label": sites.labelsEnabled(),
            "tip": sites.mapTipTemplate(),
            "links": [*(action.command() for action in sites.actions().actions()), *messages()],
        }
    """)
    assert len(set(shown["shapes"])) == len(shown["shapes"]) >= 3
    assert (shown["classes"], shown["label"]) == (["verdict", "verdict"], True)
    assert shown["alpha"] < 100
    assert '"notes"' in shown["tip"]
    assert sum((out / "report.html").as_uri() in link for link in shown["links"]) == 2

    # The same folder, while its layers are open and one has been restyled.
    qgis("layer('Planned sites').setOpacity(0.5)")
    planned = qgis.succeed("plansites", INPUT=roads, SENSORS=4, OUTPUT_FOLDER=out, RX_GAIN=5, **GRID_COLUMNS)
    assert qgis("result = tree()") == [{"Bluesite plan: My_ streets": PLAN_LAYERS}, "My: streets"]
    assert [site for (site,) in qgis.rows("Planned sites", "site_id")] == summary_of(out)["sites"]
    assert qgis("s = layer('Planned sites'); result = s.featureCount(), s.opacity()") == [4, 0.5]
    assert len(qgis.rows("Segments", "segment_id")) == summary_of(out)["segments"]
    assert not list(out.glob("*.edited*"))

    # The plan's own drawing of the roads stands for the layer that it was made from.
    stands_for = qgis("""
        from bluesite.forms.answers import Answers
        tool = QgsApplication.processingRegistry().createAlgorithmById("bluesite:plansites")
        answers = Answers(tool, {"INPUT": layer("Roads").id()}, processing.createContext())
        result = tool.inputs(answers)[0][1].name, answers.value("VOLUME_FIELD"), answers.value("SENSORS")
    """)
    assert stands_for == ["My: streets", "v", None]

    sites, moved = qgis("""
        sites = layer("Planned sites")
        site = next(sites.getFeatures())
        sites.startEditing()
        sites.translateFeature(site.id(), 300, 300)
        result = sites.id(), site["site_id"]
    """)
    assert "has unsaved edits" in qgis.run("checksites", SITES=sites, OUTPUT_FOLDER=out)["log"]
    checked = qgis.succeed("checksites", SITES=sites, OUTPUT_FOLDER=out.parent / "checked")
    verdicts = dict(qgis.rows("Checked sites", "site_id", "verdict"))
    assert verdicts.pop(moved) == "fail"
    assert qgis("result = [group.isVisible() for group in project.layerTreeRoot().findGroups()]") == [
        True,
        False,
    ]
    # With the edited plan hidden, the menu offers the checked one for the crew.
    offered = qgis("""
        iface.setActiveLayer(layer("Planned sites"))
        dialog = choose("Export crew pack")
        result = project.mapLayer(dialog.mainWidget().wrappers["PLAN_LAYER"].parameterValue()).name()
        dialog.close()
    """)
    assert offered == "Checked sites"
    assert set(verdicts) == set(summary_of(out)["sites"]) - {moved}
    assert checked["outputs"]["COVERAGE_VOLUME"] < planned["outputs"]["COVERAGE_VOLUME"]
    options = summary_of(out.parent / "checked")["options"]
    assert (options["rx_gain_dbi"], options["volume_field"]) == (5, "v")


def test_layers_restrict_the_plan(qgis, grid, out):
    def box(name, west, east):
        outline = shapely.box(west, 229_000, east, 238_000).wkt
        return qgis.draw(name, "Polygon?crs=EPSG:2926&field=minimum:integer", [(outline, [2])])

    counts = [("POINT (1273600 232400)", [41_000])]
    qgis.succeed(
        "plansites",
        INPUT=qgis.draw("Streets", *grid),
        EXISTING=qgis.draw("Ours", POINTS, [("POINT Z (1272400 232400 9)", ["007", "us", 1])]),
        FORBIDDEN=box("Closed", 1_269_000, 1_271_000),
        DISTRICTS=box("East", 1_276_000, 1_278_000),
        COUNTS=qgis.draw("Counts", "Point?crs=EPSG:2926&field=n:integer", counts),
        COUNT_FIELD="n",
        COUNT_UNIT="daily",
        SENSORS=4,
        OUTPUT_FOLDER=out,
    )
    sites = geopandas.read_file(out / "sites.geojson").to_crs(2926)
    assert sites.loc[sites["existing"], "site_id"].tolist() == ["007"]
    assert sites.geometry.x.min() > 1_271_000
    assert (sites.geometry.x > 1_276_000).sum() >= 2
    assert ["measured"] in qgis.rows("Roads", "volume_source")


def test_an_extent_and_a_place_are_downloaded(qgis, map_server, town_map):
    map_server.map = {"elements": list(as_overpass(town_map))}
    map_server.places = place(shapely.box(-33.04, 44.97, -32.96, 45.03))
    west, south, east, north = (
        geopandas.GeoSeries([shapely.box(-33.04, 44.97, -32.96, 45.03)], crs=4326).to_crs(3857).total_bounds
    )
    extent = f"{west},{east},{south},{north} [EPSG:3857]"
    qgis.succeed("plansites", EXTENT=extent, SENSORS=4, SOLVER="heuristic")
    assert "44.970000 -33.040000" in map_server.requests[-1]
    assert "OpenStreetMap" in qgis("result = layer('Roads').metadata().rights()[0]")
    # Text that looks like a flag stays the name of a place.
    map_server.places = []
    assert "no boundary for '--sensors=9 Tówn'" in qgis.run("plansites", PLACE="--sensors=9 Tówn")["log"]
    assert "q=--sensors=9 Tówn" in map_server.requests[-1]


def test_an_engine_error_is_its_one_sentence(qgis, grid, out, tmp_path):
    source = tmp_path / "an empty folder"
    source.mkdir()
    said = subprocess.run(
        [sys.executable, "-m", "slp", "plan", source, "--out", out], capture_output=True, text=True
    )
    seen = qgis.run("plansites", NETWORK_FILE=source, OUTPUT_FOLDER=out)
    assert not seen["ok"]
    assert said.stderr.splitlines()[-1].removeprefix("Error: ") in seen["log"].splitlines()
    assert "Traceback" not in seen["log"]
    assert not out.exists()

    nowhere = qgis.draw("Nowhere", *grid)
    qgis("layer('Nowhere').setCrs(QgsCoordinateReferenceSystem())")
    log = qgis.run("plansites", INPUT=nowhere)["log"]
    assert 'The layer "Nowhere" states no CRS' in log
    assert 'In this form, --crs is "' in log


def test_a_form_without_usable_roads_is_refused(qgis, grid):
    assert "No roads are chosen" in qgis.run("plansites")["refusal"]
    assert "more than one way" in qgis.run("plansites", INPUT=qgis.draw("A", *grid), PLACE="Town")["refusal"]
    assert (
        'The layer "B" gives no features' in qgis.run("plansites", INPUT=qgis.draw("B", grid[0], []))["log"]
    )


def test_cancel_ends_the_engine_and_leaves_nothing_behind(qgis, town_map, out):
    out.mkdir(parents=True)
    (out / "mine.txt").write_text("mine")
    seen = qgis.run(
        "plansites", NETWORK_FILE=town_map, SENSORS=12, OUTPUT_FOLDER=out, cancel_at="Writing the layers"
    )
    assert not seen["ok"]
    assert not qgis.engines()
    assert [path.name for path in out.iterdir()] == ["mine.txt"]
    assert qgis("result = tree()") == []


def test_the_range_follows_the_set_up_and_needs_no_roads(qgis):
    points = [
        ("POINT Z (1270000 230000 5)", ["007", "Zoë", 1]),
        ("POINT Z (1270100 230000 5)", ["008", None, 2]),
    ]
    seen = qgis.succeed("detectionrange", SITES=qgis.draw("Poles", POINTS, points), PRESET="long-range")
    assert seen["outputs"]["RADIUS_M"] == pytest.approx(PRESETS["long-range"].radius_m, abs=0.1)
    assert qgis.rows("Detection zones", "site_id") == [["007"], ["008"]]
    assert qgis.rows("Sensors", "owner")[0] == ["Zoë"]
    assert all("overlap" in notes for (notes,) in qgis.rows("Sensors", "notes"))


def test_batch_mode_does_not_freeze_the_window(qgis, out):
    seen = qgis(
        """
        from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog
        from processing.tools.dataobjects import createContext
        dialog = BatchAlgorithmDialog(QgsApplication.processingRegistry().createAlgorithmById(tool))
        dialog.show()
        panel = dialog.mainWidget()
        panel.tblParameters.cellWidget(1, panel.parameter_to_column["OUTPUT_FOLDER"]).setValue(out)
        for key, value in row.items():
            panel.wrappers[0][panel.parameter_to_column[key]].setParameterValue(value, createContext())
        ticks = []
        timer = QTimer(timeout=lambda: ticks.append(1))
        timer.start(20)
        dialog.runButton().click()
        while "Batch execution completed" not in dialog.findChild(QTextEdit, "txtLog").toPlainText():
            pause(0.05)
        timer.stop()
        result = len(ticks), tree(), dialog.findChild(QTextEdit, "txtLog").toPlainText()
        dialog.close()
        """,
        tool="bluesite:detectionrange",
        row={
            "SITES": qgis.draw("Poles", POINTS, [("POINT Z (1270000 230000 5)", ["1", "", 1])]),
            "PRESET": "short-range",
        },
        out=out,
    )
    ticks, tree, log = seen
    assert tree[0] == {"Bluesite range: Poles": ["Sensors", "Detection zones"]}, log
    assert summary_of(out)["options"]["preset"] == "short-range"
    assert ticks > 5
