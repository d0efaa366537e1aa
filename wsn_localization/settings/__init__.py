"""A user's parameters, checked against every group that the stages, devices and nodes declare."""
