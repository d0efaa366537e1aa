"""A real Chromium with the page open, which fails a test on any error or outside request."""

import os
import shutil
import time
from contextlib import closing, contextmanager
from urllib.parse import urlsplit

import pytest

from wsn_localization.web.parameters import WebParameters
from wsn_localization.web.server import PageServer

TIMEOUT = float(
    os.environ.get("WSN_TEST_TIMEOUT", 120)
)  # seconds; it only bounds a failure on a crowded machine
SCREENS = {
    "desktop": {"viewport": {"width": 1200, "height": 720}},
    "phone": {"viewport": {"width": 375, "height": 740}, "has_touch": True, "is_mobile": True},
}
# A name that would show as a picture, and run a script, if it were ever taken for HTML.
MARKUP = '<img src=x onerror="throw 1">'
_NAMES = ("chromium", "chromium-browser", "google-chrome")
_FLAGS = ["--disable-gpu", "--disable-quic", "--disable-component-update", "--disable-sync"]


@pytest.fixture(scope="module")
def chromium():
    with launched() as browser:
        yield browser


@contextmanager
def launched():
    if not (program := next(filter(None, map(shutil.which, _NAMES)), None)):
        pytest.skip("Chromium is missing, so the web page is not tested: apt-get install chromium")
    api = pytest.importorskip("playwright.sync_api", reason="pip install playwright")
    api.expect.set_options(timeout=TIMEOUT * 1000)
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=_FLAGS)


def serving(page, host="127.0.0.1", port=0):
    return closing(PageServer(page, WebParameters(host, port)))


@contextmanager
def opened(chromium, link, screen="desktop", allowed=()):
    """A Tab. `allowed` are parts of the console errors that the test causes on purpose."""
    with chromium.new_context(**SCREENS[screen]) as context:
        page, errors, addresses = context.new_page(), [], []
        page.set_default_timeout(TIMEOUT * 1000)
        page.on("console", lambda line: line.type == "error" and errors.append(line.text))
        page.on("pageerror", lambda error: errors.append(str(error)))
        page.on("request", lambda request: addresses.append(request.url))
        page.on("websocket", lambda socket: addresses.append(socket.url))
        page.on("dialog", lambda dialog: dialog.accept())
        page.goto(link)
        page.wait_for_selector("#panel section")
        yield Tab(page, screen == "phone")
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
        assert page.evaluate("panel.scrollWidth <= panel.clientWidth")
        assert not page.locator("#panel img").count()
    assert not [error for error in errors if not any(part in error for part in allowed)]
    assert {urlsplit(address).netloc for address in addresses} == {urlsplit(link).netloc}


class Tab:
    """Acts on the plan by map metres, with a finger or with the mouse."""

    def __init__(self, page, is_touched):
        self.page, self._is_touched = page, is_touched

    def view(self, expression, argument=None):
        script = (
            f"async (argument) => {{ const {{view}} = await import('/main.js'); {expression} }}"
        )
        return self.page.evaluate(script, argument)

    def pixel(self, point):
        return self.view(
            "const [x, y] = view.toScreen(argument), box = view.canvas.getBoundingClientRect();"
            "return [x + box.left, y + box.top]",
            list(map(float, point)),
        )

    def colour(self, point):
        """What the canvas shows there, as red, green and blue."""
        return self.view(
            "const { data } = view.context.getImageData(...view.toScreen(argument), 1, 1);"
            "return [...data.slice(0, 3)]",
            list(map(float, point)),
        )

    def tap(self, *points):
        for point in points:
            touch = self.page.touchscreen.tap if self._is_touched else self.page.mouse.click
            touch(*self.pixel(point))

    def drag(self, start, end):
        if self._is_touched:
            return self.swipe([self.pixel(start)], [self.pixel(end)])
        self.page.mouse.move(*self.pixel(start))
        self.page.mouse.down()
        self.page.mouse.move(*self.pixel(end), steps=2)
        return self.page.mouse.up()

    def swipe(self, starts, ends):
        """With a finger for each pair of pixels."""
        session = self.page.context.new_cdp_session(self.page)
        for kind, points in (("touchStart", starts), ("touchMove", ends), ("touchEnd", [])):
            fingers = [{"x": x, "y": y, "id": index} for index, (x, y) in enumerate(points)]
            session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()

    def text(self, selector):
        return self.page.locator(selector).text_content()

    def shows(self, selector, text):
        """Waits for it."""
        from playwright.sync_api import expect

        expect(self.page.locator(selector)).to_contain_text(text)

    def until(self, condition):
        deadline = time.monotonic() + TIMEOUT
        while not (value := condition()):
            assert time.monotonic() < deadline, (
                f"gave up waiting; the page says {self.text('#panel')}"
            )
            self.page.wait_for_timeout(50)
        return value
