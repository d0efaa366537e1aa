"""The robot's own pose in the standard forms that the rest of ROS reads."""

from wsn_localization.core.estimates import Pose
from wsn_localization.core.stage import Status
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
        self._node = node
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

    def keep_alive(self) -> None:
        if self._transform:
            self._transform.broadcast_if_due()

    def status(self) -> Status:
        pose = self.newest
        facts = {"robot": "waiting" if pose is None else "lost" if pose.lost else "tracking"}
        warnings = []
        if pose and not self._node.ros_time():
            warnings.append("use_sim_time is true, but nothing has come on /clock")
        if self._transform:
            warnings += self._transform.warnings
            facts["odometry frame from"] = self._transform.odometry_source
        if self._seeding:
            facts["seeds sent"] = str(self._seeding.seeds)
        return Status(warnings=warnings, facts=facts)


def _warn_of_turned_maps(node: BaseNode, site: Site) -> None:
    maps = (site.free_space, *site.floor_maps.values())
    if yaw := next((plan.origin[2] for plan in maps if plan and plan.origin[2]), 0.0):
        node.get_logger().warning(
            f"the origin of the site's map has a yaw of {yaw:g} rad. This package turns the map by "
            "it, but AMCL ignores the yaw, so the two will disagree: save the map with a yaw of 0"
        )
