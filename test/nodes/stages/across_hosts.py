"""The client of test_live_scale's test across hosts. It runs inside the hub's namespace."""

import subprocess
import sys
from dataclasses import replace
from itertools import count
from pathlib import Path

import numpy as np
from live_graph import LOSSLESS, LiveGraph
from simulated_input import Feed, building, newest_positions, offline_outputs, reached

from wsn_localization.core.estimates import Fix
from wsn_localization.core.inputs import Scan
from wsn_localization.intake.guard import shard_of
from wsn_localization.io.site_file import save_site
from wsn_localization.nodes.bringup.graph import graph_nodes
from wsn_localization.nodes.bringup.simulated import scenario_settings, surveyed_site
from wsn_localization.nodes.runtime import topics
from wsn_localization.simulation.play import Simulation
from wsn_localization.simulation.scenario_file import load_scenario

EPOCH = 1000.0
# Real hosts share no memory. `ip netns exec` keeps this mount to the process that it starts.
OWN_MEMORY = ("sh", "-c", 'mount -t tmpfs tmpfs /dev/shm && exec "$@"', "sh")


def run_on(live, host, site, settings, *flags):
    settings = [f"--set={name}={value}" for name, value in (LOSSLESS | settings).items()]
    command = [sys.executable, "-m", "wsn_localization", "run", site, *settings, *flags]
    live.spawn(["ip", "netns", "exec", host, *OWN_MEMORY, *command])


def set_second_link(state):
    subprocess.run(["ip", "link", "set", "port1", state], check=True)


def shards(live, site, hosts):
    for shard, host in enumerate(hosts):
        settings = {"targets.shards": 2, "targets.shard": shard}
        run_on(live, host, site, settings, "--single-process")
    poses, feed = live.collect(topics.ESTIMATE, publishers=2), Feed(live, [Scan], subscribers=2)
    live.wait_for_nodes("localizer_0", "localizer_1")
    scans = list(building(15, {"run.tags": 12, "radio.rate": 1}).inputs(EPOCH))
    before, during, after = ([s for s in scans if t <= s.t - EPOCH < t + 5] for t in (0, 5, 10))

    def agree(expected):
        got = newest_positions(poses)
        return all(
            target in got and np.allclose(got[target], position, atol=1e-3)
            for target, position in newest_positions(expected).items()
        )

    feed(before)
    expected = offline_outputs(site, {}, before)
    live.until(lambda: agree(expected), "one host's results")
    assert len(poses) == len(expected)

    set_second_link("down")
    feed(during)
    first = [p for p in offline_outputs(site, {}, before + during) if shard_of(p.target, 2) == 0]
    live.until(lambda: agree(first), "the first host to go on")
    assert {shard_of(pose.target, 2) for pose in poses[len(expected) :]} == {0}

    set_second_link("up")
    live.wait_for_nodes("localizer_1")
    feed(after)
    everyone = {scan.target for scan in scans}
    live.until(lambda: {p.target for p in list(poses) if p.t >= EPOCH + 14} == everyone, "all tags")


def clusters(live, _, hosts):
    simulation = Simulation(load_scenario("clusters", {"run.duration": 40}))
    site, settings = live.folder / "clusters.npz", scenario_settings(simulation)
    save_site(site, surveyed_site(simulation))
    heads = [node.name for node in graph_nodes(settings) if node.name.startswith("cluster_head")]
    for host, own in zip(hosts, (heads[:2], heads[2:]), strict=True):
        run_on(live, host, site, settings, "--only", ",".join(own))
    fixes, local = live.collect(topics.FIX, publishers=4), live.collect(topics.LOCAL_FIX)
    feed = Feed(live, [Scan], subscribers=4)
    live.wait_for_nodes(*heads)
    scans = [value for value in simulation.inputs(EPOCH) if type(value) is Scan]
    probes = count()

    def answers(scan):
        return {x.head for x in list(local) if (x.t, x.target) == (scan.t, scan.target)}

    def play(part, heads):
        for scan in part:
            feed([scan])
            live.until(lambda scan=scan: len(answers(scan)) == heads)

    def heads_hear_each_other():
        # DDS matches each pair in its own time, and a head names those that it has waited for.
        target = f"probe{next(probes)}"
        play([replace(scan, target=target) for scan in scans[:10]], 4)
        live.wait_for_nodes(*heads)
        return not any("is silent" in live.reports[head].message for head in heads)

    live.until(heads_hear_each_other, "the heads to find each other")
    fixes.clear()
    play(scans[:10], 4)
    expected = offline_outputs(site, settings, scans[:10], Fix)
    live.until(lambda: len(fixes) == len(expected), "one host's fixes")
    got = sorted(fixes, key=lambda fix: fix.t)
    np.testing.assert_allclose([x.position for x in got], [x.position for x in expected], atol=1e-3)

    set_second_link("down")
    play(scans[10:25], 2)
    live.until(lambda: reached(fixes, scans[23].t), "fixes from the first host alone")
    set_second_link("up")
    live.wait_for_nodes(*heads)
    play(scans[25:], 4)


if __name__ == "__main__":
    layout, site, folder, *hosts = sys.argv[1:]
    live = LiveGraph(Path(folder))
    try:
        {"shards": shards, "clusters": clusters}[layout](live, site, hosts)
    finally:
        live.close()
