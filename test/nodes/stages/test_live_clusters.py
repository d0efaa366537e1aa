"""Four cluster heads in four processes, over real DDS."""

import signal

from live_graph import LOSSLESS
from thesis_cases import errors, simulate

from wsn_localization.core.estimates import Fix
from wsn_localization.io.site_file import save_site
from wsn_localization.nodes.runtime import topics
from wsn_localization.pipeline.pipeline import Pipeline

HEADS = tuple(f"cluster_head_{head}" for head in range(4))
SETTINGS = {**LOSSLESS, "method": "clusters"}


def test_four_heads_match_one_and_survive_the_loss_of_a_head(live, tmp_path):
    simulation, site = simulate(changes={"imu": None, "run.duration": 130})
    path, scans = tmp_path / "site.npz", list(simulation.inputs())
    save_site(path, site)
    processes = live.start_localizer(path, SETTINGS, only=HEADS)
    fixes = live.collect(topics.FIX, publishers=4)
    reports = live.collect(topics.LOCAL_FIX, publishers=4)
    rssi = live.publisher(topics.RSSI, subscribers=4)
    live.wait_for_nodes(*HEADS)

    def play(first, last, heads):
        """One scan at a time, as a radio gives them, and then the fixes for those scans."""
        for scan in scans[first:last]:
            rssi.publish(topics.RSSI.encode(scan))
            live.until(lambda t=scan.t: sum(r.t == t for r in reports) == heads, "local fixes")
        times = {scan.t for scan in scans[first:last]}
        live.until(lambda: times <= {fix.t for fix in fixes}, "a fix for each scan")
        return [fix for fix in fixes if fix.t in times]

    def centralized(first, last):
        values = Pipeline(site, "wknn").process(scans[first:last])
        return errors(simulation, [value for value in values if type(value) is Fix]).mean()

    assert errors(simulation, play(1, 100, 4)).mean() < 1.15 * centralized(1, 100)

    # The target is in the first head's quarter, far from the last one's.
    live.stop(processes[HEADS[3]], signal.SIGKILL)
    assert errors(simulation, play(100, 110, 3)).mean() < 1.15 * centralized(100, 110)
    live.until(lambda: "head 3 is silent" in live.reports[HEADS[0]].message, "a warning")

    live.start_localizer(path, SETTINGS, only=HEADS[3:])
    live.wait_for_nodes(*HEADS)
    play(110, 130, 4)
    live.until(lambda: "silent" not in live.reports[HEADS[0]].message, "the warning to clear")
