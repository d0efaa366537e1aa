# The places where a target may be, as weighted Gaussians. It goes with the Estimate of its stamp.

std_msgs/Header header
string target  # empty for the robot itself

uint8 dimensions  # 2 or 3
float64[] mixture_weights
float64[] mixture_means  # x, y, z for each weight
float64[] mixture_covariances  # nine numbers for each weight, row by row
int32[] floors  # one for each weight; empty on a site without floors
