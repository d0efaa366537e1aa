"""What is learned of each receiver while it runs: its offset, and the anchors that fail it."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.batches import TargetRows
from wsn_localization.core.inputs import Scan
from wsn_localization.core.parameters import Parameters, parameter
from wsn_localization.core.targets import TargetParameters
from wsn_localization.estimators.default.fingerprint import offsets, unknown
from wsn_localization.site.matching.familiarity import unsurveyed_evidence
from wsn_localization.site.matching.locator import Posterior
from wsn_localization.site.matching.readings import Readings
from wsn_localization.site.radio_map import RadioMap
from wsn_localization.site.tuning import Tuning

# An anchor's bias is a mean over this many readings. It starts at zero, as if from so many.
_BIAS_READINGS = 26
_FIRST_READINGS = 3
# A bad anchor drags the fix its way and so hides. It shows in full once it has been set aside,
# which happens at this share of the threshold.
_SUSPECT = 0.5
# A moved anchor still fits in some places, so the blame outlasts the bias.
_BLAMED_READINGS = 300
# Scans that come faster than one in this many seconds share their errors, and so their worth.
_INDEPENDENT_AFTER = 1.0


@dataclass(frozen=True)
class ReceiverParameters(Parameters):
    prefix: ClassVar[str] = "fingerprint"
    offset_time: float = parameter(
        120.0,
        "Seconds for which a receiver's offset from the survey's usually lasts.",
        minimum=1.0,
    )
    silent_after: float = parameter(
        30.0, "Seconds in range without a reading before an anchor is named silent.", minimum=0.0
    )
    moved_threshold: float = parameter(
        1.8, "An anchor that is off the map by this many deviations is named.", minimum=0.5
    )


class Receivers:
    def __init__(
        self,
        radio_map: RadioMap,
        tuning: Tuning,
        parameters: ReceiverParameters,
        targets: TargetParameters,
    ) -> None:
        self._map, self._parameters = radio_map, parameters
        self._usual_readings = tuning.usual_readings
        # Old sites don't say how well a scan shows the offset. It is better than a reading does.
        self._offset_noise = tuning.offset_noise or float(radio_map.noise.mean()) / 2
        self._faintest = unknown.faintest_level(radio_map)
        # A scan has to pay for the position and the offset before it shows anything else.
        self._unknowns = radio_map.cells.centres.shape[1] + 1
        per_anchor = np.zeros(len(radio_map.anchors), np.float32)
        blank: dict[str, Array | float] = {
            "t": np.nan,
            "scans seen": 0.0,
            **offsets.BLANK,
            **unknown.BLANK,
        }
        self._unbiased = dict.fromkeys(("bias", "worst bias"), per_anchor)
        self._state = TargetRows(blank | self._unbiased, targets)

    def inherit(self, earlier: "Receivers") -> None:
        """The offsets hold on a renewed map too, and the anchors' biases don't."""
        self._state = earlier._state
        self._state.redefine(self._unbiased)

    def rows_of(self, scans: list[Scan]) -> Array:
        return self._state.rows_of(scans)

    def offsets(self, rows: Array) -> Array:
        return offsets.offsets_of(self._state, rows)

    def trusted(
        self, rows: Array, readings: Readings, offset: Array
    ) -> tuple[Readings, Array | None]:
        """The readings less each receiver's offset and its worst anchor, and which were kept.

        A bad anchor makes sound ones miss too, so only the worst is set aside.
        """
        level = readings.less(offset)
        bias = self._state["bias"].take(self._entries(rows, readings))
        # Bodies and fading lower a level more often than they raise it.
        bias = np.abs(bias) + self._map.tables.skew * bias
        worst = np.maximum.reduceat(bias, readings.offsets[:-1])
        is_bad = worst >= _SUSPECT * self._parameters.moved_threshold
        is_bad &= readings.total((bias < readings.spread(worst)).astype(int)) > self._unknowns
        if not is_bad.any():
            return level, None
        kept = bias < readings.spread(np.where(is_bad, worst, np.inf))
        return level.part(kept), kept

    def learn(
        self, rows: Array, scans: list[Scan], readings: Readings, offset: Array, found: Posterior
    ) -> Array:
        """From the raw readings, the offsets that were taken off them, and where that led.

        Gives the probability that each receiver is where the survey can't place it.
        """
        state, columns, tables = self._state, readings.columns, self._map.tables
        times = np.array([scan.t for scan in scans])
        fresh = np.array([not scan.stale for scan in scans], float)
        dt = np.fmin(np.abs(times - state["t"][rows]), _INDEPENDENT_AFTER) * fresh
        worth, state["t"][rows] = dt / _INDEPENDENT_AFTER, times
        faintness = unknown.faint_evidence(readings, self._faintest)
        faintness[readings.counts <= self._unknowns] = -np.inf
        evidence = np.maximum(unsurveyed_evidence(found.strangeness), faintness)
        doubt = unknown.unknown_probability(state, rows, readings, evidence, worth)

        offset = offset + found.offsets
        # A target that has left would come back with the way it sounded there for its offset.
        worth *= (readings.counts >= self._unknowns) * (faintness < 0) * (1 - doubt)
        change = dt / self._parameters.offset_time
        offsets.learn_offsets(state, rows, offset, self._offset_variance(readings), worth, change)
        state["scans seen"][rows] = count = state["scans seen"][rows] + fresh

        cell = self._map.cells.index(found.positions, found.floors)
        error = readings.rssi - readings.spread(offset)
        error -= tables.mean[columns, readings.spread(cell)]
        error = np.minimum(np.maximum(error / tables.noise[columns], -5.0), 5.0)
        entries = self._entries(rows, readings)
        # Once the target has left, every anchor misses the map through no fault of its own. Doubt
        # alone is no excuse, since a bad anchor causes that too.
        gain = fresh * (faintness < 0) / np.minimum(count + _FIRST_READINGS, _BIAS_READINGS)
        bias = state["bias"].take(entries)
        bias += readings.spread(gain) * (error - bias)
        state["bias"].put(entries, bias)
        fading = state["worst bias"].take(entries) * (1 - 1 / _BLAMED_READINGS)
        state["worst bias"].put(entries, np.maximum(np.abs(bias), fading))
        return doubt

    def moved(self) -> Array:
        """Which anchors disagree with the map for half or more of the receivers that hear them."""
        bias = self._state["worst bias"][self._state.in_use()]
        failing = (bias >= self._parameters.moved_threshold).sum(axis=0)
        return np.asarray(2 * failing >= np.maximum((bias != 0).sum(axis=0), 1))

    def facts(self) -> dict[str, str]:
        rows = self._state.in_use()
        facts = {"targets": str(len(rows))}
        if len(rows) == 1:
            facts["receiver offset (dB)"] = f"{self.offsets(rows)[0]:.1f}"
        return facts

    def _offset_variance(self, readings: Readings) -> Array:
        scarcity = np.maximum(self._usual_readings / readings.counts, 1.0)
        return np.asarray(self._offset_noise**2 * scarcity)

    def _entries(self, rows: Array, readings: Readings) -> Array:
        """Each reading's flat index in the arrays of receivers by anchors."""
        return np.asarray(readings.spread(rows * len(self._map.anchors)) + readings.columns)
