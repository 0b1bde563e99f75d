"""What a job needs from the running QGIS: its profile, proxy, certificates, log and Cancel button."""

from __future__ import annotations

import os
import sys
from pathlib import Path
from typing import Any
from urllib.parse import quote, urlsplit
from urllib.request import getproxies

from qgis.core import QgsApplication, QgsNetworkAccessManager, QgsSettings
from qgis.PyQt.QtCore import QCoreApplication, QThread, QUrl
from qgis.PyQt.QtNetwork import QNetworkProxy, QNetworkProxyFactory, QNetworkProxyQuery

from .runtime.certificates import trust
from .runtime.child import Runner
from .runtime.engine import own_python, private_python

VARIABLE = "BLUESITE_PYTHON"
SETTING = "bluesite/python"


def engine_home() -> Path:
    """Return the folder for the private environment. It is outside the plugin's, which upgrades replace."""
    return Path(QgsApplication.qgisSettingsDirPath()).absolute() / "bluesite"


def engine_python() -> tuple[Path, bool]:
    """Return the engine's Python, and whether the environment is the user's own."""
    if named := os.environ.get(VARIABLE, "").strip():
        return own_python(named, VARIABLE), True
    if named := str(QgsSettings().value(SETTING, "") or "").strip():
        return own_python(named, f"The setting {SETTING}"), True
    return private_python(engine_home()), False


def runner_for(feedback: Any, scratch: Path) -> Runner:
    """Return a runner that obeys Cancel, and whose programs keep their temporary files in `scratch`."""
    application = QCoreApplication.instance()
    on_main_thread = QThread.currentThread() == application.thread()

    def cancelled() -> bool:
        # Batch mode and the Python console run algorithms on the thread that draws the window.
        if on_main_thread:
            application.processEvents()
        return feedback.isCanceled()

    authorities = bytes(QgsApplication.authManager().trustedCaCertsPemText()).decode("ascii", "ignore")
    variables = {
        **dict.fromkeys(("TMPDIR", "TEMP", "TMP"), str(scratch)),
        **trust(scratch / "authorities.pem", authorities, os.environ),
        **_proxy_variables(),
    }
    return Runner(cancelled, variables)


def _proxy_variables() -> dict[str, str]:
    """Return the HTTP proxy of QGIS's options in the form that pip and the engine read."""
    manager = QgsNetworkAccessManager.instance()
    proxy = manager.fallbackProxy()
    if not _is_http(proxy) and sys.platform in ("win32", "darwin") and not getproxies():
        # The system may choose its proxy by a script (PAC), which Qt can run and Python cannot.
        query = QNetworkProxyQuery(QUrl("https://www.openstreetmap.org"))
        proxy = next(iter(QNetworkProxyFactory.systemProxyForQuery(query)), proxy)
    if not _is_http(proxy):
        return {}
    login = f"{quote(proxy.user(), safe='')}:{quote(proxy.password(), safe='')}@" if proxy.user() else ""
    address = f"http://{login}{proxy.hostName()}:{proxy.port()}"
    direct = [urlsplit(url).hostname or url for url in manager.noProxyList() if url]
    direct += filter(None, [os.environ.get("no_proxy") or os.environ.get("NO_PROXY")])
    variables = {"http_proxy": address, "https_proxy": address, "no_proxy": ",".join(direct)}
    # Windows has one variable for both spellings.
    return {name.upper() if os.name == "nt" else name: value for name, value in variables.items()}


def _is_http(proxy: Any) -> bool:
    return proxy.type() == QNetworkProxy.ProxyType.HttpProxy and bool(proxy.hostName())


class FeedbackLog:
    """The Log tab. Temporary copies of layers appear in it under the layers' names."""

    def __init__(self, feedback: Any) -> None:
        self._feedback = feedback
        self._names: dict[str, str] = {}

    def call(self, path: Path, name: str) -> None:
        """From now on, show `name` in place of the path."""
        self._names[str(path)] = self._names[path.name] = f'the layer "{name}"'

    def plain(self, message: str) -> str:
        """Return the message with layers' names for the paths of their copies."""
        for path in sorted(self._names, key=len, reverse=True):
            if path in message:
                name = self._names[path]
                message = message.replace(path, name)
                message = message[0].upper() + message[1:] if message.startswith(name) else message
        return message

    def stage(self, percent: float, message: str) -> None:
        self._feedback.setProgress(percent)
        if message:
            self.info(message)

    def info(self, message: str) -> None:
        self._feedback.pushInfo(self.plain(message))

    def warning(self, message: str) -> None:
        self._feedback.pushWarning(self.plain(message))

    def detail(self, message: str) -> None:
        self._feedback.pushConsoleInfo(message)
