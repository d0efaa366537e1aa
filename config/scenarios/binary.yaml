# Each anchor only says whether a vehicle is coming closer. Turns reveal where it is.
size: [200, 200]
room_grid: [2, 2]
anchor_grid: [9, 9]
radio: {rate: 1, power: -20, exponent: 3, noise: 0.5}
binary: {rate: 1, wrong: 0}
survey: {spacing: 20}
route:
  start: [40, 50]
  speed: 4
  pause: 0
  legs:
    - [[60, 56], [74, 72], [78, 95], [94, 112], [118, 114], [138, 100], [158, 106], [164, 130], [148, 152], [120, 160]]
run: {duration: 55, truth_rate: 1}
localizer: {profile: tag, method: binary}
