# The zone that holds the target, stamped like the estimate that it belongs to.

std_msgs/Header header
string target  # empty for the robot itself

string UNKNOWN="unknown"
string zone  # the decision, or UNKNOWN

# Every candidate, from the most to the least likely.
string[] candidates
float64[] masses
float64[] beliefs
float64[] plausibilities

float64 conflict  # the mass on which the sources of evidence disagree
