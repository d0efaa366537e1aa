# The ideal sensors of Lv's thesis: white accelerometer noise, no bias, a fast target.
/**:
  ros__parameters:
    inertial:
      acceleration_noise: 0.01
      tilt_time: 0.0
      rest_acceleration: 0.0
    fusion:
      speed: 2.0
      velocity_time: 20.0
      acceleration_bias: 0.0
      acceleration_bias_drift: 0.0
    grid:
      diffusion: 10.0
    thesis:
      acceleration_bias: 0.0
      speed: 3.0
