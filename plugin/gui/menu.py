"""The Bluesite menu and toolbar. They open the tools with what is selected in the project filled in."""

from __future__ import annotations

from typing import Any, Callable

from qgis.core import QgsProcessingFeatureSourceDefinition, QgsProject, QgsVectorLayer, QgsWkbTypes
from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtGui import QDesktopServices, QIcon
from qgis.PyQt.QtWidgets import QMenu

from ..forms.layers import plan_folder_of, stored_in
from ..results import report_of
from ..runtime.engine import PLUGIN

# Marks the layer of drawn journeys, whatever the user renames it to.
_DRAWN = "bluesite/journeys"


class Menu:
    """Adds itself to the QGIS window, until `remove` is called."""

    def __init__(self, iface: Any) -> None:
        self._iface = iface
        self._menu = QMenu("Blue&site", iface.mainWindow())
        iface.mainWindow().menuBar().insertMenu(iface.firstRightStandardMenu().menuAction(), self._menu)
        self._toolbar = iface.addToolBar("Bluesite")
        self._toolbar.setObjectName("BluesiteToolbar")
        self._add("Plan sensor sites…", self._plan, "icon.svg")
        self._add(
            "Check sensor sites…", lambda: self._open("checksites", SITES=self._sites()), "icons/check.svg"
        )
        self._add("Open the report", self._report, "icons/report.svg")
        self._menu.addSeparator()
        self._add("Plan the selected roads…", self._plan_selection)
        self._add("Draw a journey", self._draw_journey)
        self._add("Compare budgets…", lambda: self._open("budgetsweep"))
        self._add("Prepare road network…", lambda: self._open("preparenetwork"))
        self._add("Show detection range…", lambda: self._open("detectionrange"))
        self._menu.addSeparator()
        self._add("Export crew pack…", lambda: self._open("exportcrewpack", PLAN_LAYER=self._plan_sites()))
        self._add("Match sensor logs…", lambda: self._open("matchlogs", PLAN_LAYER=self._plan_sites()))
        self._menu.addSeparator()
        self._add("Set up the engine…", lambda: self._open("setupengine"))

    def remove(self) -> None:
        """Take the menu and the toolbar out of the window."""
        self._iface.mainWindow().menuBar().removeAction(self._menu.menuAction())
        self._iface.mainWindow().removeToolBar(self._toolbar)
        self._menu.deleteLater()
        self._toolbar.deleteLater()

    def _add(self, text: str, act: Callable[[], None], icon: str = "") -> None:
        """Add an entry to the menu, and to the toolbar too if it has an icon."""
        action = self._menu.addAction(text)
        action.triggered.connect(lambda: act())
        if icon:
            action.setIcon(QIcon(str(PLUGIN / icon)))
            self._toolbar.addAction(action)

    def _open(self, tool: str, **parameters: Any) -> None:
        # Imported late: Processing may be loaded after this plugin.
        from .dialog import open_tool

        open_tool(tool, {key: value for key, value in parameters.items() if value is not None})

    def _say(self, message: str) -> None:
        self._iface.messageBar().pushInfo("Bluesite", message)

    def _layers(self) -> list[Any]:
        """Return the active layer, the others of its group, then all from the top; hidden ones last."""
        active, root = self._iface.activeLayer(), QgsProject.instance().layerTreeRoot()
        node = root.findLayer(active.id()) if active else None
        nodes = [node, *node.parent().findLayers(), *root.findLayers()] if node else root.findLayers()
        nodes.sort(key=lambda node: not node.isVisible())
        return [node.layer() for node in nodes if isinstance(node.layer(), QgsVectorLayer)]

    def _plan_sites(self) -> Any:
        for layer in self._layers():
            if plan_folder_of(layer) and (stored := stored_in(layer)) and stored[1] in ("sites", ""):
                return layer
        return None

    def _sites(self) -> Any:
        active = self._iface.activeLayer()
        is_own = _is_of(active, QgsWkbTypes.GeometryType.PointGeometry) and not plan_folder_of(active)
        return active if is_own else self._plan_sites()

    def _plan(self) -> None:
        drawn = [layer for layer in self._layers() if layer.customProperty(_DRAWN) and layer.featureCount()]
        self._open("plansites", JOURNEYS=next(iter(drawn), None))

    def _plan_selection(self) -> None:
        roads = self._iface.activeLayer()
        if not _is_of(roads, QgsWkbTypes.GeometryType.LineGeometry) or not roads.selectedFeatureCount():
            self._say("Click your road layer in the Layers panel, and select the roads to measure.")
            return
        self._open("plansites", INPUT=roads, JOURNEYS=QgsProcessingFeatureSourceDefinition(roads.id(), True))

    def _draw_journey(self) -> None:
        layer = next((layer for layer in self._layers() if layer.customProperty(_DRAWN)), None)
        if layer is None:
            columns = "field=name:string&field=direction:string"
            layer = QgsVectorLayer(f"LineString?crs=EPSG:4326&{columns}", "Drawn journeys", "memory")
            layer.setCustomProperty(_DRAWN, True)
            layer.renderer().symbol().setWidth(1.2)
            QgsProject.instance().addMapLayer(layer, False)
            QgsProject.instance().layerTreeRoot().insertLayer(0, layer)
        self._iface.setActiveLayer(layer)
        layer.startEditing()
        self._iface.actionAddFeature().trigger()
        self._say(
            "Click along the road in driving order, and right-click to finish. Give it a name, and the "
            "direction forward if you need one way only. Then open Plan sensor sites."
        )

    def _report(self) -> None:
        report = next(filter(None, map(report_of, self._layers())), None)
        if report is None:
            self._say("No plan is open: run Plan sensor sites, or add a plan's plan.gpkg to the project.")
        else:
            QDesktopServices.openUrl(QUrl.fromLocalFile(str(report)))


def _is_of(layer: Any, geometry: Any) -> bool:
    return isinstance(layer, QgsVectorLayer) and layer.geometryType() == geometry
