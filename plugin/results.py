"""Put a run's layers in the project: one named group, styled, with a link to the report."""

from __future__ import annotations

import html
import sqlite3
from contextlib import closing
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import Any

import qgis.utils
from qgis.core import (
    QgsAction,
    QgsDataProvider,
    QgsLayerTreeLayer,
    QgsProcessingContext,
    QgsProcessingLayerPostProcessorInterface,
    QgsVectorLayer,
)
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QCoreApplication, QObject, pyqtSignal, pyqtSlot

from .forms.answers import REMEMBERED
from .forms.layers import stored_in
from .runtime.engine import PLUGIN, SOURCE
from .runtime.errors import PluginError

_FOLDER, _ORDER, _SUFFIX = "bluesite/folder", "bluesite/order", "bluesite/suffix"
_REPORT_ACTION = "Open the report"
# QGIS holds a post-processor by a pointer that does not keep its Python half alive.
_placers: list[Any] = []


@dataclass(frozen=True)
class Shown:
    """A layer to load. `table` names it in a GeoPackage; `shape` picks one kind of its geometry."""

    path: Path
    table: str
    name: str
    output: str = ""
    shape: str = ""
    only_if_filled: bool = False
    ticked: bool = True

    @property
    def source(self) -> str:
        parts = {"layername": self.table, "geometrytype": self.shape}
        return "|".join([str(self.path), *(f"{key}={value}" for key, value in parts.items() if value)])

    @property
    def style(self) -> Path:
        """The engine has the styles of a plan's layers, and the plugin the few others."""
        if self.shape:
            return PLUGIN / "styles" / f"{self.table}_{self.shape.lower()}.qml"
        return SOURCE / "slp" / "report" / "styles" / f"{self.table}.qml"


@dataclass(frozen=True)
class Results:
    """What a run made: Processing's outputs, and the layers to show, from top to bottom."""

    outputs: dict[str, Any]
    title: str = ""
    layers: list[Shown] = field(default_factory=list)
    report: Path | None = None
    credit: str = ""
    # What to offer in the message bar, for a run that has no layers to carry the link.
    link: Path | None = None


def has_layer(package: Path, table: str) -> bool:
    """Say whether a GeoPackage has a layer of this name."""
    if not package.is_file():
        return False
    # Not by opening the layer: QGIS would cache its CRS, which turns blank when this worker thread ends.
    with closing(sqlite3.connect(package)) as database:
        return any(database.execute("SELECT 1 FROM gpkg_contents WHERE table_name = ?", (table,)))


def report_of(layer: Any) -> Path | None:
    """Return the report in the folder of a layer that the engine wrote."""
    stored = stored_in(layer)
    if stored is None:
        return None
    name = "commissioning.html" if stored[0].name.startswith("measured") else "report.html"
    return next((page for page in [stored[0].with_name(name)] if page.is_file()), None)


def layers_in(project: Any, folder: Path) -> list[Any]:
    """Return the project's layers whose files are in the folder."""
    layers = project.mapLayers().values() if project else []
    return [
        layer for layer in layers if (stored := stored_in(layer)) and folder.resolve() in stored[0].parents
    ]


def refuse_unsaved_edits(project: Any, folder: Path) -> None:
    """Refuse a folder whose files are behind edits that exist only in QGIS."""
    for layer in layers_in(project, folder):
        if layer.isModified():
            raise PluginError(
                f'"{layer.name()}" has unsaved edits, and is stored in {folder}: save or discard them first.'
            )


def show(results: Results, folder: Path, remembered: str, context: Any, load: bool) -> None:
    """Refresh the folder's layers that are open already, and have Processing load the others."""
    project = context.project()
    if project is None:
        return
    _placers[:] = [placer for placer in _placers if not sip.isdeleted(placer)]
    already = {stored_in(layer) for layer in layers_in(project, folder)}
    main_thread.refresh.emit(project, results, folder, remembered)
    for shown in results.layers if load else []:
        if (shown.path.resolve(), shown.table) in already:
            continue
        layer = QgsVectorLayer(shown.source, shown.name, "ogr")
        if shown.only_if_filled and layer.featureCount() <= 0:
            continue
        context.temporaryLayerStore().addMapLayer(layer)
        details = QgsProcessingContext.LayerDetails(shown.name, project, shown.output)
        details.forceName = True
        context.addLayerToLoadOnCompletion(layer.id(), details)
        _placers.append(_Placer(results, shown, folder, remembered))
        context.layerToLoadOnCompletionDetails(layer.id()).setPostProcessor(_placers[-1])


class _MainThread(QObject):
    """Touches the project's layers on their own thread, even when a model runs us on another."""

    refresh = pyqtSignal(object, object, object, str)

    def __init__(self) -> None:
        super().__init__()
        self.moveToThread(QCoreApplication.instance().thread())
        self.refresh.connect(self._refresh)

    @pyqtSlot(object, object, object, str)
    def _refresh(self, project: Any, results: Results, folder: Path, remembered: str) -> None:
        if sip.isdeleted(project):
            return
        rewritten = {shown.path.resolve() for shown in results.layers}
        layers = layers_in(project, folder)
        for layer in layers:
            if layer.isModified():
                continue
            layer.reload()
            if (stored := stored_in(layer)) and stored[0] in rewritten:
                # Only opening it anew picks up other columns or another CRS. Its style stays.
                layer.rollBack()
                layer.setDataSource(layer.source(), layer.name(), "ogr", QgsDataProvider.ProviderOptions())
                _describe(layer, results, remembered)
            layer.triggerRepaint()
        if layers:
            _hide_other_plans(project.layerTreeRoot(), results, folder)
        if layers or not results.layers:
            _offer_link(results)


main_thread = _MainThread()


class _Placer(QgsProcessingLayerPostProcessorInterface):
    """Styles a layer that Processing has loaded, and moves it into the run's group."""

    def __init__(self, results: Results, shown: Shown, folder: Path, remembered: str) -> None:
        super().__init__()
        self._results, self._shown, self._folder, self._remembered = results, shown, folder, remembered

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        # Processing may have put the user's general style over the one in the GeoPackage.
        if self._shown.style.is_file():
            layer.loadNamedStyle(str(self._shown.style))
        if self._shown.table == "links" and "facility_type" in layer.fields().names():
            # A prepared network has the GMNS name for this column.
            layer.renderer().setClassAttribute("facility_type")
        _describe(layer, self._results, self._remembered)
        root = context.project().layerTreeRoot()
        group, suffix = self._group(root)
        layer.setName(self._shown.name + suffix)
        loaded = root.findLayer(layer.id())
        order = self._results.layers.index(self._shown)
        orders = [int(node.customProperty(_ORDER, order)) for node in group.children()]
        place = max((at + 1 for at, other in enumerate(orders) if other < order), default=0)
        node = QgsLayerTreeLayer(layer)
        node.setCustomProperty(_ORDER, order)
        group.insertChildNode(place, node)
        node.setItemVisibilityChecked(self._shown.ticked)
        node.setExpanded(self._shown.table in ("sites", "segments", "left_out"))
        # Only now: a layer whose last node is removed leaves the project.
        if loaded is not None:
            loaded.parent().removeChildNode(loaded)
        if self._shown == [shown for shown in self._results.layers if not shown.only_if_filled][-1]:
            _hide_other_plans(root, self._results, self._folder)
            _offer_link(self._results)
            _bring_into_view(layer)

    def _group(self, root: Any) -> tuple[Any, str]:
        """Return the folder's group, and the suffix that tells its layers from those of earlier runs."""
        key = str(self._folder.resolve())
        groups = root.findGroups(True)
        for group in groups:
            if group.customProperty(_FOLDER) == key:
                return group, group.customProperty(_SUFFIX) or ""
        # Processing may have put the new layer itself in one of these groups.
        ours = [node for group in groups if group.customProperty(_FOLDER) for node in group.findLayers()]
        others = [node.name() for node in ours if node.customProperty(_ORDER) is not None]
        suffixes = (f" {number}" if number > 1 else "" for number in count(1))
        suffix = next(suffix for suffix in suffixes if self._results.layers[0].name + suffix not in others)
        group = root.insertGroup(0, self._results.title + suffix)
        group.setCustomProperty(_FOLDER, key)
        group.setCustomProperty(_SUFFIX, suffix)
        return group, suffix


def _hide_other_plans(root: Any, results: Results, folder: Path) -> None:
    """Show one set of segments at a time: an earlier plan's would hide a gap and double every label."""
    if not any(shown.table == "segments" for shown in results.layers):
        return
    for group in root.findGroups(True):
        tables = [stored[1] for node in group.findLayers() if (stored := stored_in(node.layer()))]
        if group.customProperty(_FOLDER) and "segments" in tables:
            is_this_run = group.customProperty(_FOLDER) == str(folder.resolve())
            group.setItemVisibilityChecked(is_this_run)
            group.setExpanded(is_this_run)


def _describe(layer: Any, results: Results, remembered: str) -> None:
    # QGIS 3.22 cannot work these out later, while another layer of the same file is being edited.
    layer.extent()
    layer.featureCount()
    layer.setCustomProperty(REMEMBERED, remembered)
    metadata = layer.metadata()
    metadata.setRights([results.credit] if results.credit else [])
    layer.setMetadata(metadata)
    if results.report and not any(action.name() == _REPORT_ACTION for action in layer.actions().actions()):
        action = QgsAction(
            QgsAction.ActionType.OpenUrl, _REPORT_ACTION, results.report.as_uri(), "", False, _REPORT_ACTION,
            {"Layer", "Feature", "Canvas"},
        )  # fmt: skip
        layer.actions().addAction(action)


def _offer_link(results: Results) -> None:
    target, words = (results.link, "Open the folder") if results.link else (results.report, _REPORT_ACTION)
    if qgis.utils.iface is not None and target:
        link = f'<a href="{html.escape(target.as_uri())}">{words}</a>'
        qgis.utils.iface.messageBar().pushMessage(f"{html.escape(results.title)}. {link}", duration=60)


def _bring_into_view(layer: Any) -> None:
    if qgis.utils.iface is None or not layer.isSpatial() or layer.extent().isNull():
        return
    canvas = qgis.utils.iface.mapCanvas()
    extent = canvas.mapSettings().layerExtentToOutputExtent(layer, layer.extent())
    if not canvas.extent().intersects(extent):
        extent.scale(1.2)
        canvas.setExtent(extent)
        canvas.refresh()
