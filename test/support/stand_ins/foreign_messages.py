"""Other packages' messages: their fields, an example, and the reading that it stands for."""

from rosbags.rosbag2 import Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

CONNECTION, RANGING = "wireless_msgs/msg/Connection", "gtec_msgs/msg/Ranging"
SENSOR_UWB = "px4_msgs/msg/SensorUwb"
_FIELDS = {
    CONNECTION: "float32 bitrate,int16 txpower,string link_quality_raw,float32 link_quality,"
    "int16 signal_level,int16 noise_level,string essid,string bssid,float64 frequency",
    RANGING: "int16 anchor_id,int16 tag_id,int32 range,int32 seq,float64 rss,"
    "float64 error_estimation",
    SENSOR_UWB: "uint64 timestamp,uint32 sessionid,uint32 time_offset,uint32 counter,uint16 mac,"
    "uint16 mac_dest,uint16 status,uint8 nlos,float32 distance,float32 aoa_azimuth_dev",
}
# The type, the fields that are set, and the topic, anchor and value that come of them.
EXAMPLES = [
    (CONNECTION, {"bssid": "AP", "essid": "depot", "signal_level": -61}, ("rssi", "AP", -61.0)),
    (RANGING, {"anchor_id": 3, "tag_id": 1, "range": 4250}, ("ranges", "3", 4.25)),
    (SENSOR_UWB, {"mac": 1, "mac_dest": 2577, "distance": 2.5}, ("ranges", "2577", 2.5)),
]


def write_foreign_bag(path, kind, messages):
    """A message a second from 100 s on, each given by the fields that are not zero."""
    store, fields = get_typestore(Stores.EMPTY), _FIELDS[kind].split(",")
    store.register(get_types_from_msg("\n".join(fields), kind))
    blank = {name: "" if form == "string" else 0 for form, name in map(str.split, fields)}
    with Writer(path, version=8) as writer:
        link = writer.add_connection("/driver/out", kind, typestore=store)
        for second, given in enumerate(messages, 100):
            message = store.types[kind](**blank | given)
            writer.write(link, second * 10**9, store.serialize_cdr(message, kind))
    return path


def summary(reading):
    """Its only anchor and its only value."""
    return *reading.anchors, *reading.columns()[0].tolist()
