# The robot ranges to UWB anchors under the ceiling. It has odometry, but no RSSI and no survey.
extends: building
anchors:
  - [1, 1, 2.4]
  - [7, 5, 2.2]
  - [12.5, 0.7, 2.5]
  - [23, 1, 2.4]
  - [17.7, 5, 2.0]
  - [11.5, 6.5, 2.5]
  - [0.7, 8, 2.3]
  - [4.5, 13.3, 2.5]
  - [13.5, 13.3, 2.1]
  - [23.3, 13, 2.4]
radio: {enabled: false}
survey: null
imu: null
ranges: {rate: 5, noise: 0.05, bias: 0.03, wall_excess: 0.3, loss: 0.05, reach: 20}
