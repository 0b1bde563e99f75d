import pytest

pytestmark = pytest.mark.xdist_group("qgis")


def test_a_prepared_network_is_edited_in_qgis_and_planned_from(qgis, grid, out):
    roads = qgis.draw("Streets", *grid)
    seen = qgis.succeed(
        "preparenetwork", INPUT=roads, VOLUME_FIELD="v", VOLUME_UNIT="daily", OUTPUT_FOLDER=out
    )
    assert qgis("result = tree()")[0] == {
        "Bluesite network": ["Left out", "Crossings not joined", "Network links"]
    }
    assert qgis("result = layer('Network links').renderer().classAttribute()") == "facility_type"
    links, edited = qgis("""
        links = layer("Network links")
        link = next(links.getFeatures())
        links.startEditing()
        links.changeAttributeValue(link.id(), links.fields().indexOf("volume_vph"), 4321)
        result = links.id(), link["link_id"]
    """)
    qgis.succeed("plansites", INPUT=links, SENSORS=4)
    volumes = dict(qgis.rows("Roads", "link_id", "volume_vph"))
    assert len(volumes) == seen["outputs"]["LINK_COUNT"]
    assert volumes[edited] == 4321


def test_tools_chain_in_a_model(qgis, grid, out):
    steps = {
        "network": (
            "bluesite:preparenetwork",
            {"INPUT": qgis.draw("Streets", *grid), "LOAD_LAYERS": False},
            {},
        ),
        "plan": (
            "bluesite:plansites",
            {"SENSORS": 4, "OUTPUT_FOLDER": out},
            {"NETWORK_FILE": ("network", "OUTPUT_NETWORK")},
        ),
        "count": (
            "qgis:basicstatisticsforfields",
            {"FIELD_NAME": "cost"},
            {"INPUT_LAYER": ("plan", "OUTPUT_SITES")},
        ),
    }
    seen = qgis(
        """
        Source = QgsProcessingModelChildParameterSource
        model = QgsProcessingModelAlgorithm("Plan and count")
        model.setProvider(QgsApplication.processingRegistry().providerById("model"))
        for name, (tool, values, links) in steps.items():
            step = QgsProcessingModelChildAlgorithm(tool)
            step.setChildId(name)
            for key, value in values.items():
                step.addParameterSources(key, [Source.fromStaticValue(value)])
            for key, origin in links.items():
                step.addParameterSources(key, [Source.fromChildOutput(*origin)])
            model.addChildAlgorithm(step)
        dialog = processing.createAlgorithmDialog(model)
        dialog.show()
        result = {**press_run(dialog), "tree": tree()}
        dialog.close()
        """,
        steps=steps,
    )
    assert seen["ok"], seen["log"]
    assert seen["outputs"]["CHILD_RESULTS"]["count"]["COUNT"] == 4
    assert seen["tree"] == [
        {
            "Bluesite plan: Streets": [
                "Planned sites",
                "Places to count",
                "Segments",
                "Pairs",
                "Zones",
                "Roads",
            ]
        },
        "Streets",
    ]
