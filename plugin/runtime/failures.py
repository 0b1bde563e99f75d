"""Turn what pip, uv or Python printed on failing into a cause and a remedy."""

from __future__ import annotations

import re

from .child import Finished
from .errors import PluginError, UnsuitablePythonError

_OFFLINE = "or set up from a folder of libraries, as this tool's help explains"
# Another Python would meet the same obstacle. The first pattern that matches is taken.
_OBSTACLES = (
    (
        r"CERTIFICATE_VERIFY_FAILED|invalid peer certificate|UnknownIssuer",
        "Your network signs its connections with a certificate that QGIS does not trust: get its root "
        "certificate from your IT staff, import it under Settings > Options > Authentication > Manage "
        f"Certificates > Authorities, and run this again; {_OFFLINE}.",
    ),
    (
        r"\b407\b.*[Pp]roxy|[Pp]roxy auth",
        "The proxy asks for a login: enter it under Settings > Options > Network, and run this again; "
        f"{_OFFLINE}.",
    ),
    (
        r"No space left on device|not enough space on the disk",
        "The disk is full: free about 1.5 GB, and run this again.",
    ),
    (
        r"Long Path support|WinError 206",
        "A file's path is too long for Windows: have your IT staff enable long paths, or use a QGIS "
        "profile in a shorter folder.",
    ),
    (
        r"WinError (1260|225|4551)|blocked by group policy|Application Control policy",
        "This computer's security policy blocks the engine's programs: ask your IT staff to allow the "
        "folder bluesite in your QGIS profile.",
    ),
    (
        r"NewConnectionError|NameResolutionError|ProxyError|ConnectTimeout|ReadTimeout|SSLError"
        r"|HTTP error 40[13]|403 Forbidden|error sending request",
        "The download failed: check your connection and the proxy under Settings > Options > Network, "
        f"and run this again; {_OFFLINE}.",
    ),
)


def require(finished: Finished) -> None:
    """Raise the error for a program that failed: `UnsuitablePythonError` if another Python may do better."""
    if finished.status:
        raise error_for("\n".join([*finished.stdout, *finished.stderr]) or f"exit status {finished.status}")


def error_for(printed: str) -> PluginError:
    """Return the error that explains a failed program's output."""
    for pattern, advice in _OBSTACLES:
        if re.search(pattern, printed):
            return PluginError(advice)
    if missing := re.search(r"No matching distribution found for (\S+)", printed):
        return UnsuitablePythonError(f"there is no ready-built {missing[1]} for it")
    lines = [line.strip() for line in printed.splitlines() if line.strip()] or ["no reason given"]
    errors = [line[6:].strip() for line in lines if line.lower().startswith("error:")]
    return UnsuitablePythonError((errors or lines)[-1].rstrip("."))
