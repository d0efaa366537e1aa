"""Stands before a stage, so that it only ever sees clean readings in time order."""

import math
import zlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, get_args

from wsn_localization.core.errors import InputError
from wsn_localization.core.inputs import Input, Scan, Start, Trends
from wsn_localization.core.limits import MAX_NAME_LENGTH
from wsn_localization.core.names import canonical_anchor
from wsn_localization.core.parameters import Settings
from wsn_localization.core.stage import Stage, Status
from wsn_localization.core.targets import TargetParameters, TargetTable
from wsn_localization.intake.packets import PacketGatherer
from wsn_localization.intake.parameters import IntakeParameters
from wsn_localization.intake.scans import ScanCleaner, known_anchors
from wsn_localization.intake.stamps import StampGate
from wsn_localization.site.site import Site

RAW_TYPES = frozenset(get_args(Input))


def shard_of(target: str, shards: int) -> int:
    """The same on every host, which Python's own hash is not."""
    return zlib.crc32(target.encode(errors="replace")) % shards


@dataclass(slots=True)
class _Streams:
    gatherer: PacketGatherer
    gates: dict[type, StampGate] = field(default_factory=dict)
    previous: Scan | None = None


class Guarded:
    """Drops and counts what is broken, and marks scans that only repeat a cache."""

    def __init__(
        self,
        stage: Stage,
        site: Site,
        settings: Settings,
        fresh_packets_only: bool = False,
        hears_anchors: bool = False,
    ) -> None:
        self.stage = stage
        self._parameters = parameters = IntakeParameters.from_settings(settings)
        self._targets = targets = TargetParameters.from_settings(settings)
        if targets.shard >= targets.shards:
            raise InputError(f"targets.shard must be below targets.shards ({targets.shards})")
        self._drops: Counter[str] = Counter()
        self._anchors = known_anchors(site)
        self._hears_anchors = hears_anchors
        self._cleaner = ScanCleaner(self._anchors, self._drops)
        window = 0.0 if fresh_packets_only else parameters.packet_window
        self._streams = TargetTable(
            lambda: _Streams(PacketGatherer(parameters.packet_period, window)), targets
        )
        self._stale_scans = 0

    def process(self, values: Sequence[Any]) -> list[Any]:
        admitted = [clean for value in values if (clean := self._admit(value)) is not None]
        return self.stage.process(admitted) if admitted else []

    def status(self) -> Status:
        facts = {"stale scans": str(self._stale_scans)} if self._stale_scans else {}
        return Status(self._drops.copy(), facts=facts).merged(self.stage.status())

    def _admit(self, value: Any) -> Any:
        kind, target = type(value), value.target
        if kind not in RAW_TYPES:
            return value
        if len(target) > MAX_NAME_LENGTH:
            return self._drop("target name too long")
        if kind is Scan and target and canonical_anchor(target) in self._anchors:
            survey = self._cleaner.clean(value) if self._hears_anchors else None
            return survey and replace(survey, target=canonical_anchor(target))
        shards = self._targets.shards
        if shards > 1 and shard_of(target, shards) != self._targets.shard:
            return None
        if kind is Scan:
            return self._admit_scan(value)
        if hasattr(value, "anchors"):
            clean = self._cleaner.clean(value)
            return clean if clean and self._in_order(clean, may_repeat=kind is not Trends) else None
        if cause := value.fault():
            return self._drop(cause)
        if kind is Start:
            return value
        return value if self._in_order(value) else None

    def _admit_scan(self, raw: Scan) -> Scan | None:
        scan = self._cleaner.clean(raw)
        is_packet = scan is not None and len(scan.anchors) == 1
        if scan is None or (streams := self._in_order(scan, may_repeat=is_packet)) is None:
            return None
        previous, streams.previous = streams.previous, scan
        scan.stale = previous is not None and _repeats(scan, previous)
        self._stale_scans += scan.stale
        return streams.gatherer.add(scan, is_packet)

    def _in_order(self, value: Any, may_repeat: bool = False) -> _Streams | None:
        if not math.isfinite(value.t):
            self._drop("not finite")
            return None
        streams = self._streams.get(value.target, value.t)
        gate = streams.gates.get(type(value))
        if gate is None:
            gate = streams.gates[type(value)] = StampGate(self._parameters.max_time_jump)
        if cause := gate.refusal(value.t, may_repeat):
            self._drop(cause)
            return None
        return streams

    def _drop(self, cause: str) -> Any:
        self._drops[cause] += 1
        return None


def _repeats(scan: Scan, previous: Scan) -> bool:
    """A live radio hardly ever gives the same levels twice running; a cache always does."""
    if len(scan.anchors) < 3 or scan.anchors != previous.anchors:
        return False
    return scan.rssi.tobytes() == previous.rssi.tobytes()
