# Each anchor only says whether a vehicle is coming closer.
size: [200, 200]
room_grid: [2, 2]
anchor_grid: [9, 9]
radio: {rate: 1, power: -20, exponent: 3, noise: 0.5}
binary: {rate: 1, wrong: 0}
survey: {spacing: 20}
waves: {start: [40, 50], period: 120, sizes: [60, 50], cycles: [1, 2]}
run: {duration: 60, truth_rate: 1}
localizer: {profile: tag, method: binary}
