"""`wsn-loc setup` as a node, over DDS."""

import json
import re
import urllib.request

import numpy as np

from wsn_localization.core.inputs import Mark, Scan
from wsn_localization.io.runs import read_run
from wsn_localization.nodes.runtime import topics


def test_a_walk_is_recorded_from_the_topics(live, tmp_path):
    def ask(name, body=None):
        data, kind = body and json.dumps(body).encode(), {"Content-Type": "application/json"}
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        return json.load(opener.open(urllib.request.Request(f"{link}api/{name}", data, kind)))

    setup = live.cli("setup", tmp_path / "home", "--web", "0")
    link = live.until(lambda: re.search(r"http://\S+", live.output(setup)))[0]
    rssi, marks = live.publisher(topics.RSSI), live.publisher(topics.MARKS)
    assert ask("choose", {"carried": ""})["choices"]["profile"] == "robot"
    ask("step", {"step": "walk"})
    live.wait_for_nodes("setup")
    for t in range(100, 105):
        rssi.publish(topics.RSSI.encode(Scan(t, ("a", "b"), np.array([-50.0, -t + 30.0])), "map"))
    marks.publish(topics.MARKS.encode(Mark(101.0, None, zone="lab"), "map"))
    live.until(lambda: live.facts("setup").get("scans") == "5")
    live.until(lambda: not ask("site")["setup"]["hindrances"]["fit"])
    assert live.stop(setup) == 0
    assert [scan.t for scan in read_run(tmp_path / "home/walk")] == list(range(100, 105))
