"""The page is closed by default. Every server here listens on loopback."""

import asyncio
import http.client
import json
import socket
from urllib.parse import urlsplit

import pytest
from browsers import serving

from wsn_localization.core.errors import InputError
from wsn_localization.web.guards import TOKEN_VARIABLE, Guard
from wsn_localization.web.listening import check_address
from wsn_localization.web.page import Page
from wsn_localization.web.parameters import WebParameters

aiohttp = pytest.importorskip("aiohttp")
JSON = {"Content-Type": "application/json"}
UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA==",
}
EVERY_ROUTE = [
    ("/", None, {}),
    ("/main.js", None, {}),
    ("/plans/0.png", None, {}),
    ("/api/site", None, {}),
    ("/api/note", b"{}", JSON),
    ("/api/live", None, UPGRADE),
]


class Notes(Page):
    def __init__(self):
        super().__init__([b"a picture"])
        self.notes, self.frames = [], 0

    def describe(self):
        return {}

    def actions(self):
        return {"note": self.notes.append}

    def feed(self):
        def frame():
            self.frames += 1
            return {"frame": self.frames}

        return frame


def ask(server, path, body=None, headers=None):
    connection = http.client.HTTPConnection(urlsplit(server.links[0]).netloc, timeout=60)
    connection.request("GET" if body is None else "POST", path, body, headers or {})
    answer = connection.getresponse()
    connection.close()
    return answer


def statuses(server, **headers):
    return {ask(server, path, body, own | headers).status for path, body, own in EVERY_ROUTE}


def test_by_default_it_listens_on_loopback_alone_and_needs_no_token():
    assert WebParameters.parse("8080") == WebParameters() == WebParameters("127.0.0.1", 8080)
    with serving(Notes(), WebParameters().host) as server:
        port = urlsplit(server.links[0]).port
        assert server.links == [f"http://127.0.0.1:{port}/"]
        assert statuses(server) == statuses(server, Host="localhost:9000") == {200, 101}
        # No other address of this machine is taken, as it would be by a wildcard.
        check_address(WebParameters("127.0.0.2", port))
        with pytest.raises(InputError, match="in use"):
            check_address(WebParameters("127.0.0.1", port))


@pytest.mark.parametrize("address", ["", "host", "host:", ":80", "99999", "a b:80", "::1:80"])
def test_a_bad_address_is_refused(address):
    with pytest.raises(InputError):
        WebParameters.parse(address)


def test_any_other_address_needs_the_token_on_every_route(capsys):
    page = Notes()
    with serving(page, "127.0.0.2") as server:
        server.announce()
        token = urlsplit(server.links[0]).query
        assert capsys.readouterr().err.count(token) == 1
        cookie = ask(server, f"/?{token}").getheader("Set-Cookie")
        assert "HttpOnly" in cookie and "SameSite" in cookie
        cookie = cookie.partition(";")[0]
        assert ask(server, "/?token=wröng".replace("ö", "%C3%B6")).status == 401
        assert statuses(server) == statuses(server, Cookie=cookie[:-1]) == {401}
        assert not page.notes
        assert statuses(server, Cookie=cookie) == {200, 101}
        assert statuses(server, Cookie=cookie, Origin="http://other.example") == {403}


def test_tokens_are_random_unless_the_user_keeps_a_long_one(monkeypatch):
    tokens = {Guard(host, host).token for host in ("0.0.0.0", "::", "::1", "192.0.2.7")}
    assert len(tokens) == 4 and min(map(len, tokens)) >= 32
    monkeypatch.setenv(TOKEN_VARIABLE, kept := tokens.pop())
    assert Guard("0.0.0.0", "0.0.0.0").token == kept
    monkeypatch.setenv(TOKEN_VARIABLE, "secret")
    with pytest.raises(InputError, match="22 or more"):
        Guard("0.0.0.0", "0.0.0.0")


def test_a_wildcard_server_answers_to_its_own_names_only():
    guard = Guard("0.0.0.0", "0.0.0.0")
    hosts = ["192.0.2.7:80", f"{socket.gethostname()}:80", "192.0.2.8:80", "other.example", ""]
    refused = [bool(guard.refusal({"Host": host}, "192.0.2.7")) for host in hosts]
    assert refused == [False, False, True, True, True]


@pytest.mark.parametrize(
    "header",
    [
        {"Host": "other.example"},
        {"Host": "127.0.0.1.other.example", "Origin": "http://127.0.0.1.other.example"},
        {"Origin": "http://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
    ],
)
def test_a_foreign_host_or_origin_is_refused_on_the_socket_too(header):
    page = Notes()
    with serving(page) as server:
        assert statuses(server, **header) == {403}
    assert not page.notes and not page.frames


def test_only_the_pages_own_files_are_served_and_no_other_site_may_embed_them():
    paths = ["/../routes.py", "/%2e%2e/routes.py", "/static/", "/plans/1.png", "/plans/../main.js"]
    with serving(Notes()) as server:
        assert {ask(server, path).status for path in paths} == {404}
        assert ask(server, "/main.js", b"{}", JSON).status == 405
        answer = ask(server, "/plans/0.png")
    assert answer.getheader("Cross-Origin-Resource-Policy") == "same-origin"
    assert answer.getheader("Content-Security-Policy").startswith("default-src 'self';")
    assert "frame-ancestors 'none'" in answer.getheader("Content-Security-Policy")


def test_requests_that_are_huge_deep_or_no_json_change_nothing():
    page = Notes()
    with serving(page) as server:
        assert ask(server, "/api/note", json.dumps("x" * 4_000_000), JSON).status == 413
        assert ask(server, "/api/note", b"[" * 100_000, JSON).status == 400
        assert ask(server, "/api/note", b"\xff{", JSON).status == 400
        assert ask(server, "/api/note", b"{}", {"Content-Type": "text/plain"}).status == 415
        assert ask(server, "/api/note", b"7", JSON).status == 200
    assert page.notes == [7]


def test_a_stalled_browser_is_sent_nothing_and_sockets_are_limited(monkeypatch):
    monkeypatch.setattr("wsn_localization.web.routes.MAX_VIEWERS", 2)

    async def watch(link):
        async with aiohttp.ClientSession() as session:
            stalled, quick = [await session.ws_connect(f"{link}api/live") for _ in range(2)]
            frames = []
            for viewer in (stalled, quick, quick, quick, stalled):
                await viewer.send_str("next")
                frames.append((await viewer.receive_json())["frame"])
            with pytest.raises(aiohttp.WSServerHandshakeError, match="503"):
                await session.ws_connect(f"{link}api/live")
            await quick.send_str("x" * 100)
            return frames, (await quick.receive()).data

    with serving(Notes()) as server:
        frames, closing_code = asyncio.run(watch(server.links[0]))
    assert frames == [1, 2, 3, 4, 5]
    assert closing_code == aiohttp.WSCloseCode.MESSAGE_TOO_BIG
