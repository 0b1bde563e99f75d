"""A proxy on loopback that inspects TLS. It answers from its own files and forwards nothing."""

import ssl
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import trustme

HOST = "packages.invalid"


class _Site(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.path)
        body = self.server.files.get(self.path)
        self.send_response(404 if body is None else 200)
        self.send_header(
            "Content-Type", "text/html" if self.path.endswith("/") else "application/octet-stream"
        )
        self.send_header("Content-Length", str(len(body or b"")))
        self.end_headers()
        self.wfile.write(body or b"")

    def log_message(self, *_):
        pass


class _Proxy(_Site):
    def do_CONNECT(self):
        self.send_response(self.server.status)
        self.end_headers()
        if self.server.status == 200:
            with suppress(OSError), self.server.tls.wrap_socket(self.connection, server_side=True) as inner:
                _Site(inner, self.client_address, self.server)


@contextmanager
def inspecting_proxy():
    """Yield the server. Put bytes in its `files` by path; `authority` is its root certificate."""
    server, authority = ThreadingHTTPServer(("127.0.0.1", 0), _Proxy), trustme.CA()
    server.tls = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert(HOST).configure_cert(server.tls)
    server.authority, server.status = authority.cert_pem.bytes().decode(), 200
    server.files, server.requests = {}, []
    threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
    try:
        yield server
    finally:
        server.shutdown()
        server.server_close()
