import os

import pytest
import trustme

from plugin.runtime.certificates import trust
from plugin.runtime.child import Runner
from tests.plugin.runtime.inspecting_proxy import HOST, inspecting_proxy


@pytest.fixture
def proxy():
    with inspecting_proxy() as server:
        yield server


@pytest.fixture
def behind_proxy(proxy, tmp_path, monkeypatch):
    """Make a runner that must use the proxy. As on Windows, QGIS names a bundle that lacks its root."""
    for name in list(os.environ):
        if name.upper().startswith(("PIP_", "UV_")) or name.upper().endswith("_PROXY"):
            monkeypatch.delenv(name)
    trustme.CA().cert_pem.write_to_path(tmp_path / "curl-ca-bundle.crt")
    for name in ("SSL_CERT_FILE", "CURL_CA_BUNDLE"):
        monkeypatch.setenv(name, str(tmp_path / "curl-ca-bundle.crt"))

    def runner(trusted_by_qgis="", **variables):
        address = f"http://127.0.0.1:{proxy.server_port}"
        settings = {
            "https_proxy": address,
            "http_proxy": address,
            "PIP_CONFIG_FILE": os.devnull,
            "PIP_INDEX_URL": f"https://{HOST}/simple",
            "PIP_RETRIES": "0",
            "PIP_NO_CACHE_DIR": "1",
            "UV_HTTP_RETRIES": "0",
            "UV_NO_CONFIG": "1",
        }
        certificates = trust(tmp_path / "authorities.pem", trusted_by_qgis, os.environ)
        return Runner(variables=settings | certificates | variables)

    return runner
