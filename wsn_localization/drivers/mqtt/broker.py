"""Where the broker is, and how to sign in to it."""

import os
import ssl
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import urlsplit

from wsn_localization.core.errors import InputError
from wsn_localization.drivers.extras import require
from wsn_localization.drivers.mqtt.parameters import MqttParameters

_PLAIN_PORT, _TLS_PORT = 1883, 8883
_LONGEST_PASSWORD = 4096


@dataclass(frozen=True)
class Broker:
    host: str
    port: int
    username: str = ""
    password: str = field(default="", repr=False)
    tls: ssl.SSLContext | None = None

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def broker_of(parameters: MqttParameters) -> Broker:
    """Checks all that can be checked without a connection, the library included."""
    require("paho.mqtt.client", "MQTT")
    scheme, host, port = _address(parameters.broker)
    has_files = bool(parameters.ca_file or parameters.certificate_file)
    secure = scheme == "mqtts" or has_files or (port == _TLS_PORT and not scheme)
    username = parameters.username or os.environ.get("WSN_MQTT_USERNAME", "")
    password = _password(parameters.password_file)
    if password and not username:
        raise InputError("an MQTT password needs a user name: --mqtt-user or WSN_MQTT_USERNAME")
    port = port or (_TLS_PORT if secure else _PLAIN_PORT)
    return Broker(host, port, username, password, _tls(parameters) if secure else None)


def _address(text: str) -> tuple[str, str, int | None]:
    wrong = InputError("the MQTT broker must be HOST[:PORT] or mqtts://HOST[:PORT]")
    try:
        url = urlsplit(text.strip() if "://" in text else f"//{text.strip()}")
        host, port = url.hostname or "", url.port
        host.encode("idna")
    except ValueError:
        raise wrong from None
    has_more = url.path.strip("/") or url.query or url.fragment
    if url.scheme not in ("", "mqtt", "mqtts") or not host or port == 0 or has_more:
        raise wrong
    return url.scheme, host, port


def _password(path: str) -> str:
    if not path:
        return os.environ.get("WSN_MQTT_PASSWORD", "")
    # The errors leave the path out: it may be the password itself, given by mistake.
    try:
        with Path(path).expanduser().open(encoding="utf-8-sig") as file:
            return file.readline(_LONGEST_PASSWORD).rstrip("\r\n")
    except OSError as error:
        raise InputError(f"the MQTT password file can't be read: {error.strerror}") from None
    except ValueError:
        raise InputError("the MQTT password file is not UTF-8 text") from None


def _tls(parameters: MqttParameters) -> ssl.SSLContext:
    """The broker's certificate and its host name are always verified."""
    authority, certificate, key = (
        Path(name).expanduser() if name else None
        for name in (parameters.ca_file, parameters.certificate_file, parameters.key_file)
    )
    try:
        context = ssl.create_default_context(cafile=authority)
    except OSError as error:
        raise InputError(f"{authority}: no certificate can be read: {error.strerror}") from None
    if certificate:
        try:
            # The empty pass phrase keeps OpenSSL from asking for one on a terminal.
            context.load_cert_chain(certificate, key, password="")
        except OSError as error:
            raise InputError(
                f"{certificate}: needs a certificate and its unencrypted key: {error.strerror}"
            ) from None
    return context
