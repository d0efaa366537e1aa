"""The robot's odometry as AMCL takes it: odom -> base on /tf, through any links in between."""

import cmath
import math
from collections.abc import Sequence

from wsn_localization.core.arrays import Array
from wsn_localization.core.errors import InputError
from wsn_localization.core.inputs import OdometrySample
from wsn_localization.io.messages import wire
from wsn_localization.io.messages.transforms import UNUSABLE, Link, TransformTree

_IDENTITY = (0.0, 0.0, 0.0), (0.0, 0.0, 0.0, 1.0)


class TfOdometry:
    """Adds to the tree the moving links that lie above the base frame."""

    def __init__(self, tree: TransformTree, odom: str, base: str) -> None:
        self._tree, self._odom, self._base = tree, odom.lstrip("/"), base.lstrip("/")
        self._stamp: float | None = None
        self.watch()

    @property
    def top(self) -> str:
        """The odometry frame if it is above the base frame, and else the root of their tree."""
        links = self._links()
        return links[-1].parent if links else self._base

    def watch(self) -> None:
        """Notes which frames matter. Call it when anyone else has changed the tree."""
        moving = (link for link in self._links() if link.t is not None)
        names = {self._odom, self.top, *(x.child for x in moving if x.parent != self._odom)}
        self._names = [name.encode() for name in names]

    def of_base(self, data: bytes) -> OdometrySample:
        """The base's pose from a nav_msgs/Odometry, which may be that of a camera or an axle."""
        sample, child = wire.odometry_from(data), wire.odometry_child(data)
        base = None if child == self._base else self._tree.matrix(child, self._base, rigid=True)
        if base is None:
            return sample
        mount = planar_sample(0.0, base)
        arm = cmath.rect(1, sample.yaw) * complex(mount.x, mount.y)
        x, y = sample.x + arm.real, sample.y + arm.imag
        return OdometrySample(sample.t, x, y, sample.yaw + mount.yaw)

    def read(self, data: bytes) -> OdometrySample | None:
        """The new sample in a message of /tf, if it brings one."""
        # Most of a robot's transforms, such as those of its wheels, are not worth unpacking.
        if not any(name in data for name in self._names):
            return None
        links = wire.links_from(data)
        own = [link for link in links if link.child != self._odom]
        if not own or is_stand_in(links):
            return None
        if self._tree.add_links(own):
            raise InputError(UNUSABLE)
        self.watch()
        return self.newest()

    def newest(self) -> OdometrySample | None:
        """The tree's sample, unless it has been given already."""
        stamps = [link.t for link in self._links() if link.t is not None]
        if not stamps or stamps[-1] == self._stamp or self.top != self._odom:
            return None
        self._stamp, base = stamps[-1], self._tree.matrix(self._odom, self._base)
        return None if base is None else planar_sample(stamps[-1], base)

    def _links(self) -> list[Link]:
        """From the base frame up, as far as the odometry frame."""
        links = self._tree.links_above(self._base)
        children = [link.child for link in links]
        return links[: children.index(self._odom)] if self._odom in children else links


def is_stand_in(links: Sequence[Link]) -> bool:
    """Whether this is what the localizer sends for a rig with no odometry: an exact identity down
    to the odometry frame, and below it the estimate. Taken for motion, that would feed back."""
    if len(links) != 2:
        return False
    upper, lower = links
    at_origin = [(link.translation, link.rotation) == _IDENTITY for link in links]
    return at_origin == [True, False] and (upper.child, upper.t) == (lower.parent, lower.t)


def planar_sample(t: float, matrix: Array) -> OdometrySample:
    (cos, _, _, x), (sin, _, _, y) = matrix[:2].tolist()
    return OdometrySample(t, x, y, math.atan2(sin, cos))
