"""Starts the cab page's web server."""

import errno
import ipaddress
import os
import secrets
import socket
import socketserver
import sys
import threading
import webbrowser
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from urllib.parse import urlsplit

from rosseck._errors import RosseckError
from rosseck._recording.recorder import Recorder

from .cab import Cab
from .estimator import Estimator
from .handler import Handler, Site
from .stream_limit import StreamLimit

_USUAL_PORT = 8915


class _Server(socketserver.ThreadingTCPServer):
    daemon_threads, block_on_close, request_queue_size = True, False, 32
    allow_reuse_address = os.name == "posix"
    site: Site

    def __init__(self, host: str, port: int) -> None:
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        super().__init__((host, port), lambda *request: Handler(self.site, *request))

    def handle_error(self, request: Any, address: Any) -> None:
        if not isinstance(sys.exception(), OSError):  # browsers come and go
            super().handle_error(request, address)


@contextmanager
def serving(recorder: Recorder, listen: str | None) -> Iterator[Cab]:
    with _bind(listen or "") as server:
        host, port = str(server.server_address[0]), server.server_address[1]
        address = ipaddress.ip_address(host)
        token = None if address.is_loopback else secrets.token_urlsafe(12)
        server.site = site = Site(Cab(recorder), Estimator(lambda: recorder.writer.path), token, StreamLimit())
        threading.Thread(target=server.serve_forever, args=[0.1], daemon=True).start()
        shown = socket.gethostname() if address.is_unspecified else f"[{host}]" if ":" in host else host
        _announce(f"http://{shown}:{port}/" + (f"#token={token}" if token else ""))
        try:
            yield site.cab
        finally:
            site.cab.closed = True
            server.shutdown()
            site.estimator.close()


def _bind(listen: str) -> _Server:
    try:
        parts = urlsplit(f"//:{listen}" if listen.isdigit() else f"//{listen}")
        host, port = parts.hostname or "127.0.0.1", parts.port
    except ValueError:
        raise RosseckError(f"--listen is {listen!r}, but must be HOST, PORT or HOST:PORT.") from None
    try:
        try:
            return _Server(host, _USUAL_PORT if port is None else port)
        except OSError as error:
            if port is None and error.errno == errno.EADDRINUSE:
                return _Server(host, 0)
            raise
    except (OSError, TypeError) as error:
        raise RosseckError(f"--listen {listen}: cannot listen there: {getattr(error, 'strerror', error)}.") from None


def _announce(url: str) -> None:
    print(f"Cab display: {url}", file=sys.stderr, flush=True)
    desktop = sys.platform != "linux" or os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    if sys.stderr.isatty() and desktop:
        threading.Thread(target=webbrowser.open, args=[url], daemon=True).start()
