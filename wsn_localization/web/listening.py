"""The socket that the page is served on, and the addresses at which browsers find it."""

import fcntl
import socket
import struct
from contextlib import suppress
from importlib.util import find_spec

from wsn_localization.core.errors import InputError
from wsn_localization.web.parameters import LOOPBACK, WebParameters

_EVERY_ADDRESS = ("0.0.0.0", "::")
_SIOCGIFADDR = 0x8915


def listen(address: WebParameters) -> socket.socket:
    if find_spec("aiohttp") is None:
        raise InputError("the page needs aiohttp: pip install aiohttp")
    family = socket.AF_INET6 if ":" in address.host else socket.AF_INET
    if not address.host.strip():
        raise InputError("the page's host is empty; give an address, such as 127.0.0.1")
    try:
        return socket.create_server((address.host, address.port), family=family)
    except OSError as error:
        cause = (error.strerror or str(error)).partition(" (while")[0]
        raise InputError(
            f"the page can't listen on {address.host}:{address.port}: {cause}"
        ) from None


def check_address(address: WebParameters) -> None:
    """Refuses an address that `listen` would refuse."""
    listen(address).close()


def reachable_hosts(bound: str) -> list[str]:
    """What to write in a link to a socket that is bound to this address."""
    if bound not in _EVERY_ADDRESS:
        return [f"[{bound}]" if ":" in bound else bound]
    found = _interface_addresses() if bound == "0.0.0.0" else []
    return [host for host in found if host != LOOPBACK] or [socket.gethostname()]


def _interface_addresses() -> list[str]:
    addresses = []
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        for _, name in socket.if_nameindex():
            with suppress(OSError):  # an interface that has no IPv4 address
                answer = fcntl.ioctl(probe, _SIOCGIFADDR, struct.pack("256s", name.encode()))
                addresses.append(socket.inet_ntoa(answer[20:24]))
    return addresses
