"""Finds the estimate that goes with each row of the truth."""

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.errors import InputError
from wsn_localization.core.trajectory import Trajectory

# Files keep times to the microsecond.
_SAME_TIME = 1e-6


def pair_rows(estimate: Trajectory, truth: Trajectory, skip: float = 0.0) -> tuple[Array, Array]:
    """Row numbers into the estimate and the truth, by target and then by time.

    Each truth row gets the newest estimate at or before it, which is the one that a robot would
    have been acting on. It counts from `skip` seconds after its target's first estimate. Where
    either side has no times, the rows pair up in order.
    """
    if not len(estimate) or not len(truth):
        raise InputError(f"there is no {'truth' if len(estimate) else 'estimate'} to compare")
    if not (estimate.has("t") and truth.has("t")):
        if len(estimate) != len(truth):
            raise InputError(
                f"without times the rows pair up in order, but the estimate has {len(estimate)} "
                f"and the truth {len(truth)}"
            )
        return np.arange(len(truth)), np.arange(len(truth))
    pairs = [
        _pair_times(estimate["t"], ours, truth["t"], theirs, skip)
        for ours, theirs in _rows_by_target(estimate, truth)
    ]
    ours, theirs = map(np.concatenate, zip(*pairs, strict=True))
    # Holding the last estimate over a truth from another day would be no measure of anything.
    if not len(ours) or (truth["t"][theirs].min() > estimate["t"].max() + 60):
        raise InputError(
            f"no truth to compare with: it runs from {truth['t'].min():.3f} to "
            f"{truth['t'].max():.3f} s, and the estimate from {estimate['t'].min():.3f} to "
            f"{estimate['t'].max():.3f} s"
        )
    return ours, theirs


def rows_of_targets(trajectory: Trajectory) -> dict[str, Array]:
    """Each target's rows, in time order if there are times."""
    order = np.arange(len(trajectory))
    if "t" in trajectory:
        order = np.argsort(trajectory["t"], kind="stable")
    if "target" not in trajectory:
        return {"": order}
    rows: dict[str, list[int]] = {}
    for row, target in zip(order.tolist(), trajectory["target"][order], strict=True):
        rows.setdefault(target, []).append(row)
    return {target: np.array(rows[target]) for target in sorted(rows)}


def _rows_by_target(estimate: Trajectory, truth: Trajectory) -> list[tuple[Array, Array]]:
    ours, theirs = rows_of_targets(estimate), rows_of_targets(truth)
    if shared := [target for target in theirs if target in ours]:
        return [(ours[target], theirs[target]) for target in shared]
    if len(ours) == len(theirs) == 1 and "" in (*ours, *theirs):
        return list(zip(ours.values(), theirs.values(), strict=True))
    raise InputError(
        f"no target in common: the estimate has {next(iter(ours))!r} and the truth "
        f"{next(iter(theirs))!r}, for example; the truth needs a target column"
    )


def _pair_times(
    our_times: Array, ours: Array, their_times: Array, theirs: Array, skip: float
) -> tuple[Array, Array]:
    theirs = theirs[their_times[theirs] + _SAME_TIME >= our_times[ours[0]] + skip]
    newest = np.searchsorted(our_times[ours], their_times[theirs] + _SAME_TIME, "right") - 1
    return ours[newest], theirs
