"""Survey: the progress of `wsn-loc survey`, and the marks of a walk."""

import hashlib
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import numpy as np

from wsn_localization.core.errors import InputError
from wsn_localization.core.inputs import Mark
from wsn_localization.site.zones import Zone, zone_indices
from wsn_localization.surveying.coverage import CELL, Coverage
from wsn_localization.surveying.progress import Progress
from wsn_localization.surveying.walk import Walk
from wsn_localization.web.page import (
    Conflict,
    Json,
    Page,
    floor_number,
    listed,
    member,
    name_text,
    number,
)
from wsn_localization.web.plans import Plan, plans_json, rooms_json

_MOST_LISTED = 12
_LATEST_STAMP = 2.0**32


class SurveyPage(Page):
    """It takes marks if `progress` is a walk. A mark is known by its time, which the browser
    gives it at the tap, so that a request may arrive late or twice."""

    def __init__(
        self, progress: Progress, output: Path, plans: Sequence[Plan], zones: Sequence[Zone]
    ) -> None:
        super().__init__([plan.png for plan in plans])
        self._progress, self._zones = progress, zones
        self._walk = walk = progress if isinstance(progress, Walk) else None
        floors = {progress.floor}
        if walk and walk.floor is not None:
            floors |= {*progress.maps, *(zone.floor for zone in zones)}
            floors = {*floors, *(mark.floor for mark in walk.marks)} - {None}
        self._description = {
            "use": "survey",
            # Names the marks that wait in a browser, so that they reach no other walk.
            "walk": hashlib.sha256(bytes(output.resolve())).hexdigest()[:16],
            "takesMarks": walk is not None,
            "floors": sorted(floor for floor in floors if floor is not None),
            "plans": plans_json(plans),
            "rooms": rooms_json(zones),
            "cell": CELL,
            "free": sorted(
                ([floor, sorted(progress.coverage(floor).free)] for floor in floors), key=str
            ),
        }

    def describe(self) -> Json:
        return self._description

    def actions(self) -> Mapping[str, Callable[[Json], Json]]:
        return {"mark": self._mark, "undo": self._undo} if self._walk else {}

    def feed(self) -> Callable[[], Json]:
        sent: dict[str, Json] = {}

        def frame() -> Json:
            """The marks and the coverage are in it only when they have changed."""
            nonlocal sent
            progress = self._progress
            with progress.lock:
                coverages, heard = progress.coverages(), progress.heard()
                lasting = {
                    "marks": self._marks(),
                    "coverage": [
                        [
                            floor,
                            [
                                [*cell, n, *coverage.reached(cell)]
                                for cell, n in coverage.cells.items()
                            ],
                        ]
                        for floor, coverage in coverages.items()
                    ],
                }
                news = {
                    "now": self._walk and self._walk.clock.now(),
                    "floor": progress.floor,
                    "progress": f"{progress.summary()}; {progress.state}.",
                    "rooms": list(self._room_scans(coverages).items()),
                    "heard": heard[:_MOST_LISTED],
                    "heardCount": len(heard),
                }
            before, sent = sent, lasting
            return news | {key: part for key, part in lasting.items() if part != before.get(key)}

        return frame

    def _room_scans(self, coverages: Mapping[int | None, Coverage]) -> Counter[str]:
        """Scans that a mark gave to a room, and those in the squares that its outline holds."""
        rooms: Counter[str] = Counter()
        for floor, coverage in coverages.items():
            rooms.update(coverage.rooms)
            if coverage.cells and self._zones:
                centres = (np.array(list(coverage.cells)) + 0.5) * CELL
                floors = None if floor is None else np.full(len(centres), floor)
                indices = zone_indices(self._zones, centres, floors).tolist()
                for index, scans in zip(indices, coverage.cells.values(), strict=True):
                    if index >= 0:
                        rooms[self._zones[index].name] += scans
        return rooms

    def _mark(self, request: Json) -> Json:
        assert self._walk
        at, room = member(request, "at"), member(request, "room")
        if at is not None and len(listed(at, "a position", 2)) != 2:
            raise InputError("a position needs x and y")
        mark = Mark(
            _time_of(request),
            None if at is None else np.array([number(value, "a coordinate") for value in at]),
            floor_number(member(request, "floor")),
            name_text(room, "a room") if room else "",
        )
        with self._walk.lock:
            if not self._walk.scans():  # the browser tries again
                raise Conflict("nothing has been heard yet")
            self._walk.mark(mark)
            return {"marks": self._marks()}

    def _undo(self, request: Json) -> Json:
        assert self._walk
        with self._walk.lock:
            self._walk.undo(_time_of(request))
            return {"marks": self._marks()}

    def _marks(self) -> list[Json]:
        return [
            {
                "t": mark.t,
                "at": None if mark.position is None else mark.position[:2].tolist(),
                "floor": mark.floor,
                "room": mark.zone,
            }
            for mark in (self._walk.marks if self._walk else ())
        ]


def _time_of(request: Json) -> float:
    return number(member(request, "t"), "a mark's time", _LATEST_STAMP)
