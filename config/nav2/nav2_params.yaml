# What to change in Nav2's own parameter file when this package stands in for AMCL.
# Merge these into that file; they are not for this package's nodes, whose file is amcl.yaml.

# Only if Nav2's lifecycle manager is to start `amcl` (launch it with autostart:=false).
lifecycle_manager_localization:
  ros__parameters:
    autostart: true
    node_names: [map_server, amcl]
    bond_timeout: 0.0  # the stand-in keeps no bond

controller_server:
  ros__parameters:
    general_goal_checker:
      plugin: nav2_controller::SimpleGoalChecker
      stateful: true
      # The stock 0.25 m is finer than RSSI can give. Use about twice the error that `fit` prints.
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
