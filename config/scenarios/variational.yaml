# A dense network of short range, whose anchors also hear each other.
size: [60, 60]
room_grid: [3, 3]
anchor_grid: [12, 12]
anchor_layout: random
radio: {rate: 1, power: -40, exponent: 3, noise: 1, sensitivity: -79, anchor_rate: 0.05}
survey: {spacing: 4}
waves: {start: [10, 10], period: 120, sizes: [18, 2, 15, 4], cycles: [1, 5, 2, 3]}
run: {duration: 120, truth_rate: 1}
localizer: {profile: tag, method: variational}
