# robot_localization's ekf_node as the source of map -> odom, with this package as its absolute
# position. Run this package so that it neither broadcasts that transform nor uses the odometry
# that the filter fuses as well:
#   wsn-loc run site.npz --profile tag --set tf_broadcast=false
#   ros2 run robot_localization ekf_node --ros-args --params-file robot_localization.yaml
# The heading below is that node's own name. ROS silently ignores the section if you rename the
# node or give it a namespace, so change the heading with it.
ekf_filter_node:
  ros__parameters:
    frequency: 30.0
    two_d_mode: true
    publish_tf: true
    map_frame: map
    odom_frame: odom
    base_link_frame: base_link
    world_frame: map
    # A scan is stamped when it was heard, which may be seconds before it arrives.
    smooth_lagged_data: true
    history_length: 5.0

    # Each config is x, y, z, roll, pitch, yaw, their six rates, and three accelerations.
    odom0: odom
    odom0_config: [false, false, false, false, false, false,
                   true, true, false, false, false, true,
                   false, false, false]

    odom1: odometry/rssi
    odom1_config: [true, true, false, false, false, false,
                   false, false, false, false, false, false,
                   false, false, false]
    odom1_differential: false
