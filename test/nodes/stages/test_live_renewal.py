"""A graph that renews its site while it runs, over real DDS."""

import resource

import numpy as np
from aged_sites import REPLACED, recording, surveyed_site
from live_graph import LOSSLESS

from wsn_localization.io.site_file import load_site, save_site
from wsn_localization.nodes.runtime import topics

USERS = ("fingerprint", "kalman_fusion")


def test_the_graph_takes_the_renewed_site_with_a_pose_for_every_scan(live, tmp_path):
    save_site(path := tmp_path / "site.npz", surveyed_site())
    surveyed, settings = path.read_bytes(), {**LOSSLESS, "renew.scans": 150}
    renewer = live.start_localizer(path, settings, (*USERS, "renewer"))["renewer"]
    poses, rssi = (
        live.collect(topics.ESTIMATE, publishers=1),
        live.publisher(topics.RSSI, subscribers=2),
    )
    scans, points = recording(REPLACED, 0, 401)
    waiting, sent = iter(scans), []

    def play(count):
        for _, scan in zip(range(count), waiting, strict=False):
            sent.append(scan.t)
            rssi.publish(topics.RSSI.encode(scan))
        live.until(lambda: len(poses) >= len(sent), "a pose for every scan")

    # A limit on file size fails a write half way, as a full disk does.
    limits = resource.prlimit(renewer.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(renewer.pid, resource.RLIMIT_FSIZE, (len(surveyed) // 2, limits[1]))
    play(150)
    live.until(lambda: "not renewed" in live.reports["renewer"].message, "a warning")
    assert path.read_bytes() == surveyed

    resource.prlimit(renewer.pid, resource.RLIMIT_FSIZE, limits)
    play(150)
    live.until(lambda: path.read_bytes() != surveyed, "the renewed file")
    play(20)
    live.until(lambda: all(live.facts(n)["sites swapped in"] == "1" for n in USERS), "the swap")
    play(80)
    assert np.allclose([pose.t for pose in poses], sent)
    errors = np.linalg.norm([pose.position for pose in poses] - points, axis=1)
    assert errors[320:].mean() < 0.8 * errors[:300].mean()
    assert "new1" in load_site(path).survey.anchors
    assert (tmp_path / "site.surveyed.npz").read_bytes() == surveyed
