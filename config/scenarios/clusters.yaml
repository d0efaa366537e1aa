# The thesis's square, localized by four cluster heads that each hold a part of the survey.
extends: thesis
anchors: [
  [12.5, 12.5], [12.5, 37.5], [12.5, 62.5], [12.5, 87.5],
  [37.5, 12.5], [37.5, 37.5], [37.5, 62.5], [37.5, 87.5],
  [62.5, 12.5], [62.5, 37.5], [62.5, 62.5], [62.5, 87.5],
  [87.5, 12.5], [87.5, 37.5], [87.5, 62.5], [87.5, 87.5],
  [25, 25], [25, 75], [75, 25], [75, 75],  # the heads, a16 to a19
]
localizer: {method: clusters, settings: {clusters.heads: "a16,a17,a18,a19"}}
