"""A node that can never come up ends the run, with its cause."""

import time

import pytest

from wsn_localization.nodes.bringup import supervisor
from wsn_localization.nodes.bringup.graph import GraphNode


def status_with_a_broken_library(folder, monkeypatch, source):
    (folder / "rclpy.py").write_text(source)
    monkeypatch.setenv("PYTHONPATH", str(folder))
    monkeypatch.setattr(supervisor, "RESPAWN_DELAY", 0.0)
    with supervisor.Supervisor([GraphNode("fingerprint", {})]) as running:
        while (status := running.poll()) is None:
            time.sleep(0.02)
    return status


@pytest.mark.parametrize(
    "source, cause",
    [
        ("raise ImportError('librcl.so: no such file')", "ImportError: librcl.so: no such file"),
        ("import os; os.kill(os.getpid(), 9)", "signal 9 (Killed)"),
    ],
)
def test_the_last_line_names_the_cause(tmp_path, monkeypatch, capfd, source, cause):
    assert status_with_a_broken_library(tmp_path, monkeypatch, source) == 1
    last = capfd.readouterr().err.splitlines()[-1]
    assert last == f"fingerprint keeps dying at its start: {cause}"
