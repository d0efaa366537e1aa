"""The robot's own pose in the standard forms that the rest of ROS reads."""

from wsn_localization.core.estimates import Pose
from wsn_localization.core.stage import Status
from wsn_localization.nodes.nav2.fitness import missing_motion, pose_status
from wsn_localization.nodes.nav2.map_transform import MapTransform
from wsn_localization.nodes.nav2.seeding import SeedPolicy, as_seed
from wsn_localization.nodes.runtime.base import BaseNode
from wsn_localization.nodes.runtime.inbox import Inbox
from wsn_localization.nodes.runtime.topics import (
    AMCL_POSE,
    INITIAL_POSE,
    LATCHED,
    POSE,
    POSE_ODOMETRY,
)
from wsn_localization.nodes.runtime.transform_listener import TransformListener
from wsn_localization.settings.node_parameters import FrameParameters, Nav2Parameters
from wsn_localization.site.site import Site


class RobotPose:
    """`pose`, `odometry/rssi`, and either map -> odom or, beside AMCL, its `initialpose`."""

    def __init__(
        self, node: BaseNode, inbox: Inbox, listener: TransformListener, site: Site
    ) -> None:
        frames, nav2 = node.declare(FrameParameters), node.declare(Nav2Parameters)
        if nav2.mode != "none":
            _warn_of_turned_maps(node, site)
        self._node, self._frames, self._nav2 = node, frames, nav2
        self._moved_at = node.ros_time()
        self.newest: Pose | None = None
        self.outlets = [
            node.advertise(POSE, frames.global_frame_id),
            node.advertise(POSE_ODOMETRY, frames.global_frame_id, frames.base_frame_id),
        ]
        self._transform: MapTransform | None = None
        self._seeding: SeedPolicy | None = None
        if nav2.mode == "seed":
            self._seeding = seeding = SeedPolicy(nav2)
            self._initial_pose = node.advertise(INITIAL_POSE, frames.global_frame_id)
            inbox.listen(
                AMCL_POSE.name,
                AMCL_POSE.message,
                LATCHED,
                lambda message: seeding.hear_amcl(AMCL_POSE.decode(message)),
            )
        elif frames.tf_broadcast:
            self._transform = MapTransform(node, inbox, listener)

    def publish(self, pose: Pose) -> None:
        self.newest = pose
        for outlet in self.outlets:
            outlet.offer(pose)
        if self._transform:
            self._transform.update(pose)
        if self._seeding and self._seeding.should_seed(pose):
            self._initial_pose.publish(as_seed(pose))

    def note_motion(self) -> None:
        self._moved_at = self._node.ros_time()

    def keep_alive(self) -> None:
        if self._transform:
            self._transform.broadcast_if_due()

    def status(self) -> Status:
        stands_in = self._nav2.mode == "amcl"
        source = self._transform.odometry_source if self._transform else None
        status = pose_status(self.newest, steers=stands_in or bool(source))
        if stands_in and self._seconds_without_motion() > max(self._nav2.odometry_wait, 1.0):
            status.errors.append(missing_motion(self._frames, source))
        if self.newest and not self._node.ros_time():
            status.warnings.append("use_sim_time is true, but nothing has come on /clock")
        if self._seeding:
            status.facts["seeds sent"] = str(self._seeding.seeds)
        return status.merged(self._transform.status()) if self._transform else status

    def _seconds_without_motion(self) -> float:
        """By ROS time, which stands still in a paused simulation, and is zero before one begins."""
        now = self._node.ros_time()
        if not self._moved_at or now < self._moved_at:
            self._moved_at = now
        return now - self._moved_at


def _warn_of_turned_maps(node: BaseNode, site: Site) -> None:
    maps = (site.free_space, *site.floor_maps.values())
    if yaw := next((plan.origin[2] for plan in maps if plan and plan.origin[2]), 0.0):
        node.get_logger().warning(
            f"the origin of the site's map has a yaw of {yaw:g} rad. This package turns the map by "
            "it, but AMCL ignores the yaw, so the two will disagree: save the map with a yaw of 0"
        )
