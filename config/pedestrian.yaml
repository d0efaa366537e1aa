# A walker who holds a phone flat, with its y axis forward.
/**:
  ros__parameters:
    inertial:
      source: steps
      mounting_rpy: [0.0, 0.0, -1.5708]
    fusion:
      speed: 0.9
      position_noise_from_translation: 0.25
      rotation_noise_from_translation: 0.02
      scale_noise: 0.12
      aligned_heading_probability: 0.9
