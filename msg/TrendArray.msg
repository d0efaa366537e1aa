# Reports of binary sensors.

std_msgs/Header header
string target  # empty for the robot itself

string[] anchors
bool[] approaching  # for each anchor: the target is coming closer to it
