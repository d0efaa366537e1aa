# An axis-aligned box that holds the target, stamped like the estimate that it belongs to.

std_msgs/Header header
string target  # empty for the robot itself

uint8 dimensions  # 2 or 3
geometry_msgs/Point low
geometry_msgs/Point high
float64 coverage  # the share of the time that it is meant to hold the truth; 0 promises nothing

bool has_floor
int32 floor

# The two boxes that it was made from, where the method has them.
bool has_fingerprint
geometry_msgs/Point fingerprint_low
geometry_msgs/Point fingerprint_high

bool has_motion
geometry_msgs/Point motion_low
geometry_msgs/Point motion_high
