"""Simulated walks, and how far a layout is from their truth."""

from dataclasses import replace
from functools import cache

import numpy as np

from wsn_localization.core.inputs import Mark
from wsn_localization.fitting.walks.placement import place
from wsn_localization.fitting.walks.walk import legs_of
from wsn_localization.pipeline.walks import walk_of
from wsn_localization.simulation.play import Simulation
from wsn_localization.simulation.scenario_file import load_scenario

SETTINGS = {}


class Walked:
    """The walks of a scenario with no marks yet, beside their truth."""

    def __init__(self, name, overrides):
        self.simulation = Simulation(load_scenario(name, overrides))
        self.sources = self.simulation.walks()
        self.duration = self.simulation.scenario.walks.duration
        self.unmarked = [
            walk_of(f"walk{index}", source.inputs(), [], SETTINGS)
            for index, source in enumerate(self.sources)
        ]

    def truth(self, number, times):
        return np.array([pose.position[:2] for pose in self.sources[number].poses_at(times)])

    def marked(self, count):
        """With that many exact marks each, evenly spread from the start on."""
        times = np.linspace(0, self.duration, count)
        return [
            replace(walk, marks=list(map(Mark, times, self.truth(number, times))))
            for number, walk in enumerate(self.unmarked)
        ]

    def place(self, walks, with_map=False, with_anchors=False):
        legs = [leg for number, walk in enumerate(walks) for leg in legs_of(number, walk)]
        anchors = self.simulation.anchor_positions if with_anchors else {}
        return place(legs, anchors, {0: self.simulation.free_space} if with_map else {}, 0.0)

    def errors(self, layout):
        times = np.arange(0, self.duration)
        return np.concatenate(
            [
                np.abs(layout.at(index, times) - self.truth(leg.number, times) @ (1, 1j))
                for index, leg in enumerate(layout.nodes.legs)
            ]
        )


@cache
def _walked(name, overrides):
    return Walked(name, dict(overrides))


def walked(name="walks", **overrides):
    """A double underscore in a key stands for its dot."""
    return _walked(name, tuple((key.replace("__", "."), v) for key, v in overrides.items()))


def robot(**overrides):
    return walked("building", imu=None, **{"walks__count": 4, **overrides})


def turned(walk, angle):
    """The same walk in a motion frame that is turned by that angle."""
    cos, sin = np.cos(angle), np.sin(angle)
    turn = np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])
    motions = [replace(m, displacement=turn @ m.displacement) for m in walk.motions]
    return replace(walk, motions=motions)


def with_mark_moved(walks, number, index, by):
    marks = list(walks[number].marks)
    marks[index] = replace(marks[index], position=marks[index].position + by)
    return [replace(w, marks=marks) if k == number else w for k, w in enumerate(walks)]
