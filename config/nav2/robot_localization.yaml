# robot_localization's ekf_node as the source of map -> odom, with this package as its absolute
# position. Run this package so that it neither broadcasts that transform nor uses the odometry
# that the filter fuses as well:
#   wsn-loc run site.npz --profile tag --set tf_broadcast=false \
#     --remap odom:=unused_odom --remap imu:=unused_imu
# The name is the one that ekf_node and its ekf.launch.py have; /**/ lets it be in any namespace.
/**/ekf_filter_node:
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
