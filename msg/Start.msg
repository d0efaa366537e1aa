# A target is at rest here. Unlike initialpose, it can name a target, or give no position.

std_msgs/Header header
string target  # empty for the robot itself

uint8 dimensions  # 2 or 3; 0 means "forget where the target is"
geometry_msgs/Point position
float64[9] covariance  # of x, y, z, row by row; all zero means exact

bool has_yaw
float64 yaw
float64 yaw_variance
