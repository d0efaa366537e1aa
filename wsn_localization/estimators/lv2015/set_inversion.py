"""The positions that meet all but q bounded ranges: SIVIA with a contractor (Lv 2015, II).

    S = {x : |x - anchor_i| lies in [range_i], for all i but at most q}

Boxes are narrowed by the contractor and cut in two until each lies inside S or is small.
"""

from dataclasses import dataclass

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.models.intervals import Interval

# Boxes times ranges beyond which bisection stops. The paving is then coarser, and still holds.
_WORK_LIMIT = 20_000


@dataclass(frozen=True, eq=False)
class Paving:
    """Boxes of shape (N, D) that together hold the solution set; those `inside` lie within it."""

    boxes: Interval
    inside: Array

    def __len__(self) -> int:
        return len(self.inside)

    def hull(self) -> Interval:
        return Interval(self.boxes.low.min(axis=0), self.boxes.high.max(axis=0))

    def moments(self) -> tuple[Array, Array]:
        """The mean and the covariance of a uniform spread over the boxes."""
        centres, widths = self.boxes.centre, np.maximum(self.boxes.width, 1e-3)
        shares = widths.prod(axis=1) / widths.prod(axis=1).sum()
        mean = shares @ centres
        between = (shares * (centres - mean).T) @ (centres - mean)
        return mean, between + np.diag(shares @ widths**2 / 12)


def contract(boxes: Interval, anchors: Array, ranges: Interval) -> tuple[Interval, Array]:
    """The forward-backward contractor (Algorithm 8) for |x - anchor| in range.

    From N boxes and A anchors it gives each box as each range narrows it, of shape (N, A, D), and
    whether the whole box meets that range.
    """
    offsets = boxes[:, None] - anchors
    squares = offsets.square()
    reach, allowed = squares.sum(axis=2), ranges.square()
    met = reach & allowed
    low, high = np.empty_like(offsets.low), np.empty_like(offsets.high)
    for axis in range(anchors.shape[1]):
        others = squares[..., np.arange(anchors.shape[1]) != axis].sum(axis=2)
        size = (met - others).sqrt()
        offset = (offsets[..., axis] & size) | (offsets[..., axis] & -size)
        low[..., axis], high[..., axis] = offset.low, offset.high
    narrowed = Interval(low, high)
    broken = met.empty | narrowed.empty.any(axis=2)
    narrowed = ((narrowed + anchors) & boxes[:, None]).emptied(broken[..., None])
    return narrowed, allowed.contains(reach)


def relaxed_intersection(boxes: Interval, outliers: int) -> Interval:
    """A box around the points that lie in all but `outliers` of the boxes along the middle axis."""
    count = boxes.low.shape[1]
    low = np.sort(boxes.low, axis=1)[:, count - 1 - outliers]
    return Interval(low, np.sort(boxes.high, axis=1)[:, outliers])


def invert(
    prior: Interval, anchors: Array, ranges: Interval, outliers: int, resolution: float
) -> Paving:
    """Paves the points of `prior` that break at most `outliers` ranges. It may come out empty."""
    boxes = prior[None]
    if outliers >= len(anchors):
        return Paving(boxes, np.ones(1, bool))
    done: list[Paving] = []
    while len(boxes.low):
        narrowed, holds = contract(boxes, anchors, ranges)
        boxes = relaxed_intersection(narrowed, outliers)
        possible = ~boxes.empty.any(axis=1)
        boxes, inside = boxes[possible], (~holds[possible]).sum(axis=1) <= outliers
        final = inside | (boxes.width.max(axis=1) <= resolution)
        if 2 * (~final).sum() * len(anchors) > _WORK_LIMIT:
            final[:] = True
        done.append(Paving(boxes[final], inside[final]))
        boxes = _bisected(boxes[~final])
    low = np.concatenate([part.boxes.low for part in done])
    high = np.concatenate([part.boxes.high for part in done])
    return Paving(Interval(low, high), np.concatenate([part.inside for part in done]))


def _bisected(boxes: Interval) -> Interval:
    """Both halves of each box, cut across its widest side (II.44, II.45)."""
    cut = np.arange(boxes.low.shape[1]) == boxes.width.argmax(axis=1)[:, None]
    low = np.concatenate([boxes.low, np.where(cut, boxes.centre, boxes.low)])
    return Interval(low, np.concatenate([np.where(cut, boxes.centre, boxes.high), boxes.high]))
