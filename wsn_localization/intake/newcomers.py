"""Names the anchors that keep being heard although the site does not have them."""

from collections import Counter
from collections.abc import Collection

from wsn_localization.core.inputs import Scan
from wsn_localization.core.limits import MAX_NAME_LENGTH
from wsn_localization.core.names import canonical_anchor
from wsn_localization.core.stage import Status

APPEARED = "anchors that have appeared"
# One is named after this many reports, among the last few thousand packets or hundred scans.
_ENOUGH, _MEMORY, _SCAN_WEIGHT = 20, 2000, 20
# Long scans are slow to look through, so one in so many is.
_SAMPLING = 5
_MOST_NAMED = 10


class Newcomers:
    """A receiver that reports tags is the user's own, and so worth a warning. An access point in a
    scan may be anyone's."""

    def __init__(self, known: Collection[str]) -> None:
        self._known = known
        self._receivers: Counter[str] = Counter()
        self._in_scans: Counter[str] = Counter()
        self._count = self._scans = 0

    def note(self, scan: Scan) -> None:
        is_packet = len(scan.anchors) == 1
        self._scans += not is_packet
        if not is_packet and self._scans % _SAMPLING:
            return
        reports = self._receivers if is_packet and scan.target else self._in_scans
        for name in scan.anchors:
            if name not in self._known and canonical_anchor(name) not in self._known:
                reports[name[:MAX_NAME_LENGTH]] += 1
        self._count += 1 if is_packet else _SCAN_WEIGHT
        if self._count >= _MEMORY:
            self._count, self._receivers, self._in_scans = 0, *map(_halved, self._both())

    def status(self) -> Status:
        receivers, others = map(_often, self._both())
        names = ", ".join(map(repr, receivers))
        warning = f"receivers that the survey lacks: {names}; survey again to use them"
        facts = {APPEARED: ", ".join(receivers + others)} if receivers or others else {}
        return Status(warnings=[warning] * bool(receivers), facts=facts)

    def _both(self) -> tuple[Counter[str], Counter[str]]:
        return self._receivers, self._in_scans


def _halved(reports: Counter[str]) -> Counter[str]:
    return +Counter({name: count // 2 for name, count in reports.items()})


def _often(reports: Counter[str]) -> list[str]:
    return sorted(name for name, n in reports.copy().most_common(_MOST_NAMED) if n >= _ENOUGH)
