# The thesis's ideal square: no walls, white noise, and an accelerometer that is almost perfect.
size: [100, 100]
room_grid: [3, 3]
anchor_grid: [4, 4]
radio: {rate: 1, power: -20, exponent: 4, noise: 1}
survey: {spacing: 10}
waves:
  start: [15, 15]
  period: 100
  sizes: [31.35, 3.8, 23.75, 7.6]
  cycles: [1, 5, 2, 3]
  variation: 0.1
imu: {rate: 1, acceleration_noise: 0.01}
run: {duration: 100, truth_rate: 1}
localizer: {profile: thesis, known_start: true}
