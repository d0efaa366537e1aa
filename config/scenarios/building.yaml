# A wheeled robot on one floor of an office: walls, shadowing, lost packets, and cheap sensors.
size: [24, 14]
rooms:
  office: [[0, 0], [8, 6]]
  lab: [[8, 0], [17, 6]]
  store: [[17, 0], [24, 6]]
  corridor: [[0, 6], [24, 8.5]]
  kitchen: [[0, 8.5], [10, 14]]
  hall: [[10, 8.5], [24, 14]]
walls: true
doors: [[6, 6], [8, 2], [15, 6], [20, 6], [3, 8.5], [10, 12], [21, 8.5]]
anchors:
  - [1, 1]
  - [7, 5]
  - [12.5, 0.7]
  - [23, 1]
  - [17.7, 5]
  - [11.5, 6.5]
  - [0.7, 8]
  - [4.5, 13.3]
  - [13.5, 13.3]
  - [23.3, 13]
radio:
  rate: 2
  power: -42
  exponent: 2.2
  wall_loss: 4
  shadowing: 3
  shadowing_distance: 4
  fading: 1.5
  noise: 2
  packet_loss: 0.1
  sensitivity: -95
  decimals: 0
survey: {spacing: 1, repeats: 3}
route:
  start: [2.5, 2]
  speed: 0.7
  legs:
    - [[12, 2]]
    - [[15, 4], [15, 7.25], [20, 7.25], [20, 3]]
    - [[22, 3], [22, 4.5], [20, 4.5], [20, 7.25], [21, 7.25], [21, 11]]
    - [[17, 12], [6, 12]]
    - [[3, 11], [3, 7.25], [6, 7.25], [6, 4], [2.5, 2]]
imu:
  rate: 100
  acceleration_noise: 0.03
  acceleration_bias: 0.05
  vibration: 0.15
  gyro_noise: 0.002
  gyro_bias: 0.003
  orientation: false
  orientation_error: 0.01
  heading_offset: 1.0
odometry: {rate: 20, scale_error: 0.02, yaw_drift: 0.004, distance_noise: 0.01, yaw_noise: 0.01}
run: {duration: 140, truth_rate: 10}
localizer: {profile: robot}
