# The surveyor was here at the stamp. Marks make a recording a walk, from which a site is learned.

std_msgs/Header header

uint8 dimensions  # 2 or 3; 0 where only the room is known
geometry_msgs/Point position

bool has_floor
int32 floor

string zone  # empty if not given
