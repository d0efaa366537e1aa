"""Counts a walker's steps."""

import math

_SMOOTHING_TIME = 0.05
_LEVEL_TIME = 1.5
_SHORTEST_STEP = 0.3
_PEAK = 0.5
# The vertical acceleration of an ordinary step spans about this much, in m/s².
_USUAL_SWING = 5.0


class StepDetector:
    """A step is a peak of the vertical acceleration; its length grows as the swing's fourth root.

    The length is Weinberg's rule (Analog Devices AN-602). The fusion learns each walker's scale.
    """

    def __init__(self, step_length: float) -> None:
        self._step_length = step_length
        self._once = self._smooth = self._level = self._high = self._low = 0.0
        self._since_step = math.inf
        # What smoothing leaves out leads the bounce, as the forward acceleration does.
        self.lift = 0.0

    def update(self, dt: float, vertical_acceleration: float) -> float:
        """The length of the step that has just ended, or zero."""
        share = dt / (_SMOOTHING_TIME + dt)
        self._once += share * (vertical_acceleration - self._once)
        self._smooth += share * (self._once - self._smooth)
        self._level += dt / (_LEVEL_TIME + dt) * (self._smooth - self._level)
        self.lift = vertical_acceleration - self._smooth
        bounce = self._smooth - self._level
        self._high, self._low = max(self._high, bounce), min(self._low, bounce)
        self._since_step += dt
        if self._high < _PEAK or bounce > 0 or self._since_step < _SHORTEST_STEP:
            return 0.0
        swing = self._high - self._low
        self._high = self._low = self._since_step = 0.0
        return float(self._step_length * (swing / _USUAL_SWING) ** 0.25)
