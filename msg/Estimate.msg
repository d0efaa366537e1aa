# The fused estimate of one target.

std_msgs/Header header
string target  # empty for the robot itself

uint8 dimensions  # 2 or 3
geometry_msgs/Point position
float64[9] covariance  # of x, y, z, row by row

bool has_floor
int32 floor

bool has_yaw
float64 yaw
float64 yaw_variance  # negative if unknown

bool has_velocity
geometry_msgs/Vector3 velocity  # in the header's frame

bool lost  # the readings contradict the estimate, or there have been none for long
