"""Processing's dialog, with the advanced fields in sections and an offer to set up the engine."""

from __future__ import annotations

from typing import Any

import processing
from processing.gui.AlgorithmDialog import AlgorithmDialog
from qgis.gui import QgsCollapsibleGroupBoxBasic
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QSize, QTimer
from qgis.PyQt.QtWidgets import QGroupBox, QMessageBox, QPushButton, QVBoxLayout
from qgis.utils import iface

from ..forms.catalog import SEPARATOR
from ..host import engine_python
from ..runtime.errors import NotSetUpError, PluginError

# Python owns a Processing dialog: collected while its tool runs, it would take QGIS down with it.
_opened: list[Any] = []
_SIZE = QSize(1000, 760)


def open_tool(tool: str, parameters: dict[str, Any] | None = None) -> Any:
    """Show a tool's dialog with these fields filled in, and return it."""
    dialog = processing.createAlgorithmDialog(f"bluesite:{tool}", parameters or {})
    _opened[:] = [*(other for other in _opened if not sip.isdeleted(other)), dialog]
    dialog.show()
    return dialog


def _needs_set_up() -> bool:
    try:
        engine_python()
    except PluginError as error:
        return isinstance(error, NotSetUpError)
    return False


class ToolDialog(AlgorithmDialog):
    """The dialog of a tool that runs the engine."""

    def __init__(self, tool: Any) -> None:
        super().__init__(tool, parent=iface.mainWindow())
        self._sections: dict[str, Any] = {}
        self._arrange(tool)
        if _needs_set_up():
            notice = self.messageBar().createMessage("The Bluesite engine must be set up first.")
            button = QPushButton("Set up the engine")
            button.clicked.connect(lambda: self._set_up(then_run=False))
            notice.layout().addWidget(button)
            self.messageBar().pushWidget(notice, duration=0)

    def showEvent(self, event: Any) -> None:
        """Make room for a long form. QGIS has just given it the size of the last tool's dialog."""
        super().showEvent(event)
        if not event.spontaneous():
            self.resize(self.size().expandedTo(_SIZE.boundedTo(iface.mainWindow().size())))

    def _arrange(self, tool: Any) -> None:
        """Move the fields out of Processing's one advanced list, into a closed box for each section."""
        panel = self.mainWidget()
        for wrapper in panel.wrappers.values():
            # Otherwise the longest label sets the width of every field.
            if label := wrapper.wrappedLabel():
                label.setWordWrap(True)
        advanced = panel.findChild(QGroupBox, "grpAdvanced")
        if advanced is None:
            return
        column = advanced.parentWidget().layout()
        for parameter in tool.parameterDefinitions():
            title, is_advanced, _ = parameter.description().partition(SEPARATOR)
            if not is_advanced:
                continue
            if title not in self._sections:
                self._sections[title] = QgsCollapsibleGroupBoxBasic(title)
                self._sections[title].setLayout(QVBoxLayout())
                # Below the output folder, which is more often wanted, and above the closing spacer.
                column.insertWidget(column.count() - 1, self._sections[title])
            wrapper = panel.wrappers[parameter.name()]
            # A check box carries its own label.
            label = wrapper.wrappedLabel() or wrapper.wrappedWidget()
            label.setText(label.text().removeprefix(title + SEPARATOR))
            for widget in dict.fromkeys((label, wrapper.wrappedWidget())):
                self._sections[title].layout().addWidget(widget)
        for section in self._sections.values():
            section.setCollapsed(True)
        advanced.hide()

    def setParameters(self, parameters: dict[str, Any]) -> None:
        """Open the sections that hold values, so that a run from the history hides nothing."""
        super().setParameters(parameters)
        for key in self.algorithm().preprocessParameters(parameters):
            parameter = self.algorithm().parameterDefinition(key)
            if parameter and (section := self._sections.get(parameter.description().partition(SEPARATOR)[0])):
                section.setCollapsed(False)

    def runAlgorithm(self) -> None:
        if not _needs_set_up():
            super().runAlgorithm()
            return
        question = (
            "The Bluesite engine must be set up first. That downloads its libraries into your QGIS profile, "
            "and takes a few minutes and about 1 GB of disk.\n\nSet it up now, and then run this tool?"
        )
        if QMessageBox.question(self, "Bluesite", question) == QMessageBox.StandardButton.Yes:
            self._set_up(then_run=True)

    def _set_up(self, then_run: bool) -> None:
        dialog = open_tool("setupengine")

        def carry_on() -> None:
            if sip.isdeleted(self) or not self.isVisible() or _needs_set_up():
                return
            self.messageBar().clearWidgets()
            if not sip.isdeleted(dialog):
                dialog.close()
            if then_run:
                self.runAlgorithm()

        dialog.algorithmFinished.connect(lambda *_: QTimer.singleShot(0, carry_on))
        if then_run:
            dialog.runButton().click()
