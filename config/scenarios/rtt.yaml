# The walks with WiFi RTT as well. Each anchor's ranges are off by metres, and can be negative.
extends: walks
ranges: {rate: 1, noise: 0.5, offset: -1, bias: 2, wall_excess: 0.7, loss: 0.1, deviation: true}
