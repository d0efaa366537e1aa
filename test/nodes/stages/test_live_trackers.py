"""The trackers and the learner as processes, over real DDS."""

import resource
import signal

import numpy as np
import pytest
from live_graph import LOSSLESS
from tracker_cases import poses_of, simulate, site_of

from wsn_localization.core.inputs import Trends
from wsn_localization.io.site_file import load_site, save_site
from wsn_localization.nodes.runtime import topics


def saved(site, folder):
    save_site(folder / "site.npz", site)
    return folder / "site.npz"


def assert_same_track(live_poses, offline):
    positions = [[pose.position for pose in poses] for poses in (live_poses, offline)]
    assert np.array(positions[0]) == pytest.approx(np.array(positions[1]), abs=0.01)


@pytest.mark.parametrize("method", ["grid", "binary"])
def test_the_graph_gives_the_offline_track_with_boxes_and_zones(live, tmp_path, method):
    if method == "grid":
        site, topic = site_of("building"), topics.RSSI
        values = list(simulate("building", {"run.duration": 15}).inputs())
    else:
        site, topic = site_of("binary"), topics.TRENDS
        values = [value for value in simulate("binary").inputs() if type(value) is Trends]
    nodes = live.start_localizer(saved(site, tmp_path), {**LOSSLESS, "method": method})
    outputs = [live.collect(t, publishers=1) for t in (topics.ESTIMATE, topics.BOX, topics.ZONE)]
    publisher = live.publisher(topic)
    live.wait_for_nodes(*nodes)
    for value in values:
        publisher.publish(topic.encode(value))
    live.until(
        lambda: all(got and got[-1].t >= values[-1].t for got in outputs), "the last outputs"
    )
    assert_same_track(outputs[0], poses_of(site, method, values))
    assert [live.stop(process) for process in nodes.values()] == [0, 0, 0]


def test_two_leaders_hand_the_target_over(live, tmp_path):
    site = site_of("variational")
    values = list(simulate("variational", {"run.duration": 40}).inputs())
    shared = {**LOSSLESS, "method": "variational", "site": str(saved(site, tmp_path))}
    for name, pattern in (("even", "*[02468]"), ("odd", "*[13579]")):
        parameters = {**shared, "variational.leads_for": pattern}
        live.start("variational_filter", parameters, ["-r", f"__node:={name}"])
    poses = live.collect(topics.ESTIMATE, publishers=2)
    handovers = live.collect(topics.HANDOVER, publishers=2)
    rssi = live.publisher(topics.RSSI, subscribers=2)
    live.wait_for_nodes("even", "odd")
    for scan in values:
        rssi.publish(topics.RSSI.encode(scan))
        if not scan.target:
            live.until(lambda t=scan.t: handovers and handovers[-1].t == t, "a handover")
    offline = poses_of(site, "variational", values)
    live.until(lambda: len(poses) == len(offline), "every pose")
    assert {int(handover.leader[-1]) % 2 for handover in handovers} == {0, 1}
    assert_same_track(sorted(poses, key=lambda pose: pose.t), offline)


def test_the_learner_refreshes_a_site_and_never_leaves_half_a_file(live, tmp_path):
    site, output = site_of("building"), tmp_path / "fresh.npz"
    scans = list(simulate("building", {"radio.offset": -4, "run.duration": 150}).inputs())
    settings = {"learn.first_block": 200, "learn.block": 40, "learn.save_period": 0.2}
    settings |= {"grid.cell_size": 0.8, "learn.first_iterations": 3}
    paths = {"site": str(saved(site, tmp_path)), "output": str(output)}
    learner = live.start("learner", {**LOSSLESS, **settings, **paths})
    rssi = live.publisher(topics.RSSI)
    live.wait_for_nodes("learner")

    def play(first, last):
        for scan in scans[first:last]:
            rssi.publish(topics.RSSI.encode(scan))

    play(0, 200)
    live.until(lambda: live.facts("learner").get("scans saved") == "200", "a saved site")
    assert (load_site(output).survey.rssi - site.survey.rssi).mean() == pytest.approx(-4, abs=1.5)

    # A limit on file size fails a write half way, as a full disk does.
    earlier, limits = output.read_bytes(), resource.prlimit(learner.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(learner.pid, resource.RLIMIT_FSIZE, (len(earlier) // 2, limits[1]))
    play(200, 240)
    live.until(lambda: "not saved" in live.reports["learner"].message, "a warning")
    assert output.read_bytes() == earlier

    resource.prlimit(learner.pid, resource.RLIMIT_FSIZE, limits)
    live.until(lambda: live.facts("learner")["scans saved"] == "240", "saving to resume")
    play(240, 280)
    live.until(lambda: live.facts("learner")["scans learned"] == "280", "another block")
    live.stop(learner, signal.SIGKILL)
    assert len(load_site(output).survey) == len(site.survey)


def test_the_learner_saves_what_it_has_when_it_is_stopped(live, tmp_path):
    site, output = site_of("building"), tmp_path / "fresh.npz"
    paths = {"site": str(saved(site, tmp_path)), "output": str(output)}
    learner = live.start("learner", {**LOSSLESS, **paths})
    rssi = live.publisher(topics.RSSI)
    live.wait_for_nodes("learner")
    for scan in list(simulate("building").inputs())[:40]:
        rssi.publish(topics.RSSI.encode(scan))
    live.until(lambda: live.facts("learner")["scans waiting"] == "40", "the scans")
    assert live.stop(learner, signal.SIGTERM) == 0
    assert not np.array_equal(load_site(output).survey.rssi, site.survey.rssi)
