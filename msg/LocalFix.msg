# A cluster head's own estimate.

std_msgs/Header header
string target  # empty for the robot itself

int32 head
float64 head_rssi  # how strongly this head hears the target, dBm

uint8 dimensions  # 2 or 3
geometry_msgs/Point position
float64[9] covariance  # of x, y, z, row by row

bool has_floor
int32 floor
