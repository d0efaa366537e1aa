# What has been released. Each parameter has a value that it must go on accepting.
flags:
  fit: --anchors --zones --map -o --output --dimensions --remap --column --anchor-columns --ignore-columns
    --positive-rssi --not-heard --time-unit --date-order --length-unit --origin --encoding
  locate: -o --output --method --profile --set --column --anchor-columns --ignore-columns --positive-rssi
    --not-heard --time-unit --date-order --length-unit --origin --encoding
  track: -o --output --method --profile --set --start --remap --column --anchor-columns --ignore-columns
    --positive-rssi --not-heard --time-unit --date-order --length-unit --origin --encoding
  evaluate: --json --report --tum --site --map --skip --remap --column --anchor-columns --ignore-columns
    --positive-rssi --not-heard --time-unit --date-order --length-unit --origin --encoding
  simulate: -o --output --seed --duration --set
  learn: --anchors --site --zones --map -o --output --profile --set --remap --column --anchor-columns
    --ignore-columns --positive-rssi --not-heard --time-unit --date-order --length-unit --origin
    --encoding
  reproduce: --list --trials --seed -o --output
  run: --method --profile --set --start --nav2 --single-process --markers --seed-amcl --learn
    --use-sim-time --namespace --only --remap
  demo: --scenario --duration --rate --method --output --nav2 --single-process --markers
  record: -o --output --storage --topic --use-sim-time --remap --duration --namespace --ros-args
  play: --rate --clock --loop --no-wait --wait-for --remap --namespace --ros-args --column --anchor-columns
    --ignore-columns --positive-rssi --not-heard --time-unit --date-order --length-unit --origin
    --encoding
  survey: -o --output --pose --room --floor --scans --target --map --remap --duration --namespace
    --ros-args
nodes of methods:
  auto: fingerprint inertial kalman_fusion interval_fusion zoning
  wknn: fingerprint interval_fusion zoning
  inertial: fingerprint inertial kalman_fusion interval_fusion zoning
  wknn-kalman: fingerprint inertial kalman_fusion interval_fusion zoning
  wknn-interval: fingerprint inertial interval_fusion zoning
  clusters: cluster_head_0 cluster_head_1 cluster_head_2 cluster_head_3 inertial kalman_fusion
    interval_fusion zoning
  set-inversion: fingerprint interval_fusion zoning
  grid: grid_filter interval_fusion zoning
  variational: variational_filter interval_fusion zoning
  binary: binary_tracker interval_fusion zoning
other nodes: amcl simulator visualizer wifi_scanner ble_scanner learner
launch arguments:
  robot: site namespace use_sim_time params_file rviz profile method nav2 single_process only
    learn
  nav2: autostart
  replay: bag rate loop
  simulation: scenario duration rate
topics:
  rssi: RssiArray
  trends: TrendArray
  imu: Imu
  odom: Odometry
  start: Start
  fix: Fix
  local_fix: LocalFix
  handover: Handover
  motion: Motion
  estimate: Estimate
  box: Box
  zone: Zone
  pose: PoseWithCovarianceStamped
  initialpose: PoseWithCovarianceStamped
  amcl_pose: PoseWithCovarianceStamped
  odometry/rssi: Odometry
  ground_truth: PoseStamped
messages:
  Box: header:std_msgs/Header target:string dimensions:uint8 low:geometry_msgs/Point high:geometry_msgs/Point
    coverage:double has_floor:boolean floor:int32 has_fingerprint:boolean fingerprint_low:geometry_msgs/Point
    fingerprint_high:geometry_msgs/Point has_motion:boolean motion_low:geometry_msgs/Point motion_high:geometry_msgs/Point
  Estimate: header:std_msgs/Header target:string dimensions:uint8 position:geometry_msgs/Point
    covariance:double[9] has_floor:boolean floor:int32 has_yaw:boolean yaw:double yaw_variance:double
    has_velocity:boolean velocity:geometry_msgs/Vector3 lost:boolean
  Fix: header:std_msgs/Header target:string dimensions:uint8 position:geometry_msgs/Point covariance:double[9]
    lag:double has_floor:boolean floor:int32 has_bounds:boolean low:geometry_msgs/Point high:geometry_msgs/Point
    mixture_weights:sequence<double> mixture_means:sequence<double> mixture_covariances:sequence<double>
    zones:sequence<string> zone_masses:sequence<double> anchors:sequence<string> rssi:sequence<double>
    age:sequence<double> stale:boolean
  Handover: header:std_msgs/Header target:string leader:string mean:sequence<double> covariance:sequence<double>
  LocalFix: header:std_msgs/Header target:string head:int32 head_rssi:double dimensions:uint8
    position:geometry_msgs/Point covariance:double[9] has_floor:boolean floor:int32
  Motion: header:std_msgs/Header target:string source:string duration:double displacement:geometry_msgs/Vector3
    velocity_change:geometry_msgs/Vector3 yaw:double yaw_change:double absolute_yaw:boolean
    noise:double[3] position_gain:double stationary:boolean
  RssiArray: header:std_msgs/Header target:string anchors:sequence<string> rssi:sequence<float>
    age:sequence<float>
  Start: header:std_msgs/Header target:string dimensions:uint8 position:geometry_msgs/Point
    covariance:double[9] has_yaw:boolean yaw:double yaw_variance:double
  TrendArray: header:std_msgs/Header target:string anchors:sequence<string> approaching:sequence<boolean>
  Zone: header:std_msgs/Header target:string zone:string candidates:sequence<string> masses:sequence<double>
    beliefs:sequence<double> plausibilities:sequence<double> conflict:double
parameters:
  base_frame_id: base_link
  belief.box_threshold: 0.0
  belief.combined_threshold: 0.0
  belief.discount: 0.02
  belief.fingerprint_threshold: 0.0
  belief.fix_lifetime: 5.0
  belief.rule: conjunctive
  belief.unknown_below: 0.3
  binary.corrections: 3
  binary.speed: 3.0
  binary.speed_change: 0.5
  binary.trend_window: 3.0
  box.coverage: 0.99
  clusters.count: 4
  clusters.heads: ''
  clusters.timeout: 1.0
  fingerprint.moved_threshold: 1.8
  fingerprint.offset_time: 120.0
  fingerprint.silent_after: 30.0
  fusion.acceleration_bias: 0.1
  fusion.acceleration_bias_drift: 0.05
  fusion.aligned_heading_probability: 0.5
  fusion.particles: 2000
  fusion.position_noise_from_translation: 0.035
  fusion.rotation_noise_from_rotation: 0.02
  fusion.rotation_noise_from_translation: 0.02
  fusion.scale_noise: 0.04
  fusion.speed: 0.6
  fusion.tag_filter: kalman
  fusion.velocity_time: 8.0
  global_frame_id: map
  grid.cell_size: 0.4
  grid.covariance_scale: 1.0
  grid.degrees_of_freedom: 6.0
  grid.diffusion: 0.6
  grid.error_memory: 0.5
  grid.estimate: mean
  grid.independent_readings: 12.0
  grid.jump_rate: 0.0001
  grid.max_cells: 5000
  inertial.acceleration_noise: 0.1
  inertial.acceleration_unit: m/s2
  inertial.angular_velocity_unit: rad/s
  inertial.gravity_removed: false
  inertial.mounting_rpy: [0.0, 0.0, 0.0]
  inertial.order: 3
  inertial.period: 0.1
  inertial.rest_acceleration: 0.12
  inertial.rest_angular_velocity: 0.03
  inertial.source: auto
  inertial.step_length: 0.7
  inertial.tilt_time: 20.0
  initial_pose.x: 0.0
  initial_pose.y: 0.0
  initial_pose.yaw: 0.0
  initial_pose.yaw_known: true
  initial_pose.z: 0.0
  input.gather: 0.05
  input.max_wait: 1.0
  input.reliable: false
  input.silence: 3.0
  intake.max_time_jump: 3600.0
  intake.packet_period: 0.4
  intake.packet_window: 1.5
  learn.block: 500
  learn.error_memory: 1.0
  learn.fading: 2.0
  learn.field_deviation: 2.0
  learn.field_length: 3.0
  learn.first_block: 3000
  learn.first_iterations: 20
  learn.memory: 2000.0
  learn.save_period: 60.0
  learn.stabilise_every: 1
  method: auto
  nav2.autostart: true
  nav2.mode: none
  nav2.odometry_wait: 3.0
  nav2.seed_max_deviation: 3.0
  nav2.seed_patience: 5.0
  odom_frame_id: odom
  set_initial_pose: false
  set_inversion.outliers: 1
  set_inversion.resolution: 0.25
  set_inversion.rssi_bound: 0.0
  single_process: false
  site: ''
  targets.forget_after: 300.0
  targets.limit: 100000
  targets.max_lag: 3.0
  targets.shard: 0
  targets.shards: 1
  tf_broadcast: true
  thesis.acceleration_bias: 0.1
  thesis.contract_velocity: true
  thesis.motion_bounds: displacement
  thesis.on_empty: fingerprint
  thesis.sigmas: 3.0
  thesis.speed: 1.0
  thesis.travel_error: 0.15
  transform_tolerance: 1.0
  variational.active_sensors: 10
  variational.diffusion: 2.0
  variational.error_memory: 2.0
  variational.leader_timeout: 5.0
  variational.leads_for: '*'
  variational.model: links
  variational.wishart_degrees: 1.0
  variational.wishart_scale: 10.0
  wknn.average_repeats: false
  wknn.bounds: position
  wknn.exponent: 2.0
  wknn.metric: euclidean
  wknn.neighbours: 3
  wknn.position_bound: 0.0
  wknn.rssi_bound: 3.0
  wknn.unheard_rssi: -100.0
  wknn.weights: inverse
  zone.least_mass: 0.35
  zone.switch_evidence: 2.0
  zone.unknown_after: 30.0
parameters of tools:
  simulator: scenario changes duration rate publish_clock publish_start publish_map_tf wait
    wait_for
  wifi_scanner: backend interface period max_age
  ble_scanner: adapter period
  learner: output
