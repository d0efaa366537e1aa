# Signal strengths: a whole scan, or a single packet.
# A scan whose target is an anchor's name holds what that anchor heard of the others.

std_msgs/Header header
string target  # empty for the robot itself

string[] anchors
float32[] rssi  # dBm, one for each anchor
float32[] age  # seconds by which each reading is older than the stamp; empty if unknown
