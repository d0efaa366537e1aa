# Someone walks through the building with a phone: steps, a heading, and slow scans.
extends: building
route: {speed: 1.3, turn_rate: 2, ramp: 0.8, pause: 2}
radio: {rate: 0.5}
imu: {rate: 50, step_length: 0.7, orientation: true, orientation_error: 0.08, heading_offset: 0}
odometry: null
localizer: {profile: pedestrian}
