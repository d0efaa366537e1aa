"""Watch: the site, and the newest news of each target."""

import math
import time
from collections import OrderedDict
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from wsn_localization.core.errors import InputError
from wsn_localization.core.estimates import Box, Pose, ZoneEstimate
from wsn_localization.core.limits import MAX_NAME_LENGTH
from wsn_localization.core.targets import TargetParameters
from wsn_localization.evaluation.recorded import anchor_places
from wsn_localization.site.site import Site
from wsn_localization.site.survey import Survey
from wsn_localization.web.health import Health
from wsn_localization.web.page import Json, Page
from wsn_localization.web.plans import Plan, anchors_json, grid_plan, plans_json, rooms_json

# Seconds after a frame for which somebody is taken to be watching.
_ATTENTION = 5.0


@dataclass(slots=True)
class _Target:
    fields: dict[str, Json]
    heard: float = 0.0
    version: int = 0


class WatchPage(Page):
    """Holds one row for each target and no history, so that a slow browser costs no memory.

    A frame has the rows that changed since that browser's last one. Browsers keep the trails.
    """

    def __init__(self, site: Site, targets: TargetParameters, plans: Sequence[Plan] = ()) -> None:
        """`plans` are drawn in place of the site's own maps."""
        floors = site.floors or tuple(sorted(site.floor_maps))
        maps = {floor: site.map_of(floor) or site.free_space for floor in floors or (None,)}
        plans = plans or [grid_plan(floor, space) for floor, space in maps.items() if space]
        super().__init__([plan.png for plan in plans])
        surveyed, anchors = site.survey.positions, anchor_places(site)
        self._description = {
            "use": "watch",
            "floors": floors,
            "plans": plans_json(plans),
            "rooms": rooms_json(site.zones),
            "anchors": anchors_json(anchors, _anchor_floors(site.survey)),
            "anchorCount": len({*site.survey.anchors, *anchors}),
            "hasPositions": bool(site.dimensions),
            "extent": []
            if surveyed is None or not len(surveyed)
            else [surveyed[:, :2].min(axis=0).tolist(), surveyed[:, :2].max(axis=0).tolist()],
            "forgetAfter": targets.forget_after,
        }
        self._limits, self._health = targets, Health()
        self._targets: OrderedDict[str, _Target] = OrderedDict()  # by rising version
        self._version, self._watched = 0, -math.inf

    @property
    def is_watched(self) -> bool:
        return time.monotonic() - self._watched < _ATTENTION

    def describe(self) -> Json:
        return self._description

    def show(self, value: Pose | Box | ZoneEstimate, heard: float) -> None:
        """`heard` is when the value arrived, by `time.monotonic`."""
        if len(value.target) > MAX_NAME_LENGTH:
            raise InputError("target name too long")
        fields, limits = _fields(value), self._limits
        with self.lock:
            target = self._targets.pop(value.target, None) or _Target({"name": value.target})
            self._version += 1
            target.fields |= fields
            target.heard, target.version = max(target.heard, heard), self._version
            self._targets[value.target] = target
            while (
                len(self._targets) > limits.limit
                or heard - next(iter(self._targets.values())).heard > limits.forget_after
            ):
                self._targets.popitem(last=False)

    def report(self, node: str, warnings: list[str], facts: dict[str, str] | None = None) -> None:
        with self.lock:
            self._health.report(node, warnings, time.monotonic(), facts)

    def feed(self) -> Callable[[], Json]:
        sent = 0

        def frame() -> Json:
            nonlocal sent
            rows = []
            with self.lock:
                self._watched = now = time.monotonic()
                for target in reversed(self._targets.values()):
                    if target.version <= sent:
                        break
                    rows.append({**target.fields, "age": round(now - target.heard, 1)})
                sent = self._version
                return {"targets": rows, **self._health.summary(now)}

        return frame


def _fields(value: Pose | Box | ZoneEstimate) -> dict[str, Json]:
    if isinstance(value, Pose):
        (xx, xy), (_, yy) = value.covariance[:2, :2].tolist()
        return {
            "at": _rounded(value.position[:2].tolist(), 3),
            "covariance": _rounded([xx, xy, yy], 6),
            "yaw": None if value.yaw is None else _rounded([value.yaw], 2)[0],
            "floor": value.floor,
            "lost": value.lost,
        }
    if isinstance(value, Box):
        corners = value.bounds.low[:2].tolist() + value.bounds.high[:2].tolist()
        # A box may be unbounded, and is then not drawn.
        return {"box": _rounded(corners, 3) if math.isfinite(sum(corners)) else None}
    belief = dict(zip(value.candidates, value.beliefs, strict=False)).get(value.zone)
    return {"room": value.zone, "belief": None if belief is None else _rounded([belief], 2)[0]}


def _rounded(numbers: list[float], decimals: int) -> list[float]:
    if not math.isfinite(sum(numbers)):
        raise InputError("not finite")
    return [round(number, decimals) for number in numbers]


def _anchor_floors(survey: Survey) -> dict[str, int]:
    """No file gives an anchor's floor, so it is drawn where the survey heard it best."""
    if survey.floors is None:
        return {}
    strongest = np.full(len(survey.anchors), -np.inf)
    np.maximum.at(strongest, survey.columns, survey.rssi)
    best = np.flatnonzero(survey.rssi == strongest[survey.columns])
    floors = survey.floors[np.searchsorted(survey.offsets, best, "right") - 1]
    return {survey.anchors[c]: int(f) for c, f in zip(survey.columns[best], floors, strict=True)}
