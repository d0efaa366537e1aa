"""From poses to a box that holds the target."""
