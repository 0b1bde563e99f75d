"""Runs in the QGIS desktop: executes the code that a test sends, among helpers that act as a user would."""

import faulthandler
import gc
import json
import os
import sys
import time
import traceback
from pathlib import Path

import processing
import qgis.core
from qgis.core import QgsApplication, QgsFeature, QgsGeometry, QgsLayerTree, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QEventLoop, QTimer
from qgis.PyQt.QtWidgets import QApplication, QGroupBox, QMenu, QMessageBox, QTextEdit  # noqa: F401
from qgis.utils import iface

MAILBOX = Path(os.environ["BLUESITE_TEST_MAILBOX"])
project = QgsProject.instance()


def pause(seconds):
    loop = QEventLoop()
    QTimer.singleShot(int(seconds * 1000), loop.quit)
    loop.exec()


def layer(name):
    (found,) = project.mapLayersByName(name)
    return found


def add(source, name, provider="ogr"):
    added = QgsVectorLayer(source, name, provider)
    assert added.isValid(), source
    return project.addMapLayer(added)


def draw(name, source, features):
    """Add a memory layer of (WKT, attributes) pairs."""
    drawn = add(source, name, "memory")
    for wkt, attributes in features:
        feature = QgsFeature(drawn.fields())
        feature.setGeometry(QgsGeometry.fromWkt(wkt))
        feature.setAttributes(attributes)
        assert drawn.dataProvider().addFeature(feature)
    drawn.updateExtents()
    return drawn


def start_afresh():
    for each in project.mapLayers().values():
        each.rollBack()
    project.clear()
    iface.messageBar().clearWidgets()


def tree(group=None):
    return [
        {node.name(): tree(node)} if QgsLayerTree.isGroup(node) else node.name()
        for node in (group or project.layerTreeRoot()).children()
    ]


def rows(name, *columns):
    return [[feature[column] for column in columns] for feature in layer(name).getFeatures()]


def messages():
    return [item.text() for item in iface.messageBar().items()]


def form(tool, **parameters):
    dialog = processing.createAlgorithmDialog(tool if ":" in tool else f"bluesite:{tool}", parameters)
    dialog.show()
    return dialog


def open_forms():
    return [x for x in QApplication.topLevelWidgets() if x.isVisible() and hasattr(x, "runButton")]


def choose(entry):
    """Choose an entry of the Bluesite menu, and return the form that it opens, if any."""
    (menu,) = [x for x in iface.mainWindow().findChildren(QMenu) if x.title() == "Blue&site"]
    (action,) = [x for x in menu.actions() if x.text().rstrip("…") == entry]
    before = open_forms()
    action.trigger()
    # A form that nothing refers to must not vanish.
    gc.collect()
    return next((dialog for dialog in open_forms() if dialog not in before), None)


def press_run(dialog, cancel_at=None, agree=False):
    """Press Run, and Cancel once the log shows `cancel_at`. Return what the user sees."""
    seen = {"ok": None, "outputs": {}, "refusal": None, "ticks": 0}
    log = dialog.findChild(QTextEdit, "txtLog")

    def finished(ok, outputs):
        seen.update(ok=ok, outputs=outputs, ended=time.monotonic())

    def watch():
        seen["ticks"] += 1
        if isinstance(box := QApplication.activeModalWidget(), QMessageBox):
            seen.update(ok=None if agree else False, refusal=box.text())
            box.button(QMessageBox.StandardButton.Yes).click() if agree else box.reject()
        for other in open_forms() if agree else []:
            if other is not dialog:
                seen["setup_log"] = other.findChild(QTextEdit, "txtLog").toPlainText()
                if "Execution failed" in seen["setup_log"]:
                    seen["ok"] = False
        if cancel_at and "cancelled" not in seen and cancel_at in log.toPlainText():
            seen["cancelled"] = time.monotonic()
            dialog.cancelButton().click()

    dialog.algorithmFinished.connect(finished)
    timer = QTimer(timeout=watch)
    timer.start(20)
    dialog.runButton().click()
    if seen["ok"] is None and not agree and dialog.runButton().isEnabled():
        seen.update(ok=False, refusal=dialog.messageBar().currentItem().text())
    while seen["ok"] is None:
        pause(0.02)
    timer.stop()
    # Editing a GeoPackage in the instant that it is being drawn breaks QGIS's connection to it.
    pause(0.1)
    while iface.mapCanvas().isDrawing():
        pause(0.05)
    return {**seen, "log": log.toPlainText()}


def run(tool, cancel_at=None, **parameters):
    dialog = form(tool, **parameters)
    seen = press_run(dialog, cancel_at)
    dialog.close()
    return seen


def serve():
    if not Path("/proc", os.environ["BLUESITE_TEST_RUNNER"]).exists():
        os._exit(1)
    request = MAILBOX / "request.json"
    if request.exists():
        code, values = json.loads(request.read_text())
        request.unlink()
        names = {**vars(qgis.core), **globals(), **values, "result": None}
        try:
            exec(code, names)
            reply = {"result": names["result"]}
        except Exception:
            reply = {"error": traceback.format_exc()}
        (MAILBOX / "reply.partial").write_text(json.dumps({**reply, "crashes": crashes}, default=str))
        crashes.clear()
        (MAILBOX / "reply.partial").replace(MAILBOX / "reply.json")
    QTimer.singleShot(20, serve)


def note_crash(message, tag, level):
    if "Traceback" in message:
        crashes.append(message)


crashes = []
faulthandler.enable(sys.__stderr__)
# QGIS's own hook opens a window and waits for a click.
sys.excepthook = lambda *error: crashes.append("".join(traceback.format_exception(*error)))
QgsApplication.messageLog().messageReceived.connect(note_crash)
QTimer.singleShot(500, serve)
