# What one scan says by itself.

std_msgs/Header header
string target  # empty for the robot itself

uint8 dimensions  # 2 or 3; 0 on a site that has rooms and no positions
geometry_msgs/Point position
float64[9] covariance  # of x, y, z, row by row
float64 lag  # cached readings describe where the target was this many seconds before the stamp

bool has_floor
int32 floor

bool has_bounds
geometry_msgs/Point low
geometry_msgs/Point high

# The same evidence as weighted Gaussians; empty where one Gaussian says it all.
float64[] mixture_weights
float64[] mixture_means  # x, y, z for each weight
float64[] mixture_covariances  # nine numbers for each weight

string[] zones
float64[] zone_masses

# The readings behind the fix, as in RssiArray; empty if they are not passed on.
string[] anchors
float64[] rssi
float64[] age

bool stale  # not to be fused: it only repeats the scan before, or its cluster head is dead
