# The magnetic field in the motion frame (see Motion), as a mean over the duration that ends at the
# stamp.

std_msgs/Header header
string target  # empty for the robot itself

float64 duration  # seconds
geometry_msgs/Vector3 field  # tesla
float64 yaw  # the body's heading in the motion frame, with which a hard-iron offset turns
