"""What the server answers: the page's own files, the plans, a socket of news, and actions."""

import asyncio
import json
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from pathlib import Path

from aiohttp import WSMsgType, web

from wsn_localization.core.errors import InputError
from wsn_localization.web.guards import RESPONSE_HEADERS, Guard
from wsn_localization.web.page import MAX_UPLOAD_BYTES, Conflict, Json, Page

MAX_REQUEST_BYTES = 4_000_000
MAX_SOCKET_MESSAGE_BYTES = 64
MAX_VIEWERS = 64
_FRAME_PERIOD = 0.2
_HEARTBEAT = 30.0
_COOKIE_LIFE = 30 * 86400
_STATIC = Path(__file__).with_name("static")
_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_Handler = Callable[[web.Request], Awaitable[web.StreamResponse]]


class Routes:
    """No request names a path on the disk: what can be served is read beforehand."""

    def __init__(self, page: Page, guard: Guard, port: int) -> None:
        self._page, self._guard = page, guard
        # Browsers share a host's cookies among its ports.
        self._cookie = f"wsn_loc_{port}"
        self._viewers: set[asyncio.Transport | None] = set()
        self._files = {
            f"/{file.name}": (file.read_bytes(), _TYPES[file.suffix])
            for file in _STATIC.iterdir()
            if file.suffix in _TYPES
        }
        self._files["/"] = self._files.pop("/index.html")

    def application(self) -> web.Application:
        @web.middleware
        async def guarded(request: web.Request, handler: _Handler) -> web.StreamResponse:
            if (answer := self._turned_away(request)) is not None:
                return answer
            return await handler(request)

        app = web.Application(middlewares=[guarded], client_max_size=MAX_REQUEST_BYTES)
        app.add_routes([web.get(path, self._file) for path in self._files])
        app.add_routes([web.get("/api/site", self._site), web.get("/api/live", self._live)])
        app.add_routes([web.post(f"/api/{name}", self._act) for name in self._page.actions()])
        app.add_routes([web.post(f"/upload/{name}", self._take) for name in self._page.uploads()])
        app.add_routes([web.get("/plans/{index:[0-9]{1,4}}.png", self._picture)])
        app.on_response_prepare.append(_add_headers)
        app.on_shutdown.append(self._hang_up)
        return app

    def _turned_away(self, request: web.Request) -> web.Response | None:
        reached = request.get_extra_info("sockname", ("",))[0]
        if refusal := self._guard.refusal(request.headers, reached):
            return web.Response(status=403, text=refusal)
        token = request.query.get("token")
        if self._guard.token and token and request.path == "/" and self._guard.admits(token):
            # The token moves into a cookie, which keeps it out of the address bar.
            answer = web.Response(status=303, headers={"Location": "/"})
            answer.set_cookie(
                self._cookie, token, max_age=_COOKIE_LIFE, httponly=True, samesite="Lax"
            )
            return answer
        if not self._guard.admits(request.cookies.get(self._cookie)):
            return web.Response(
                status=401, text="Open the link that wsn-loc printed as it started."
            )
        return None

    async def _file(self, request: web.Request) -> web.Response:
        body, kind = self._files[request.path]
        return web.Response(body=body, content_type=kind)

    async def _picture(self, request: web.Request) -> web.Response:
        index, pictures = int(request.match_info["index"]), self._page.pictures
        if index >= len(pictures):
            return web.Response(status=404, text="there is no such plan")
        return web.Response(body=pictures[index], content_type="image/png")

    async def _site(self, _: web.Request) -> web.Response:
        return await _answer(self._page.describe)

    async def _act(self, request: web.Request) -> web.Response:
        # A form on another site can't send this type.
        if request.content_type != "application/json":
            return web.Response(status=415, text="the request must be JSON")
        try:
            body = json.loads(await request.read())
        except (ValueError, RecursionError):
            return web.Response(status=400, text="the request is not valid JSON")
        action = self._page.actions()[request.path.rpartition("/")[2]]
        return await _answer(lambda: action(body))

    async def _take(self, request: web.Request) -> web.Response:
        # Nor can a form send this one. aiohttp also gives it to a request that names no type.
        if request.headers.get("Content-Type") != "application/octet-stream":
            return web.Response(status=415, text="an upload must be application/octet-stream")
        body = bytearray()
        async for chunk in request.content.iter_any():
            body += chunk
            if len(body) > MAX_UPLOAD_BYTES:
                limit = f"{MAX_UPLOAD_BYTES / 1e6:g} MB"
                return web.Response(status=413, text=f"an upload may have at most {limit}")
        take = self._page.uploads()[request.path.rpartition("/")[2]]
        return await _answer(lambda: take(bytes(body)))

    async def _live(self, request: web.Request) -> web.StreamResponse:
        """A browser asks for each frame once it has drawn the last, so nothing ever queues up."""
        if len(self._viewers) >= MAX_VIEWERS:
            return web.Response(status=503, text=f"{MAX_VIEWERS} browsers are connected already")
        socket = web.WebSocketResponse(
            heartbeat=_HEARTBEAT, max_msg_size=MAX_SOCKET_MESSAGE_BYTES, compress=False
        )
        self._viewers.add(transport := request.transport)
        try:
            await socket.prepare(request)
            next_frame, due = self._page.feed(), 0.0
            with suppress(ConnectionError):
                while (await socket.receive()).type is WSMsgType.TEXT:
                    await asyncio.sleep(due - time.monotonic())
                    due = time.monotonic() + _FRAME_PERIOD
                    await socket.send_str(_encoded(next_frame()))
        finally:
            self._viewers.discard(transport)
        return socket

    async def _hang_up(self, _: web.Application) -> None:
        # A polite close would wait for a phone that is asleep.
        for transport in filter(None, list(self._viewers)):
            transport.abort()


async def _answer(work: Callable[[], Json]) -> web.Response:
    try:
        result = await asyncio.to_thread(work)
    except InputError as error:
        cause = str(error).encode(errors="replace").decode()
        return web.Response(status=409 if isinstance(error, Conflict) else 400, text=cause)
    except OSError as error:
        return web.Response(status=507, text=f"{error.filename}: {error.strerror}")
    return web.Response(text=_encoded(result), content_type="application/json")


async def _add_headers(_: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(RESPONSE_HEADERS)


def _encoded(value: Json) -> str:
    return json.dumps(value, separators=(",", ":"), allow_nan=False)
