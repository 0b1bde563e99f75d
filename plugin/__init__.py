"""The Bluesite QGIS plugin. It imports only the standard library and qgis, and runs on Python 3.9."""

from typing import Any


def classFactory(iface: Any) -> Any:
    """Return the plugin. QGIS calls this."""
    from .provider import BluesitePlugin

    return BluesitePlugin(iface)
