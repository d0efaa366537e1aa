"""Serves a page from a thread of its own, so that no browser can hold up the caller."""

import asyncio
import sys
import threading

from wsn_localization.web.guards import Guard
from wsn_localization.web.listening import listen, reachable_hosts
from wsn_localization.web.page import Page
from wsn_localization.web.parameters import WebParameters

_STOP_TIMEOUT = 5.0


class PageServer:
    """It serves from its creation until `close`. `links` are what a browser opens."""

    def __init__(self, page: Page, address: WebParameters) -> None:
        listener = listen(address)  # also says so if aiohttp is missing
        from aiohttp import web

        from wsn_localization.web.routes import Routes

        bound, port = listener.getsockname()[:2]
        guard = Guard(address.host, bound)
        query = f"?token={guard.token}" if guard.token else ""
        self.links = [f"http://{host}:{port}/{query}" for host in reachable_hosts(bound)]
        # No access log, which would hold the token.
        self._runner = web.AppRunner(Routes(page, guard, port).application(), access_log=None)
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, name="web", daemon=True)
        self._thread.start()

        async def start() -> None:
            await self._runner.setup()
            await web.SockSite(self._runner, listener).start()

        asyncio.run_coroutine_threadsafe(start(), self._loop).result()

    def announce(self) -> None:
        """On standard error and not through ROS, whose log is stored and published."""
        print(f"The page is at {' or '.join(self.links)}", file=sys.stderr, flush=True)

    def close(self) -> None:
        if self._loop.is_closed():
            return

        async def stop() -> None:
            await asyncio.wait(
                [asyncio.ensure_future(self._runner.cleanup())], timeout=_STOP_TIMEOUT
            )

        asyncio.run_coroutine_threadsafe(stop(), self._loop).result()
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()
