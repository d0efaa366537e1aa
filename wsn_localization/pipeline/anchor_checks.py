"""What recordings show of a site's anchors: their faults, and the calibration of their ranges."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.inputs import Ranges, Scan
from wsn_localization.core.parameters import Settings
from wsn_localization.core.stage import Idle, Stamped, WiredStage
from wsn_localization.estimators.default.anchor_health import Fault, faults_in
from wsn_localization.estimators.default.ranging.bank import RangeBank
from wsn_localization.intake.guard import Guarded
from wsn_localization.pipeline.default import FINGERPRINT, range_map_of, ranging_stage
from wsn_localization.pipeline.registry import build_stage
from wsn_localization.site.range_map import RangeMap
from wsn_localization.site.site import Site

_BATCH = 200


def anchor_faults(site: Site, inputs: Iterable[Stamped]) -> list[str]:
    """The warnings that would have named an anchor at some time, each in its last wording."""
    stages: dict[type, WiredStage] = {}
    if site.dimensions and len(site.survey):
        stages[Scan] = build_stage(FINGERPRINT, site, {})
    if (known := range_map_of(site)) is not None:
        stages[Ranges] = Guarded(ranging_stage(Idle(), site, known, {}), site, {})
    found: dict[tuple[str, Fault], str] = {}
    for batch in _batches(inputs):
        for kind, stage in stages.items():
            stage.process([value for value in batch if type(value) is kind])
            for warning in stage.status().warnings:
                found |= dict.fromkeys(faults_in(warning).items(), warning)
    return list(dict.fromkeys(found.values()))


def calibrate_ranges(
    site: Site, runs: Iterable[Iterable[Stamped]], settings: Settings
) -> tuple[Site, list[str]]:
    """The site with what the runs' ranges have shown, and that in words, if anything."""
    if (known := range_map_of(site)) is None:
        return site, []
    stage, warnings = ranging_stage(Idle(), site, known, settings), []
    for run in runs:
        intake = Guarded(stage, site, settings)
        for batch in _batches(value for value in run if type(value) is Ranges):
            intake.process(batch)
        warnings = intake.status().warnings
    calibration = stage.bank.calibration
    if not calibration.antennas:
        return site, []
    if calibration.dispute:
        return site, ["The ranges' calibration is left as it was.", *warnings]
    new = _calibrated(known, stage.bank)
    names, moved = new.anchors.tolist(), np.flatnonzero((new.places != known.places).any(axis=1))
    positions = {names[k]: new.places[k] for k in moved if names[k] in site.anchor_positions}
    lines = [f"The ranges' scale is {1 + new.scale:.3f}, and their delays are these:"]
    lines += [f"  {names[k]!r}: {new.bias[k]:+.2f} m" for k in np.flatnonzero(new.learned)]
    lines += [
        f"{names[k]!r} is now at ({new.places[k, 0]:.1f}, {new.places[k, 1]:.1f})" for k in moved
    ]
    positions, models = {**site.anchor_positions, **positions}, {**site.models, **new.stored()}
    return replace(site, anchor_positions=positions, models=models), lines


def _calibrated(known: RangeMap, bank: RangeBank) -> RangeMap:
    """The offset that all targets share goes to the anchors, and swapped names are put right."""
    calibration, kit = bank.calibration, bank.calibration.kit
    places, residual = known.places.copy(), known.residual.copy()
    delays, learned = kit.delays.copy(), known.learned | (kit.delays != known.bias)
    for anchor in np.flatnonzero(calibration.is_misplaced).tolist():
        places[anchor], learned[anchor] = calibration.likely_places[anchor], False
        delays[anchor], residual[anchor : anchor + 1] = known.bias[anchor], 0.0
    noisier = float(np.median(bank.table["noise"][bank.table.in_use(), 0]))

    def by_name(values: Array) -> Array:
        return np.asarray(values[calibration.identities]) if len(values) else values

    return replace(
        known,
        places=by_name(places),
        bias=by_name(delays + np.median(kit.offsets)),
        noise=by_name(noisier * known.noise),
        learned=by_name(learned),
        residual=by_name(residual),
        deviation=by_name(np.float32(noisier) * known.deviation),
        place_errors=by_name(known.place_errors),
        floors=by_name(known.floors),
        scale=kit.scale,
        height=float(np.median(kit.heights)),
    )


def _batches(values: Iterable[Stamped]) -> Iterator[list[Stamped]]:
    rest = iter(values)
    while batch := list(islice(rest, _BATCH)):
        yield batch
