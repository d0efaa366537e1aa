# A walker who holds a phone flat, with its y axis forward.
/**:
  ros__parameters:
    inertial:
      source: steps
      mounting_rpy: [0.0, 0.0, -1.5708]
    grid:
      diffusion: 3.0
    fusion:
      speed: 1.3
      velocity_time: 12.0
      position_noise_from_translation: 0.35
      rotation_noise_from_translation: 0.02
      scale_noise: 0.18
      aligned_heading_probability: 0.97
