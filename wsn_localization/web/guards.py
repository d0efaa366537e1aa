"""Who may see the page. People's positions are private, so it is closed by default."""

import os
import re
import secrets
import socket
from collections.abc import Mapping

from wsn_localization.core.errors import InputError
from wsn_localization.web.parameters import LOOPBACK

TOKEN_VARIABLE = "WSN_WEB_TOKEN"
_TOKEN = re.compile(r"[\w-]{22,}", re.ASCII)
_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([\w.-]+))(?::\d{1,5})?", re.ASCII)

# The page loads nothing from elsewhere and runs no inline script. No other site may embed it.
RESPONSE_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'none'; "
    "object-src 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


class Guard:
    """For a server that was asked to listen on `host`, and is bound to the address `bound`."""

    def __init__(self, host: str, bound: str) -> None:
        self.token = None if bound == LOOPBACK else _token()
        self._names = {host.lower(), "localhost", LOOPBACK, "::1"}
        if self.token:
            machine = socket.gethostname().lower()
            self._names |= {machine, f"{machine.partition('.')[0]}.local"}

    def refusal(self, headers: Mapping[str, str], reached: str) -> str | None:
        """Why a request that reached this local address is foreign, or None if it is not.

        A site that points its own name at this machine (DNS rebinding) shows in `Host`. Its port
        is not compared, since an SSH tunnel may change it. A script on any other site shows in
        `Origin`.
        """
        host = headers.get("Host", "").lower()
        match = _HOST.fullmatch(host)
        if not match or (match[1] or match[2]) not in {*self._names, reached}:
            return "This page is not served under that host name. Use the link that was printed."
        if headers.get("Origin", f"http://{host}").lower() != f"http://{host}":
            return "This page does not answer other sites."
        return None

    def admits(self, token: str | None) -> bool:
        offered = (token or "").encode(errors="replace")
        return self.token is None or secrets.compare_digest(offered, self.token.encode())


def _token() -> str:
    token = os.environ.get(TOKEN_VARIABLE) or secrets.token_urlsafe(24)
    if not _TOKEN.fullmatch(token):
        raise InputError(f"{TOKEN_VARIABLE} must be 22 or more random letters, digits, - or _")
    return token
