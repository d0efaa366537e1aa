"""mypy refuses a stage that is wired to a type that it does not take or give."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PROGRAM = """
from wsn_localization.core.estimates import Box, Fix, Motion, Pose
from wsn_localization.core.inputs import Scan
from wsn_localization.core.parameters import Settings
from wsn_localization.core.per_target import PerTarget
from wsn_localization.core.stage import Stage
from wsn_localization.core.targets import TargetParameters
from wsn_localization.pipeline.spec import StageSpec, Wiring

class Filter:
    def update(self, value: Fix | Motion) -> list[Pose]:
        return []

def create(site: object, settings: Settings) -> Stage[Fix | Motion, Pose]:
    return PerTarget(Filter, TargetParameters())

def mislabelled(site: object, settings: Settings) -> Stage[Scan, Pose]:
    return PerTarget(Filter, TargetParameters())  # refused

Wiring(create).spec("all inputs", (Fix, Motion), (Pose,))
Wiring(create).spec("some inputs", (Fix,), (Pose,))
Wiring(create).spec("wrong input", (Fix, Scan), (Pose,))  # refused
Wiring(create).spec("wrong output", (Fix,), (Box,))  # refused
StageSpec("unchecked", (Scan,), (Pose,), (), create)  # refused
"""


def test_mypy_refuses_exactly_the_wrong_wirings(tmp_path, monkeypatch):
    mypy = pytest.importorskip("mypy.api")
    (tmp_path / "wiring.py").write_text(PROGRAM)
    monkeypatch.chdir(ROOT)
    # With no site packages, numpy is not analysed, which saves most of the time.
    options = ["--no-site-packages", "--follow-imports=silent", f"--cache-dir={tmp_path}"]
    report, _, _ = mypy.run([*options, str(tmp_path / "wiring.py")])
    refused = {int(line) for line in re.findall(r"wiring\.py:(\d+): error", report)}
    lines = enumerate(PROGRAM.splitlines(), 1)
    assert refused == {number for number, line in lines if line.endswith("# refused")}, report
