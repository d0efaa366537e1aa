# A tag with nothing but a radio, at walking pace.
/**:
  ros__parameters:
    inertial:
      source: none
    fusion:
      speed: 0.6
