"""A connection to an MQTT broker that keeps coming back by itself."""

import os
import ssl
import sys
import threading
from collections.abc import Callable
from typing import Any
from urllib.parse import unquote, urlsplit

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from rosseck._errors import RosseckError

PASSWORD_VARIABLE = "ROSSECK_MQTT_PASSWORD"
_PORTS = {"mqtt": 1883, "mqtts": 8883}
_KEEPALIVE_S = 15


class Broker:
    """A checked address. No message here repeats the URL as given, since it might hold a password."""

    def __init__(self, url: str, ca_file: str | os.PathLike[str] | None, warnings: list[str]) -> None:
        try:
            parts = urlsplit(url)
            if parts.password is not None:
                raise RosseckError(f"The broker's URL must not hold a password. Put it in {PASSWORD_VARIABLE}.")
            self.host, self.port = parts.hostname or "", parts.port or _PORTS[parts.scheme]
            if parts.scheme not in _PORTS or not self.host.encode("idna") or parts.path.strip("/") or parts.query:
                raise ValueError
        except (ValueError, KeyError):
            raise RosseckError("The broker's URL must be mqtt://[USER@]HOST[:PORT], or mqtts:// for TLS.") from None
        self.user = unquote(parts.username or "") or None
        self.url = f"{parts.scheme}://{parts.netloc}"
        self.ca_file = os.path.abspath(ca_file) if ca_file else None
        self.tls = self._tls() if parts.scheme == "mqtts" else None
        if ca_file and not self.tls:
            raise RosseckError("--mqtt-ca needs a URL that begins with mqtts://.")
        if os.environ.get(PASSWORD_VARIABLE):
            if not self.user:
                warnings.append(f"{PASSWORD_VARIABLE} is set, but {self.url} names no user, so it was not used.")
            elif not self.tls and self.host not in ("localhost", "127.0.0.1", "::1"):
                warnings.append(f"{self.url}: the password travels unencrypted. Use mqtts://.")

    def _tls(self) -> ssl.SSLContext:
        try:
            return ssl.create_default_context(cafile=self.ca_file)
        except ssl.SSLError:
            raise RosseckError(f"{self.ca_file}: holds no certificate in PEM form.") from None
        except OSError as error:
            raise RosseckError(f"{self.ca_file}: cannot be read: {error.strerror}.") from None


class Connection:
    """Set the client's other callbacks, then `open`. They run in its own thread."""

    def __init__(self, broker: Broker, connected: Callable[[], object], session: str = "") -> None:
        """With a `session` name, the broker keeps messages while the client is away."""
        self.broker, self.online = broker, False
        self.problem = "it has not answered"
        self.refused = False  # for a cause that trying again will not mend
        self._connected = connected
        self.client = client = Client(CallbackAPIVersion.VERSION2, session, clean_session=not session)
        if broker.user:
            client.username_pw_set(broker.user, os.environ.get(PASSWORD_VARIABLE))
        if broker.tls:
            client.tls_set_context(broker.tls)
        client.on_connect, client.on_connect_fail, client.on_disconnect = self._on_connect, self._on_fail, self._on_end
        client.reconnect_delay_set(1, 2)

    def open(self) -> None:
        self.client.connect_async(self.broker.host, self.broker.port, _KEEPALIVE_S)
        self.client.loop_start()

    def close(self) -> None:
        """Does not wait long: the client's thread may be stuck on a stalled broker."""
        self.client.disconnect()
        closing = threading.Thread(target=self.client.loop_stop, daemon=True)
        closing.start()
        closing.join(1)

    def _on_connect(self, _client: Client, _data: Any, _flags: Any, reason: Any, _properties: Any) -> None:
        self.refused = reason.is_failure and str(reason) != "Server unavailable"
        if reason.is_failure:
            self.problem = f"it refuses us ({reason}); check the user and {PASSWORD_VARIABLE}"
        else:
            self._connected()
            self.online, self.problem = True, "it is slow to answer"

    def _on_fail(self, _client: Client, _data: Any) -> None:
        error = sys.exception()  # paho calls this while it handles the error, but does not pass it on
        self.refused = isinstance(error, ssl.SSLCertVerificationError)
        if isinstance(error, ssl.SSLCertVerificationError):
            self.problem = f"its certificate is not trusted ({error.verify_message}); see --mqtt-ca"
        else:
            self.problem = f"it cannot be reached ({getattr(error, 'strerror', None) or error})"

    def _on_end(self, *_: Any) -> None:
        if self.online:
            self.online, self.problem = False, "the connection was lost"
