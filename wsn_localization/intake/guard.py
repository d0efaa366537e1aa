"""Stands before a stage, so that it only ever sees clean readings in time order."""

import math
import zlib
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from statistics import median
from typing import cast, get_args

from wsn_localization.core.errors import InputError
from wsn_localization.core.inputs import Input, PerAnchor, Ranges, Scan, Start
from wsn_localization.core.limits import MAX_NAME_LENGTH
from wsn_localization.core.names import Spellings, canonical_anchor
from wsn_localization.core.parameters import Settings
from wsn_localization.core.stage import Stamped, Status, Swap, WiredStage, site_swap
from wsn_localization.core.targets import TargetParameters, TargetTable
from wsn_localization.intake.clocks import TRANSIT, ReceiverClocks
from wsn_localization.intake.newcomers import Newcomers
from wsn_localization.intake.packets import PacketGatherer
from wsn_localization.intake.parameters import IntakeParameters
from wsn_localization.intake.range_units import UnitWatch, in_metres
from wsn_localization.intake.scans import ScanCleaner, known_anchors
from wsn_localization.intake.stamps import StampGate
from wsn_localization.site.site import Site

RAW_TYPES = frozenset(get_args(Input))
_MOST_NAMED = 10


def shard_of(target: str, shards: int) -> int:
    """The same on every host, which Python's own hash is not."""
    return zlib.crc32(target.encode(errors="replace")) % shards


@dataclass(slots=True)
class _Streams:
    """What is kept for one target. Each type of input has its own stamps."""

    gatherer: PacketGatherer
    gates: dict[type, StampGate] = field(default_factory=dict)
    clocks: dict[type, ReceiverClocks] = field(default_factory=dict)
    previous: Scan | None = None


class Guarded:
    """Drops and counts what is broken, mends stamps, and gathers packets into scans."""

    def __init__(
        self,
        stage: WiredStage,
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
        self._spellings, self._newcomers = Spellings(), Newcomers(self._anchors)
        self._units = UnitWatch(site)
        self._twins: dict[str, str] = {}

    def process(self, values: Sequence[Stamped]) -> Sequence[Stamped]:
        checked = (self._admit(cast(Input, v)) if type(v) in RAW_TYPES else v for v in values)
        admitted = [value for value in checked if value is not None]
        return self.stage.process(admitted) if admitted else []

    def status(self) -> Status:
        facts = {"stale scans": str(self._stale_scans)} if self._stale_scans else {}
        warnings = self._clock_warnings() + self._units.warnings()
        warnings += [
            f"{first!r} and {name!r} may be one target, but are followed as two"
            for name, first in self._twins.items()
        ]
        own = Status(self._drops.copy(), warnings, facts).merged(self._newcomers.status())
        return own.merged(self.stage.status())

    def swap_to(self, site: Site) -> Swap | None:
        if (inner := site_swap(self.stage, site)) is None:
            return None
        anchors = known_anchors(site)

        def swap() -> None:
            self._anchors, self._cleaner = anchors, ScanCleaner(anchors, self._drops)
            self._newcomers = Newcomers(anchors)
            inner()

        return swap

    def _admit(self, value: Input) -> Stamped | None:
        target, shards = value.target, self._targets.shards
        if len(target) > MAX_NAME_LENGTH:
            return self._drop("target name too long")
        if type(value) is Scan and target and canonical_anchor(target) in self._anchors:
            survey = self._cleaner.clean(value) if self._hears_anchors else None
            return survey and replace(survey, target=canonical_anchor(target))
        if shards > 1 and shard_of(target, shards) != self._targets.shard:
            return None
        if type(value) is not Start and not math.isfinite(value.t):
            return self._drop("not finite")
        if type(value) is Ranges:
            self._units.note(value := in_metres(value, self._parameters.range_unit))
        if hasattr(value, "anchors"):
            return self._admit_readings(cast(PerAnchor, value))
        if cause := value.fault():
            return self._drop(cause)
        if type(value) is Start:
            return value
        cause = self._state_of(value)[1].refusal(value.t)
        return self._drop(cause) if cause else value

    def _admit_readings(self, raw: PerAnchor) -> Stamped | None:
        """Unknown anchors go first, so that they have no bearing on what follows."""
        if type(raw) is Scan:
            self._newcomers.note(raw)
        if (value := self._cleaner.clean(raw)) is None:
            return None
        streams, gate = self._state_of(value)
        if len(value.anchors) == 1 and value.t:
            if (clocks := streams.clocks.get(type(value))) is None:
                clocks = streams.clocks[type(value)] = ReceiverClocks()
            value.t = clocks.corrected(value.anchors[0], value.t)
        if isinstance(value, Scan):
            return self._admit_scan(value, streams, gate)
        if cause := gate.refusal(value.t, TRANSIT):
            return self._drop(cause)
        value.t = gate.newest
        return value

    def _admit_scan(self, scan: Scan, streams: _Streams, gate: StampGate) -> Scan | None:
        previous = streams.previous
        is_packet = len(scan.anchors) == 1
        if not is_packet and scan.t <= gate.newest and previous is not None:
            # Packets that happen to share a stamp, and not a scan that was sent twice.
            is_other = set(scan.anchors).isdisjoint(previous.anchors)
            is_packet = is_other or streams.gatherer.expects_packets(scan.t)
        if cause := gate.refusal(scan.t, self._targets.max_lag if is_packet else None):
            return self._drop(cause)
        streams.previous = scan
        scan.stale = previous is not None and _repeats(scan, previous)
        self._stale_scans += scan.stale
        return streams.gatherer.add(scan, is_packet)

    def _state_of(self, value: Stamped) -> tuple[_Streams, StampGate]:
        streams = self._streams.get(value.target, value.t)
        if (gate := streams.gates.get(type(value))) is None:
            gate = streams.gates[type(value)] = StampGate(self._parameters.max_time_jump)
            first = self._spellings.first(value.target)
            if first != value.target and len(self._twins) < _MOST_NAMED:
                self._twins[value.target] = first
        return streams, gate

    def _clock_warnings(self) -> list[str]:
        offsets: defaultdict[str, list[float]] = defaultdict(list)
        for streams in self._streams.states():
            for clocks in streams.clocks.values():
                for receiver, offset in clocks.offsets.items():
                    offsets[receiver].append(offset)
        usual = {receiver: median(offsets[receiver]) for receiver in sorted(offsets)[:_MOST_NAMED]}
        return [
            f"the clock of receiver {receiver} is {abs(offset):.1f} s "
            f"{'fast' if offset > 0 else 'slow'}; its stamps are corrected"
            for receiver, offset in usual.items()
        ]

    def _drop(self, cause: str) -> Scan | None:
        self._drops[cause] += 1
        return None


def _repeats(scan: Scan, previous: Scan) -> bool:
    """A live radio hardly ever gives the same levels twice running; a cache always does."""
    if len(scan.anchors) < 3 or scan.anchors != previous.anchors:
        return False
    return scan.rssi.tobytes() == previous.rssi.tobytes()
