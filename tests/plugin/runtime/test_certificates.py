import ssl
from pathlib import Path

import trustme

from plugin.runtime.certificates import trust


def test_the_bundle_joins_qgis_and_inherited_authorities_and_drops_a_damaged_one(tmp_path):
    ours, inherited = (trustme.CA().cert_pem.bytes().decode() for _ in range(2))
    damaged = "-----BEGIN CERTIFICATE-----\nAAAA\n-----END CERTIFICATE-----\n"
    (tmp_path / "curl.crt").write_text(f"Autorité\n{damaged}{inherited}{ours}", encoding="utf-8")
    environ = {"CURL_CA_BUNDLE": str(tmp_path / "curl.crt"), "SSL_CERT_FILE": str(tmp_path / "gone")}
    variables = trust(tmp_path / "bundle.pem", ours, environ)
    text = Path(variables["SSL_CERT_FILE"]).read_text()
    assert (text.count(ours), text.count(inherited)) == (1, 1)
    ssl.create_default_context(cafile=variables["REQUESTS_CA_BUNDLE"])
