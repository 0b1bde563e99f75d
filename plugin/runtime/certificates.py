"""Have pip, uv and the engine trust the certificate authorities that QGIS and this computer trust.

A network that inspects TLS signs every site with its own authority. That is in the system's store or in
QGIS's, whereas each of those programs reads a list of its own unless it is given a file.
"""

from __future__ import annotations

import re
import ssl
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

_VARIABLES = ("SSL_CERT_FILE", "REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE", "PIP_CERT")
_CERTIFICATE = re.compile(r"-----BEGIN CERTIFICATE-----[A-Za-z0-9+/=\s]+-----END CERTIFICATE-----")


def trust(bundle: Path, from_qgis: str, environ: Mapping[str, str]) -> dict[str, str]:
    """Write every trusted authority to `bundle`, and return the variables that point programs to it."""
    system = []
    with suppress(ssl.SSLError):
        system = list(map(ssl.DER_cert_to_PEM_cert, ssl.create_default_context().get_ca_certs(True)))
    inherited = [_read(environ[name]) for name in _VARIABLES if environ.get(name)]
    text = _readable([from_qgis, *system, *inherited])
    if not text:
        return {}
    bundle.write_text(text, encoding="ascii")
    return dict.fromkeys(_VARIABLES, str(bundle))


def also_trust(path: str, variables: Mapping[str, str]) -> None:
    """Add a file's authorities to the bundle that `trust` wrote."""
    if bundle := variables.get("PIP_CERT"):
        Path(bundle).write_text(_readable([_read(bundle), _read(path)]), encoding="ascii")


def _read(path: str) -> str:
    try:
        return Path(path).expanduser().read_text(encoding="ascii", errors="ignore")
    except OSError:
        return ""


def _readable(texts: Iterable[str]) -> str:
    """Return each certificate once. OpenSSL refuses a whole file for one that it cannot parse."""
    parser, kept = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT), {}
    for text in texts:
        for certificate in _CERTIFICATE.findall(text):
            with suppress(ssl.SSLError, ValueError):
                if (encoded := ssl.PEM_cert_to_DER_cert(certificate)) not in kept:
                    parser.load_verify_locations(cadata=encoded)
                    kept[encoded] = ssl.DER_cert_to_PEM_cert(encoded)
    return "".join(kept.values())
