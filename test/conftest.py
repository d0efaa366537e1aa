"""Settings and fixtures for the whole suite."""

import os

import pytest

# Before numpy or ROS is loaded: one BLAS thread, and no traffic that leaves this machine.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"


@pytest.fixture
def live(tmp_path):
    """A LiveGraph, whose processes are stopped after the test."""
    from live_graph import LiveGraph

    graph = LiveGraph(tmp_path)
    yield graph
    graph.close()
