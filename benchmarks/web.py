"""The page with 2,000 tags: the node `web` over DDS, and Chromium while the plan is dragged."""

import os
import shutil
import socket
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import rclpy

from benchmarks.live_rig import Rig
from benchmarks.result import Result
from wsn_localization.core.estimates import Bounds, Box, Pose, ZoneEstimate
from wsn_localization.io.site_file import save_site
from wsn_localization.nodes.bringup.simulated import surveyed_site
from wsn_localization.nodes.runtime import topics
from wsn_localization.simulation.play import Simulation
from wsn_localization.simulation.scenario_file import load_scenario

_TAGS, _SECONDS = 2000, 10
# Moves the plan at every frame, and notes the frames' times once every tag is known.
_DRAG = """async (count) => {
  const { view } = await import("/main.js");
  window.times = [];
  const drag = (now) => {
    if (document.getElementById("target-count").textContent === count) times.push(now);
    view.moveTo([12 + Math.sin(now / 500), 7]);
    requestAnimationFrame(drag);
  };
  requestAnimationFrame(drag);
}"""


def measure() -> Iterator[Result]:
    from playwright.sync_api import sync_playwright

    if not (program := shutil.which("chromium") or shutil.which("chromium-browser")):
        print("Chromium is missing, so the page is not measured: apt-get install chromium")
        return
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    os.environ.setdefault("ROS_DOMAIN_ID", "59")
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    rclpy.init(args=[])
    with tempfile.TemporaryDirectory() as name, Rig(Path(name)) as rig, sync_playwright() as tool:
        site = Path(name, "site.npz")
        save_site(site, surveyed_site(Simulation(load_scenario("building"))))
        rig.start_nodes({"site": str(site), "single_process": True, "web.port": port})
        for topic in (topics.ESTIMATE, topics.BOX, topics.ZONE):
            rig.connect(topic)
        browser = tool.chromium.launch(executable_path=program, args=["--disable-gpu"])
        page = browser.new_page(viewport={"width": 1200, "height": 720})
        page.goto(f"http://127.0.0.1:{port}/")
        page.evaluate(_DRAG, f"{_TAGS:,}")
        before = rig.cpu_seconds()["web"]
        sent = rig.play(_outputs())
        share = 100 * (rig.cpu_seconds()["web"] - before) / _SECONDS
        times = page.evaluate("times")
        rig.idle(3.0)
        taken = sum(int(rig.facts["web"][f"{t} messages"]) for t in ("estimate", "box", "zone"))
    rclpy.try_shutdown()
    rate = 1000 / np.diff(times).mean() if len(times) > 1 else 0.0
    received = 100 * taken / len(sent)
    yield Result("page, 2,000 tags: dragging", rate, None, "frames/s", "30 or more", rate >= 30)
    yield Result("page, 2,000 tags: the node", share, None, "% of a core", "under 100", share < 100)
    yield Result("page, 2,000 tags: messages", received, None, "% taken", "99", received >= 99)


def _outputs() -> Iterator[tuple[float, topics.Topic, object]]:
    """An estimate, a box and a zone for each tag in each second."""
    rng = np.random.default_rng(0)
    places = rng.uniform((0, 0), (24, 14), (_TAGS, 2))
    for index in range(_TAGS * _SECONDS):
        delay, name = index / _TAGS, f"tag{index % _TAGS}"
        t, at = 1000 + delay, places[index % _TAGS] + rng.normal(0, 0.3, 2)
        yield delay, topics.ESTIMATE, Pose(t, at, np.eye(2), name)
        yield delay, topics.BOX, Box(t, Bounds(at - 2, at + 2), name)
        yield delay, topics.ZONE, ZoneEstimate(t, "lab", ("lab",), (0.9,), (0.9,), (1.0,), 0, name)
