from dataclasses import dataclass

import numpy as np

from wsn_localization.core.batches import TargetRows
from wsn_localization.core.estimates import Fix, Hypotheses, Pose
from wsn_localization.core.parameters import Parameters, parameter
from wsn_localization.core.per_target import PerTarget
from wsn_localization.core.targets import TargetParameters
from wsn_localization.pipeline.tracking import estimates_of


@dataclass(frozen=True)
class Old(Parameters):
    prefix = "old"
    gain: float = parameter(1.0, "A gain.", retired="it is now estimated")
    size: int = parameter(1, "A size.")


def test_a_retired_parameter_is_accepted_with_a_warning():
    settings = {"old.gain": 2.0, "old.size": 3}
    assert Old.from_settings(settings).size == 3
    assert Old.retirement_warnings(settings) == [
        "parameter old.gain no longer has an effect: it is now estimated"
    ]
    assert Old.retirement_warnings({"old.size": 3}) == []


def test_looking_a_target_up_does_not_create_it():
    rows = TargetRows({"x": 0.0}, TargetParameters())
    (row,) = rows.rows_of([Fix(1.0, None, None, "tag")])
    assert (rows.row_of("tag"), rows.row_of("other"), rows.row_of("")) == (row, None, None)
    assert len(rows) == 1


class Counting:
    """Its position is the number of inputs so far. The third also gives hypotheses."""

    count = 0

    def update(self, value):
        self.count += 1
        pose = Pose(value.t, np.full(2, self.count), np.eye(2))
        return [pose, Hypotheses(value.t, None)] if self.count == 3 else [pose]


def test_inputs_that_share_a_stamp_are_all_used_and_give_one_row():
    stage = PerTarget(Counting, TargetParameters())
    outputs = stage.process([Fix(t, None, None) for t in [5] * 20 + [6]])
    poses = [output for output in outputs if type(output) is Pose]
    assert (np.diff([pose.t for pose in poses]) > 0).all()
    assert [output.t for output in outputs if type(output) is Hypotheses] == [poses[2].t]
    assert [(row.t, row.pose.position[0]) for row in estimates_of(poses)] == [(5, 20), (6, 21)]
