# The thesis's square, for a box from ranges whose error is bounded but for a few wild readings.
extends: thesis
radio: {outliers: 0.01}
localizer: {method: set-inversion}
