"""A ROS 1 bag, as the messages that ROS 2 would have recorded."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np
from rosbags.interfaces import Connection, Nodetype
from rosbags.rosbag1 import Reader, ReaderError
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from wsn_localization.core.errors import InputError
from wsn_localization.io.bags import types
from wsn_localization.io.bags.salvage import Message, Topic
from wsn_localization.io.messages.foreign import FOREIGN_TYPES
from wsn_localization.io.tables.headers import fold


class Ros1File:
    def __init__(self, path: Path) -> None:
        self._path = path
        try:
            with Reader(path) as reader:
                links = [link for link in reader.connections if link.msgcount]
        except ReaderError as error:
            raise InputError(
                f"{path}: can't be read as a ROS 1 bag: {error} If the recording was interrupted, "
                "`rosbag reindex` mends it"
            ) from None
        self.topics = [
            Topic(link.id, "/" + link.topic.lstrip("/"), _kind(link), "cdr") for link in links
        ]

    def messages(self, topics: Collection[Topic]) -> Iterator[Message]:
        wanted = {topic.id: topic for topic in topics}
        with Reader(self._path) as reader:
            links = [link for link in reader.connections if link.id in wanted]
            stores = {link.id: _own_types(link) for link in links if link.msgtype in FOREIGN_TYPES}
            for link, received, raw in reader.messages(links):
                topic, data = wanted[link.id], b""
                with suppress(Exception):  # it is then counted as a damaged message
                    if link.id in stores:
                        data = _by_name(stores[link.id].deserialize_ros1(raw, topic.type), topic)
                    else:
                        data = bytes(types.typestore().ros1_to_cdr(raw, topic.type))
                yield topic, received, data


def _kind(link: Connection) -> str:
    return types.TRANSFORMS if link.msgtype == "tf/msg/tfMessage" else link.msgtype


def _own_types(link: Connection) -> Typestore:
    store = get_typestore(Stores.ROS1_NOETIC)
    defined = get_types_from_msg(link.msgdef.data, link.msgtype)
    store.register({name: kind for name, kind in defined.items() if name not in store.types})
    return store


def _by_name(message: object, topic: Topic) -> bytes:
    """Other packages changed their messages for ROS 2: anchorId is anchor_id, and may be signed."""
    store, names = types.foreign_typestore(), {fold(name): name for name in dir(message)}
    fields = {}
    for name, field in store.fielddefs[topic.type][1]:
        value = getattr(message, names[fold(name)])
        is_number = field[0] == Nodetype.BASE and field[1][0] != "string"
        fields[name] = np.array(value).astype(str(field[1][0])).item() if is_number else value
    return bytes(store.serialize_cdr(store.types[topic.type](**fields), topic.type))
