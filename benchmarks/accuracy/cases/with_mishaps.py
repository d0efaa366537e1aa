"""The recordings with a mishap in the middle of each run, scored for half a minute from then on."""

import cmath
from collections.abc import Callable
from dataclasses import replace

import numpy as np

import wsn_localization as wsn
from benchmarks.accuracy.cases.recordings import FLAT_COMMANDS, OFFICE, OFFICE_TAG, ROBOT_A
from benchmarks.accuracy.trial import Case, Run, Trial
from benchmarks.accuracy.workshop import Workshop

_SCORED_SECONDS = 30.0
# Takes a run's inputs and the mishap's moment.
Mishap = Callable[[list, float], list]


def disturbed(case: Case, name: str, title: str, mishap: Mishap, *spared: type) -> Case:
    """The reference is the undisturbed run without the `spared` inputs. The seed sets the time."""

    def prepare(workshop: Workshop, seed: int) -> Trial:
        trial, random = case.prepare(workshop, seed), np.random.default_rng(seed)
        hit, clean = [], []
        for run in trial.runs:
            moment = np.quantile(run.truth["t"], random.uniform(0.25, 0.75))
            run = run.during(moment, moment + _SCORED_SECONDS)
            hit.append(Run(mishap(run.inputs, moment), run.truth))
            clean.append(run.without(*spared))
        return replace(trial, runs=hit, reference=replace(trial, runs=clean))

    table = "Mishaps, with " + ("RSSI alone" if spared else "the clean run") + " as the reference"
    name, title = f"mishap-{case.name}-{name}", f"{case.title}: {title}"
    return Case(name, title, table, case.recording, prepare, varies=True)


def _louder(decibels: float) -> Mishap:
    def changed(scan: wsn.Scan) -> wsn.Scan:
        return replace(scan, rssi=np.where(scan.rssi < 0, scan.rssi + decibels, scan.rssi))

    return lambda inputs, moment: [
        changed(value) if isinstance(value, wsn.Scan) and value.t >= moment else value
        for value in inputs
    ]


def _one_anchor(decibels: float | None) -> Mishap:
    """The anchor that is loudest just before the moment changes by so much, or falls silent."""

    def mishap(inputs: list, moment: float) -> list:
        scans = [v for v in inputs if isinstance(v, wsn.Scan) and moment - 3 < v.t < moment]
        heard = (pair for scan in scans for pair in zip(scan.rssi, scan.anchors, strict=True))
        _, anchor = max(pair for pair in heard if pair[0] < 0)

        def changed(scan: wsn.Scan) -> wsn.Scan:
            level = 0 if decibels is None else scan.rssi + decibels
            return replace(scan, rssi=np.where(np.array(scan.anchors) == anchor, level, scan.rssi))

        return [changed(v) if isinstance(v, wsn.Scan) and v.t >= moment else v for v in inputs]

    return mishap


def _odometry(change: Callable[[float, complex, float], tuple[complex, float]]) -> Mishap:
    """Changes each step, given the seconds since the moment, its way ahead and its turn."""

    def mishap(inputs: list, moment: float) -> list:
        result, last, place, yaw = [], None, 0j, 0.0
        for value in inputs:
            if isinstance(value, wsn.OdometrySample):
                before, last = last or value, value
                way = complex(value.x - before.x, value.y - before.y) * cmath.rect(1, -before.yaw)
                turn = cmath.phase(cmath.rect(1, value.yaw - before.yaw))
                way, turn = change(value.t - moment, way, turn)
                place, yaw = place + way * cmath.rect(1, yaw), yaw + turn
                value = wsn.OdometrySample(value.t, place.real, place.imag, yaw)
            result.append(value)
        return result

    return mishap


def _restart(inputs: list, moment: float) -> list:
    later = [value for value in inputs if value.t >= moment]
    anew = _odometry(lambda since, way, turn: (way, turn))(later, moment)
    return [value for value in inputs if value.t < moment] + anew


def _dropout(inputs: list, moment: float) -> list:
    return [v for v in inputs if not (isinstance(v, wsn.OdometrySample) and 0 < v.t - moment < 8)]


_stall = _odometry(lambda since, way, turn: (0j, 0.0) if 0 < since < 20 else (way, turn))
_worn = _odometry(lambda since, way, turn: (1.1 * way, turn + 0.04 * abs(way)))

CASES = [
    *(
        disturbed(case, *mishap)
        for case in (OFFICE, OFFICE_TAG, ROBOT_A)
        for mishap in (
            ("weaker", "every level falls by 10 dB", _louder(-10)),
            ("stronger", "every level rises by 8 dB", _louder(8)),
        )
    ),
    disturbed(OFFICE, "dead", "the loudest anchor dies", _one_anchor(None)),
    disturbed(OFFICE, "shaded", "the loudest anchor falls by 15 dB", _one_anchor(-15)),
    *(
        disturbed(case, *mishap, wsn.OdometrySample)
        for case in (FLAT_COMMANDS, ROBOT_A)
        for mishap in (
            ("restart", "the odometry restarts at zero", _restart),
            ("dropout", "it drops out for 8 s", _dropout),
            ("stall", "it stands still for 20 s", _stall),
            ("worn", "a wheel is worn from the start", _worn),
        )
    ),
]
