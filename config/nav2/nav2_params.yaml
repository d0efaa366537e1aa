# What is worth changing in Nav2's own parameter file when this package stands in for AMCL.
# Merge these into that file. Its amcl section can stay as it is.

controller_server:
  ros__parameters:
    general_goal_checker:
      plugin: nav2_controller::SimpleGoalChecker
      stateful: true
      # The stock 0.25 m is finer than RSSI can give, though UWB ranges can. Use about twice
      # the error that `fit` prints.
      xy_goal_tolerance: 1.5
      yaw_goal_tolerance: 0.5

global_costmap:
  global_costmap:
    ros__parameters:
      global_frame: map
      robot_base_frame: base_link
      # No obstacle layer: laser hits placed by an RSSI pose would smear across doorways.
      plugins: [static_layer, inflation_layer]

local_costmap:
  local_costmap:
    ros__parameters:
      global_frame: odom  # obstacles are avoided in the smooth frame
      robot_base_frame: base_link
