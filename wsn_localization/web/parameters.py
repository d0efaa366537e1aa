"""Where the web page listens."""

import re
from dataclasses import dataclass
from typing import ClassVar

from wsn_localization.core.errors import InputError
from wsn_localization.core.parameters import Parameters, parameter

LOOPBACK = "127.0.0.1"
_ADDRESS = re.compile(r"(?:(?:\[([0-9a-f:.]+)\]|([\w.-]+)):)?(\d{1,5})", re.ASCII | re.IGNORECASE)


@dataclass(frozen=True)
class WebParameters(Parameters):
    prefix: ClassVar[str] = "web"
    host: str = parameter(
        LOOPBACK, "The address that the page listens on. All but 127.0.0.1 require a token."
    )
    port: int = parameter(
        8080, "The page's TCP port; 0 takes a free one.", minimum=0, maximum=65535
    )

    @classmethod
    def parse(cls, address: str) -> "WebParameters":
        """From `[HOST:]PORT`, with an IPv6 host in square brackets."""
        if not (match := _ADDRESS.fullmatch(address.strip())):
            raise InputError(f"the page's address {address!r} is not of the form [HOST:]PORT")
        return cls(match[1] or match[2] or LOOPBACK, int(match[3]))

    def settings(self) -> dict[str, object]:
        return {"web.host": self.host, "web.port": self.port}
