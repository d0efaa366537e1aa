# Six walks with a few marks each take the place of a survey. The phone has a magnetometer.
extends: walker
survey: null
radio: {rate: 1}
imu: {mounting_rpy: [0, 0, -1.5708]}  # held with its y axis forward, as the profile expects
mag: {rate: 10}
walks: {count: 6, duration: 70, marks: 4, mark_noise: 0.2}
walk_route:
  start: [1, 1]
  speed: 1.3
  turn_rate: 2
  ramp: 0.8
  pause: 1
  legs:
    - [[7, 1], [7, 3], [1, 3], [1, 5], [5, 5], [6.5, 2], [9, 2]]
    - [[9, 1], [16, 1], [16, 3], [9, 3], [9, 5], [15, 5], [15, 7.25], [20, 7.25], [20, 5]]
    - [[18, 5], [18, 1], [23, 1], [23, 5], [20.5, 2.5], [20, 5], [20, 7.25], [23, 7.25]]
    - [[21, 7.25], [21, 9.5], [11, 9.5], [11, 11.25], [23, 11.25], [23, 13], [11.5, 13]]
    - [[11.5, 12], [8.5, 12], [8.5, 13], [1, 13], [1, 11.25], [9, 11.25], [9, 9.5], [3, 9.5]]
    - [[3, 7.25], [1, 7.25]]
    - [[15, 7.25]]
