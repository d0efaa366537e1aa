"""Error statistics, reports, and the publications' experiments."""
