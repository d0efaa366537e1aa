# A long walk through every room with a radio only, for `wsn-loc learn`.
extends: building
survey: null
imu: null
odometry: null
run: {duration: 900, truth_rate: 2}
localizer: {profile: tag}
