# Distances to anchors, from UWB or WiFi RTT. Several messages may share a stamp.

std_msgs/Header header
string target  # empty for the robot itself

string[] anchors
float32[] ranges  # metres, one for each anchor; those of WiFi RTT can be negative
float32[] deviation  # the device's own standard deviation of each, in metres; empty or 0 if unknown
