"""A robot's parameter file for all of Nav2."""

NAV2_PARAMS = """
/**:
  ros__parameters:
    robot_radius: 0.2
amcl:
  ros__parameters:
    alpha1: 0.2
    base_frame_id: base_footprint
    odom_frame_id: wheels
    laser_model_type: likelihood_field
    transform_tolerance: 0.5
    set_initial_pose: true
    initial_pose: {x: 20, y: 11, yaw: 1.0}
collision_monitor:
  ros__parameters:
    base_frame_id: bumper
    transform_tolerance: 0.2
    polygons: [Stop]
    Stop: {type: circle, radius: 0.3}
local_costmap:
  local_costmap:
    ros__parameters:
      use_sim_time: true
      transform_tolerance: 0.3
"""
IGNORED = "alpha1, laser_model_type, robot_radius"


def nav2_file(folder):
    (folder / "nav2_params.yaml").write_text(NAV2_PARAMS)
    return folder / "nav2_params.yaml"
