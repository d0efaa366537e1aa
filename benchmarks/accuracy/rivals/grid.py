"""The package's own grid filter, with the diffusion that suits each case best."""

import wsn_localization as wsn
from benchmarks.accuracy import product
from benchmarks.accuracy.scores import Columns, score
from benchmarks.accuracy.trial import Rival, Trial

_DIFFUSIONS = (0.15, 0.6, 3.0, 10.0)


def follow(trial: Trial) -> list[Columns] | None:
    if not trial.has(wsn.Scan) or trial.has(wsn.Ranges) or "x" not in trial.truths[0]:
        return None
    best, least = None, float("inf")
    for diffusion in _DIFFUSIONS:
        try:
            tracks = product.follow(trial, {"grid.diffusion": diffusion}, "grid")
        except wsn.InputError:  # the site is not for this method
            return None
        error = score(tracks, trial.truths)["mean"]
        if error > least:
            break
        best, least = tracks, error
    return best


RIVALS = [Rival("Grid filter", follow, uses_fit=True)]
