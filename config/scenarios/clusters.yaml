# The thesis's square, localized by cluster heads that each hold a part of the survey.
extends: thesis
localizer: {method: clusters}
