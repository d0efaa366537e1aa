# The files beside this one are simulated from it: the site and the bag by `wsn-loc demo`, and the
# survey by `wsn-loc survey`. They stand for what users have saved, so never write them again.
size: [8, 4]
rooms:
  west: [[0, 0], [4, 4]]
  east: [[4, 0], [8, 4]]
walls: true
doors: [[4, 2]]
anchors: [[0.5, 0.5], [0.5, 3.5], [7.5, 0.5], [7.5, 3.5]]
radio: {rate: 2, power: -42, exponent: 2.2, wall_loss: 4, noise: 1, decimals: 0}
survey: {spacing: 1, repeats: 2}
route: {start: [1.5, 2], speed: 0.8, pause: 1, legs: [[[6.5, 2]]]}
imu: {rate: 4}
odometry: {rate: 2}
run: {duration: 8, truth_rate: 2}
localizer: {profile: robot}
