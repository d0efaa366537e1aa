"""A client that treats one node as nav2_lifecycle_manager and bondcpp do, by their source."""

import time

from bond.msg import Status
from lifecycle_msgs.msg import State, Transition
from lifecycle_msgs.srv import ChangeState, GetState
from std_srvs.srv import Trigger

GOALS = {
    Transition.TRANSITION_CONFIGURE: State.PRIMARY_STATE_INACTIVE,
    Transition.TRANSITION_ACTIVATE: State.PRIMARY_STATE_ACTIVE,
    Transition.TRANSITION_DEACTIVATE: State.PRIMARY_STATE_INACTIVE,
    Transition.TRANSITION_CLEANUP: State.PRIMARY_STATE_UNCONFIGURED,
}
BOND_TIMEOUT = 4.0


def change_state(live, node, transition=0, label=""):
    request = ChangeState.Request(transition=Transition(id=transition, label=label))
    return live.call(ChangeState, f"{node}/change_state", request).success


def state_of(live, node):
    return live.call(GetState, f"{node}/get_state").current_state


class Sister:
    """The manager's side of a bond. It hears only the first instance that speaks to it."""

    def __init__(self, name):
        self.name, self.instance, self.heard_at, self.has_left = name, None, None, False

    def hear(self, status):
        if status.id == self.name and self.instance in (None, status.instance_id):
            self.instance, self.heard_at = status.instance_id, time.monotonic()
            self.has_left |= not status.active

    def is_broken(self):
        return self.has_left or time.monotonic() - self.heard_at > BOND_TIMEOUT


class LifecycleManager:
    def __init__(self, live, node="amcl", namespace="", bonds=True):
        self._live, self._name, self._bonds = live, node, bonds
        self._node, self.bond = f"{namespace}/{node}", None
        # Only the name of this service matters here, and its type belongs to Nav2.
        service = f"{namespace}/lifecycle_manager_localization/manage_nodes"
        live.node.create_service(Trigger, service, lambda _, response: response)
        live.node.create_subscription(Status, f"{namespace}/bond", self._hear, 100)

    def startup(self):
        steps = Transition.TRANSITION_CONFIGURE, Transition.TRANSITION_ACTIVATE
        return all(map(self.change, steps))

    def hard_reset(self):
        """What follows a broken bond. It goes on after a failure, and gives both results."""
        steps = Transition.TRANSITION_DEACTIVATE, Transition.TRANSITION_CLEANUP
        results, self.bond = [self.change(step) for step in steps], None
        return results

    def change(self, transition):
        live, node = self._live, self._node
        if not change_state(live, node, transition) or state_of(live, node).id != GOALS[transition]:
            return False
        if transition == Transition.TRANSITION_ACTIVATE and self._bonds:
            self.bond = Sister(self._name)
            live.until(lambda: self.bond.instance, "the bond to form")
        return True

    def _hear(self, status):
        if bond := self.bond:
            bond.hear(status)
