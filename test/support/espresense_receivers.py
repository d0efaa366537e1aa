"""Plays readings as ESPresense nodes would, and scores the states that come back."""

import csv
import json
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from wsn_localization.cli.main import main
from wsn_localization.core.inputs import Scan
from wsn_localization.io.runs import write_run


def packets_of(scans, period=0.0, seed=0):
    """One scan for each reading. Each node reports at its own moment of the period."""
    rng, delays = np.random.default_rng(seed), {}
    packets = [
        Scan(
            scan.t + delays.setdefault((scan.target, anchor), rng.uniform(0, period)),
            (anchor,),
            np.array([rssi]),
            target=scan.target,
        )
        for scan in scans
        for anchor, rssi in zip(scan.anchors, scan.rssi, strict=True)
    ]
    return sorted(packets, key=lambda packet: packet.t)


def report(packet):
    """The topic and the payload. A third of the nodes run version 3, and a third are ESP32-S3."""
    [room], [rssi], kind = packet.anchors, packet.rssi.tolist(), ord(packet.anchors[0][-1]) % 3
    fields = {"mac": "d4112233445f", "id": packet.target, "rssi@1m": -59, "distance": 3.0}
    if kind == 0:
        fields |= {"idType": 250, "rssi": round(rssi), "raw": 3.2, "int": 500}
    else:
        offset = 20 * (kind - 1)
        fields |= {"rssi": rssi - offset, "rxAdj": offset, "rssiVar": 4.0, "int": 500}
    return f"espresense/devices/{packet.target}/{room}", json.dumps(fields)


def play(client, packets, began):
    """Publishes each packet `t` seconds after `began`, as the reports have no stamps.

    Gives those that a connected node sent, stamped with the time at which it did.
    """
    sent = []
    for packet in packets:
        time.sleep(max(began + packet.t - time.time(), 0.0))
        if client.ready.is_set():
            sent.append(replace(packet, t=time.time() - began))
            client.publish(*report(packet))
    return sent


def play_across_a_restart(broker, packets, began):
    """The broker is killed halfway, and is back a second later."""
    with ThreadPoolExecutor() as pool:
        sent = pool.submit(play, broker.client(), packets, began)
        time.sleep(max(began + packets[-1].t / 2 - time.time(), 0.0))
        broker.stop()
        time.sleep(1.0)
        broker.start()
    return sent.result()


def tracked_beside(states, began, sent, site, folder):
    """Each state from the time of the readings, with the row that `wsn-loc track` has for then."""
    write_run(folder / "run", sent)
    output = folder / "track.csv"
    assert main([*map(str, ["track", site, folder / "run", "--profile", "tag", "-o", output])]) == 0
    rows = defaultdict(list)
    with output.open() as file:
        for row in csv.DictReader(file):
            rows[row["target"]].append(row)
    return [
        (state, min(rows[state["target"]], key=lambda r: abs(float(r["t"]) + began - state["t"])))
        for state in states
        if state["x"] is not None and 0 <= state["t"] - began <= sent[-1].t
    ]
