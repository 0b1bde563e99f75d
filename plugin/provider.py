"""The plugin: a Processing provider, and a menu that opens its tools."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication, QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .algorithms.field_work import ExportCrewPack, MatchLogs
from .algorithms.network import PrepareNetwork
from .algorithms.plans import CheckSites, DetectionRange, PlanSites
from .algorithms.setup_engine import SetUpEngine
from .algorithms.sweep import BudgetSweep
from .runtime.engine import PLUGIN, version

TOOLS = (
    SetUpEngine,
    PlanSites,
    CheckSites,
    DetectionRange,
    PrepareNetwork,
    BudgetSweep,
    ExportCrewPack,
    MatchLogs,
)


class BluesiteProvider(QgsProcessingProvider):
    """The Bluesite folder of the Toolbox."""

    def id(self) -> str:
        return "bluesite"

    def name(self) -> str:
        return "Bluesite"

    def versionInfo(self) -> str:
        return version()

    def icon(self) -> Any:
        return QIcon(self.svgIconPath())

    def svgIconPath(self) -> str:
        return str(PLUGIN / "icon.svg")

    def loadAlgorithms(self) -> None:
        for tool in TOOLS:
            self.addAlgorithm(tool())


class BluesitePlugin:
    """Adds the provider, in the desktop and in qgis_process."""

    def __init__(self, iface: Any) -> None:
        self._iface = iface
        self._menu: Any = None
        self._provider: BluesiteProvider | None = None

    def initProcessing(self) -> None:
        if self._provider is None:
            self._provider = BluesiteProvider()
            QgsApplication.processingRegistry().addProvider(self._provider)

    def initGui(self) -> None:
        from .gui.menu import Menu

        self.initProcessing()
        self._menu = Menu(self._iface)

    def unload(self) -> None:
        if self._menu is not None:
            self._menu.remove()
            self._menu = None
        if self._provider is not None:
            QgsApplication.processingRegistry().removeProvider("bluesite")
            self._provider = None
