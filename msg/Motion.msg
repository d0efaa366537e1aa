# Movement over the duration that ends at the stamp.
# Vectors are in the motion frame: z is up, and its heading in the map is fixed but unknown.

std_msgs/Header header
string target  # empty for the robot itself

string SOURCE_IMU="imu"
string SOURCE_ODOMETRY="odometry"
string SOURCE_STEPS="steps"
string source

float64 duration  # seconds

# From odometry and steps, the displacement is the whole movement. From an IMU it is the part due
# to acceleration alone: x' = x + v * duration + displacement, and v' = v + velocity_change.
geometry_msgs/Vector3 displacement
geometry_msgs/Vector3 velocity_change

float64 yaw  # the body's heading in the motion frame
float64 yaw_change
bool absolute_yaw  # the yaw is the sensor's own orientation, which may be referred to east

# For each axis: the variance of displacement, its covariance with velocity_change, and the
# variance of velocity_change.
float64[3] noise
# A constant error e in the acceleration moves the displacement by e * position_gain.
float64 position_gain

bool stationary
