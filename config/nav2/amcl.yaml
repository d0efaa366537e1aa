# The stand-in's parameters, under AMCL's names:
#   ros2 launch wsn_localization nav2.launch.py site:=site.npz params_file:=amcl.yaml
/**:
  ros__parameters:
    global_frame_id: map
    odom_frame_id: odom
    base_frame_id: base_link
    tf_broadcast: true
    transform_tolerance: 1.0
    set_initial_pose: false
    initial_pose: {x: 0.0, y: 0.0, z: 0.0, yaw: 0.0}
