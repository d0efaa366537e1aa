# The thesis's square, with a box from ranges whose error is bounded.
extends: thesis
localizer: {method: set-inversion}
