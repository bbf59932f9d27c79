"""Answers the cab page's requests, and decides who may make them."""

import json
import re
import secrets
import socket
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import parse_qsl

from _rosseck_fw.protocol import RAILS
from rosseck._errors import RosseckError
from rosseck._link.frames import parse_object

from .cab import Cab
from .estimator import Estimator
from .loading import Loading
from .orders import UnconfirmedError
from .stream_limit import StreamLimit

if TYPE_CHECKING:
    from .sheet_change import Change

_PAGE = Path(__file__).parent / "page"
_KINDS = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
_LOOPBACK = re.compile(r"(localhost|127(\.\d+){3}|\[::1\])(:\d+)?", re.IGNORECASE)
_POLICY = "default-src 'self'; img-src data:; frame-ancestors 'none'; base-uri 'none'; form-action 'none'"
_LONGEST_NOTE = 300


@dataclass
class Site:
    cab: Cab
    estimator: Estimator
    token: str | None  # None on loopback
    stream_limit: StreamLimit
    change: "Change | None" = None  # a day sheet that waits for the crew to confirm it


class Handler(BaseHTTPRequestHandler):
    timeout = 5  # a browser that stalls for this long is dropped, and will come back
    disable_nagle_algorithm = True

    def __init__(self, site: Site, *request: Any) -> None:
        self._site = site
        super().__init__(*request)

    def do_GET(self) -> None:
        path, _, query = self.path.partition("?")
        files = {f"/{file.name}": file for file in _PAGE.iterdir()} | {"/": _PAGE / "index.html"}
        try:
            if not self._is_our_name():
                self._reply(403, {"error": "Open this page by its own address."})
            elif path in files:
                self._send(200, _KINDS[files[path].suffix], files[path].read_bytes())
            elif path == "/samples":
                self._stream()
            elif path == "/estimate":
                self._reply(200, self._site.estimator.latest())
            elif path in ("/line", "/curve"):
                self._reply(200, self._ahead(path, dict(parse_qsl(query))))
            else:
                self._reply(404, {"error": "There is no such page."})
        except RosseckError as error:
            self._reply(409, {"error": str(error)})

    def do_POST(self) -> None:
        length = self.headers.get("Content-Length", "")
        body = self.rfile.read(int(length)) if re.fullmatch("[0-9]{1,4}", length) else b""
        if refusal := self._refusal():
            return self._reply(403, {"error": refusal})
        try:
            self._reply(200, self._obey(parse_object(body)) or {})
        except UnconfirmedError as question:
            self._reply(200, {"question": str(question)})
        except RosseckError as error:
            self._reply(409, {"error": str(error)})

    def log_message(self, *_: Any) -> None:
        pass

    def _is_our_name(self) -> bool:
        """Another site can point its own name at this machine, but cannot change the Host that the browser sends."""
        return bool(self._site.token or _LOOPBACK.fullmatch(self.headers.get("Host", "")))

    def _refusal(self) -> str:
        own = f"http://{self.headers.get('Host')}"
        # A browser asks before it sends JSON to another site, and is never told yes.
        is_json = self.headers.get_content_type() == "application/json"
        if not self._is_our_name() or self.headers.get("Origin", own) != own or not is_json:
            return "Only the cab page itself may change anything."
        given = self.headers.get("Authorization", "").removeprefix("Bearer ").encode()
        if self._site.token and not secrets.compare_digest(given, self._site.token.encode()):
            return "Changing anything needs the token. Open the whole address that rosseck printed."
        return ""

    def _obey(self, order: dict[str, Any]) -> dict[str, Any] | None:
        orders = self._site.cab.orders
        if self.path == "/mark" and isinstance(note := order.get("note"), str) and len(note) <= _LONGEST_NOTE:
            orders.mark(note.encode(errors="replace").decode())
        elif self.path == "/rail" and order.get("rail") in RAILS:
            orders.set_rail(order["rail"])
        elif self.path == "/position" and order.get("heading") in (1, -1):
            position_m = self._on_route(order.get("position_m"))
            orders.set_position(position_m, int(order["heading"]), order.get("confirmed") is True)
        elif self.path == "/skip" and isinstance(order.get("skipped"), bool):
            orders.skip(self._on_route(order.get("position_m")), order["skipped"])
        elif self.path == "/sheet":
            return self._check_sheet(order.get("sheet"))
        elif self.path == "/load":
            self._load_sheet(order.get("id"))
        else:
            raise RosseckError(f"That is no order of the cab page. A note may have up to {_LONGEST_NOTE} characters.")
        return None

    def _check_sheet(self, sheet: Any) -> dict[str, Any]:
        from .sheet_change import prepare  # late, so that the recorder does not wait for numpy

        recorder = self._site.cab.recorder
        self._site.change = change = prepare(recorder.header, recorder.setup, sheet)
        return {"id": change.id, "changes": change.changes, "warnings": change.warnings}

    def _load_sheet(self, change_id: Any) -> None:
        cab, change = self._site.cab, self._site.change
        if not change or change.id != change_id or change.setup != cab.recorder.setup:
            raise RosseckError("The day sheet has been changed since. Review it again.")
        if cab.loading and not cab.loading.outcome:
            raise RosseckError("A day sheet is being loaded already.")
        if cab.orders.fresh_sample()["speed_kmh"]:
            raise RosseckError("The train must stand while a sheet is loaded. Confirm it again at the next halt.")
        cab.loading = Loading(cab.recorder, change.files)

    def _on_route(self, position_m: Any) -> float:
        from .ahead import in_force

        route = in_force(self._site.cab.recorder.setup)[1]
        if type(position_m) not in (int, float) or not route.start_m - 0.1 <= position_m <= route.end_m + 0.1:
            raise RosseckError(f"The position must be from {route.start_m:.0f} to {route.end_m:.0f} m.")
        return float(position_m)

    def _ahead(self, path: str, query: dict[str, str]) -> dict[str, Any]:
        from . import ahead

        packed = self._site.cab.recorder.setup
        if path == "/line":
            return ahead.describe_line(packed)
        try:
            target_m, target_kmh = self._on_route(float(query["m"])), min(max(0, float(query["kmh"])), 500)
            return ahead.braking_curve(
                packed, target_m, target_kmh, -1 if query["heading"] == "-1" else 1, query["rail"]
            )
        except (KeyError, ValueError):
            raise RosseckError("A curve needs m, kmh, heading and rail.") from None

    def _stream(self) -> None:
        self.connection.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 8192)  # little room for stale samples
        self._send(200, "text/event-stream", None)
        cab, shown = self._site.cab, None
        with self._site.stream_limit.take(self.client_address[0]) as granted:
            # A tab beyond the limit gets one sample, and comes back for the next.
            self.wfile.write(b"retry: 500\n\n" if granted else b"retry: 50\n\n")
            while not cab.closed:
                if state := cab.next_state(shown, 1 if granted else 0):
                    shown = state["stream"], state["seq"]
                self.wfile.write(f"data: {json.dumps(state)}\n\n".encode() if state else b":\n\n")
                if not granted:
                    return

    def _reply(self, status: int, document: object) -> None:
        self._send(status, "application/json", json.dumps(document).encode())

    def _send(self, status: int, kind: str, body: bytes | None) -> None:
        self.send_response(status)
        self.send_header("Content-Type", f"{kind}; charset=utf-8")
        self.send_header("Content-Security-Policy", _POLICY)
        self.send_header("X-Content-Type-Options", "nosniff")
        self.send_header("Cache-Control", "no-store")
        if body is not None:
            self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body or b"")
