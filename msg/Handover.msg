# The one Gaussian that a leader of the variational filter passes to the next.

std_msgs/Header header
string target  # empty for the robot itself

string leader  # the anchor that takes over

float64[] mean  # the filter's state, position first
float64[] covariance  # of the state, row by row
