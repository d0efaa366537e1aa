"""Settings and fixtures for the whole suite."""

import os

import pytest
from hypothesis import HealthCheck, settings

# Before numpy or ROS is loaded: one BLAS thread, and no traffic that leaves this machine.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
# Humble always checks the types of a message's fields; later distributions do so on request.
os.environ["ROS_PYTHON_CHECK_FIELDS"] = "1"

# The same examples on every run, however slow the machine is.
settings.register_profile(
    "repeatable",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("repeatable")


@pytest.fixture
def live(tmp_path):
    """A LiveGraph, whose processes are stopped after the test."""
    from live_graph import LiveGraph

    graph = LiveGraph(tmp_path)
    yield graph
    graph.close()


@pytest.fixture(scope="session")
def building_site(tmp_path_factory):
    """The path of the site that is fitted on the simulated building."""
    from wsn_localization.io.site_file import save_site
    from wsn_localization.nodes.bringup.simulated import surveyed_site
    from wsn_localization.simulation.play import Simulation
    from wsn_localization.simulation.scenario_file import load_scenario

    path = tmp_path_factory.mktemp("building") / "site.npz"
    save_site(path, surveyed_site(Simulation(load_scenario("building"))))
    return path
