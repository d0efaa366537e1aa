# A flat with five Bluetooth receivers, and two tags that go from room to room.
size: [12, 8]
rooms:
  kitchen: [[0, 0], [4, 4]]
  living room: [[4, 0], [12, 4]]
  bedroom: [[0, 4], [5, 8]]
  hall: [[5, 4], [8, 8]]
  study: [[8, 4], [12, 8]]
walls: true
doors: [[4, 2], [6.5, 4], [5, 6], [8, 6]]
anchors: [[0.5, 0.5], [11.5, 0.5], [0.5, 7.5], [6.5, 7.5], [11.5, 7.5]]
radio:
  rate: 1
  power: -59
  exponent: 2.2
  wall_loss: 5
  shadowing: 3
  shadowing_distance: 3
  fading: 2
  noise: 2
  packet_loss: 0.1
  sensitivity: -100
  decimals: 0
route:
  start: [1.5, 2]
  speed: 0.8
  turn_rate: 2
  pause: 10
  legs:
    - [[9, 2]]
    - [[6.5, 2.5], [6.5, 6], [10.5, 6]]
    - [[2, 6]]
walks: {count: 1, duration: 300}
walk_route:
  start: [1, 1]
  speed: 0.5
  turn_rate: 2
  pause: 0
  legs:
    - [[3, 1], [3, 3.2], [1, 3.2], [1, 2], [5, 2], [5, 0.8], [11, 0.8], [11, 2], [6, 2]]
    - [[8, 3.2], [11, 3.2]]
    - [[6.5, 3], [6.5, 5], [5.8, 5], [5.8, 7.2], [7.2, 7.2], [7.2, 6], [9, 6], [9, 4.8], [11, 4.8]]
    - [[11, 7.2], [9, 7.2], [9.5, 6], [4, 6], [4, 4.8], [1, 4.8], [1, 7.2], [4, 7.2], [2, 6]]
run: {tags: 2, duration: 120, truth_rate: 1}
localizer: {profile: tag}
