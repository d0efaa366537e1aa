"""The node for any stage of any method, or for all of a method's stages at once."""

import threading
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from pathlib import Path

from wsn_localization.core.errors import InputError
from wsn_localization.core.estimates import Fix, LevelField, Motion, Pose
from wsn_localization.core.inputs import (
    ImuSample,
    MagneticField,
    OdometrySample,
    Ranges,
    Scan,
    Start,
    Tick,
)
from wsn_localization.core.stage import Stamped, Status, WiredStage
from wsn_localization.core.targets import TargetParameters
from wsn_localization.inertial.parameters import InertialParameters
from wsn_localization.intake.guard import RAW_TYPES, shard_of
from wsn_localization.io.messages.message import Message
from wsn_localization.io.sensors.registry import SENSORS
from wsn_localization.io.site_file import load_site
from wsn_localization.nodes.nav2.robot_pose import RobotPose
from wsn_localization.nodes.runtime.base import BaseNode
from wsn_localization.nodes.runtime.inbox import Inbox, Reader
from wsn_localization.nodes.runtime.respawn import Memory, RespawnParameters
from wsn_localization.nodes.runtime.topics import LATCHED, RELIABLE, RSSI, RSSI_FRAME, TOPIC_OF
from wsn_localization.nodes.runtime.transform_listener import TransformListener
from wsn_localization.nodes.stages.antennas import Antennas, noting_frame
from wsn_localization.nodes.stages.mounting import Mounting
from wsn_localization.nodes.stages.odometry_input import OdometryInput
from wsn_localization.nodes.stages.starts import listen_for_starts
from wsn_localization.pipeline.pipeline import Pipeline, setter_of
from wsn_localization.pipeline.registry import build_stage, parameter_groups, stages_of
from wsn_localization.pipeline.silence import RADIO_SILENCE, Silence
from wsn_localization.pipeline.spec import StageSpec
from wsn_localization.settings.node_parameters import (
    AMCL,
    LOCALIZER,
    FrameParameters,
    GraphParameters,
    InputParameters,
    RenewParameters,
)
from wsn_localization.standalone.site_watch import SiteWatch

_IDLE_WAIT = 0.1
_RADIOS = tuple(sensor.name for sensor in SENSORS if sensor.locates)
_IN_ODOMETRY_FRAME = (Motion, LevelField)


class StageNode(BaseNode):
    """One thread feeds the stage from the inbox; the executor only runs timers and services.

    Hold `lock` to touch `stage` from those.
    """

    uses_callback_groups = True

    def __init__(self, name: str, spec: StageSpec | None = None) -> None:
        super().__init__(name)
        graph, self._frames = self.declare(GraphParameters), self.declare(FrameParameters)
        self._input = self.declare(InputParameters)
        if not graph.site:
            raise InputError(f"{name} needs the parameter site: the file that `wsn-loc fit` wrote")
        settings = self.given_parameters()
        whole = name == LOCALIZER or (name == AMCL and graph.single_process)
        specs = [spec] if spec else stages_of(graph.method, settings)
        specs = specs if spec or whole else [_spec_named(name, specs, graph.method)]
        for group in (group for spec in specs for group in parameter_groups(spec)):
            self.declare(group)
        self.site = load_site(Path(graph.site))
        self.stage: WiredStage = (
            Pipeline(self.site, graph.method, settings)
            if whole
            else build_stage(specs[0], self.site, settings)
        )
        self.lock = threading.Lock()
        self._watch = None
        if self.declare(RenewParameters).scans:
            self._watch = SiteWatch(Path(graph.site), self.site, self.stage, self.lock)
        self.memory = Memory(self.declare(RespawnParameters))
        self.active = True
        self._inbox = Inbox(self, self._input.max_wait)
        self._worker = threading.Thread(target=self._work, name="stage")
        inputs = dict.fromkeys(kind for spec in specs for kind in spec.inputs)
        outputs = dict.fromkeys(kind for spec in specs for kind in spec.outputs)
        self._gives_fixes = not whole and Fix in outputs
        self._connect_inputs([kind for kind in inputs if not whole or kind in (*RAW_TYPES, Tick)])
        self._connect_outputs([*outputs])

    def start(self) -> None:
        self._worker.start()
        if self._watch:
            self._watch.start(self.stopping)
        self.get_logger().info("ready")

    def close(self) -> None:
        if self._worker.is_alive():
            self._worker.join()

    def status(self) -> Status:
        with self.lock:
            status = super().status().merged(self.stage.status())
        status.warnings.extend(sorted(self._inbox.warnings))
        status.warnings.extend(self._radio_warnings())
        if self.robot:
            status = status.merged(self.robot.status())
        if self._watch:
            status = status.merged(self._watch.status())
        if self._mounting:
            status.facts["IMU mounting"] = self._mounting.source
        if self._antennas:
            status.facts |= self._antennas.facts
        if self._odometry:
            status.facts["odometry from"] = self._odometry.source
        return status

    def _radio_warnings(self) -> list[str]:
        """A robot needs only one of the radios, and another node may be the one that reads it."""
        read = [name for name in _RADIOS if name in self.traffic]
        heard = [name for name in read if self.traffic[name].count]
        if not heard:
            others = (self.resolve_topic_name(name) for name in _RADIOS if name not in read)
            expects_rssi = RSSI.name in read and self.site.survey.anchors
            if not expects_rssi or any(map(self.count_publishers, others)):
                return []
        age, name = min((self.traffic[name].age, name) for name in heard or [RSSI.name])
        return [f"no {name} for {age:.0f} s"] if age > RADIO_SILENCE else []

    @cached_property
    def _transforms(self) -> TransformListener:
        return TransformListener(self, self._inbox)

    def _connect_inputs(self, kinds: Sequence[type]) -> None:
        self._mounting = self._find_mounting() if ImuSample in kinds else None
        self._antennas = self._find_antennas(kinds)
        self._odometry = None
        if OdometrySample in kinds and self.declare(InertialParameters).takes_odometry:
            self._odometry = OdometryInput(self._transforms, self._frames)
        self._silence = None
        if Tick in kinds:
            self._silence = Silence(self._input.silence, self.declare(TargetParameters))
        if Start in kinds:
            starts = listen_for_starts(self, self._inbox, self.memory, self.site.dimensions)
            self.stage.process(starts)
        for kind in kinds:
            if kind not in (Start, Tick):
                topic = TOPIC_OF[kind]
                qos = RELIABLE if self._input.reliable else topic.subscription_qos
                gather = self._input.gather if topic.raw else 0.0
                self._inbox.listen(
                    topic.name, topic.message, qos, self._reader(kind), raw=topic.raw, gather=gather
                )
        if self._odometry:  # after the topic, which has the first word in each batch
            self._transforms.read_moving(self._odometry.read_tf, self._input.gather)

    def _reader(self, kind: type) -> Reader:
        decode: Callable[[Message], Stamped] = TOPIC_OF[kind].decode
        if self._odometry and kind is OdometrySample:
            return self._odometry.read_topic
        if self._antennas and kind in (Scan, Ranges):
            measurement = Fix if kind is Scan else Ranges
            return noting_frame(TOPIC_OF[kind], partial(self._antennas.note, measurement))
        if kind is Scan and self._gives_fixes:
            return noting_frame(RSSI, self.advertise(RSSI_FRAME, qos=LATCHED).publish)
        if self._mounting and kind in (ImuSample, MagneticField):
            return self._mounting.reader(TOPIC_OF[kind])
        if kind in RAW_TYPES:  # the intake checks these
            return decode
        targets, dimensions = self.declare(TargetParameters), self.site.dimensions

        def read(message: Message) -> Stamped | None:
            if targets.shards > 1 and shard_of(message.target, targets.shards) != targets.shard:
                return None
            if getattr(message, "dimensions", 0) not in (0, dimensions):
                raise InputError("other dimensions than the site")
            return decode(message)

        return read

    def _find_mounting(self) -> Mounting | None:
        if any(self.given_parameters().get("inertial.mounting_rpy", ())):
            return None
        setter = setter_of(self.stage, "set_mounting")
        return Mounting(self._transforms, self._frames.base_frame_id, setter) if setter else None

    def _find_antennas(self, kinds: Sequence[type]) -> Antennas | None:
        setter = setter_of(self.stage, "set_antenna")
        if not setter or any(self.given_parameters().get("fusion.antenna", ())):
            return None
        antennas = Antennas(self._transforms, self._frames.base_frame_id, setter)
        if Fix in kinds:
            self._inbox.listen(
                RSSI_FRAME.name,
                RSSI_FRAME.message,
                LATCHED,
                lambda header: antennas.note(Fix, RSSI_FRAME.decode(header)),
                may_shed=False,
            )
        return antennas

    def _connect_outputs(self, kinds: Sequence[type]) -> None:
        world, odom = self._frames.global_frame_id, self._frames.odom_frame_id
        self._outlets = {
            kind: self.advertise(TOPIC_OF[kind], odom if kind in _IN_ODOMETRY_FRAME else world)
            for kind in kinds
        }
        self.robot: RobotPose | None = None
        if Pose in kinds:
            self.robot = RobotPose(self, self._inbox, self._transforms, self.site)

    def _work(self) -> None:
        step, publish = self.guarded(self._step), self.guarded(self._publish)
        while not self.stopping.is_set():
            outputs = step(_IDLE_WAIT) or ()
            if self.active:
                for output in outputs:
                    publish(output)

    def _step(self, timeout: float) -> list[Stamped]:
        if self.robot and self.active:
            self.robot.keep_alive()
        self._inbox.wait(timeout)
        with self.lock:
            values = self._inbox.take()
            outputs = list(self.stage.process(values)) if values else []
            if self.robot and any(type(v) is Motion and not v.target for v in (*values, *outputs)):
                self.robot.note_motion()
            if self._silence:
                now = self.ros_time()
                self._silence.note(outputs, now)
                if ticks := self._silence.ticks(now):
                    outputs += self.stage.process(ticks)
        return outputs

    def _publish(self, output: Stamped) -> None:
        if self.robot and type(output) is Pose and not output.target:
            self.robot.publish(output)
        self._outlets[type(output)].offer(output)


def _spec_named(name: str, specs: list[StageSpec], method: str) -> StageSpec:
    for spec in specs:
        if spec.node == name or (name == AMCL and Pose in spec.outputs):
            return spec
    names = ", ".join(spec.node for spec in specs)
    raise InputError(f"method {method} has no node {name!r}; it has {names}")
