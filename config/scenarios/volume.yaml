# Three dimensions: a drone in a hall, with anchors at two heights.
size: [20, 20, 10]
room_grid: [2, 2]
anchor_grid: [3, 3, 2]
radio: {rate: 1, power: -30, exponent: 3, noise: 1}
survey: {spacing: 2}
waves: {start: [3, 3, 2], period: 100, sizes: [7, 6.5, 3], cycles: [1, 2, 3], variation: 0.05}
imu: {rate: 1, acceleration_noise: 0.01}
run: {duration: 100, truth_rate: 1}
localizer: {profile: thesis, known_start: true}
