"""From fixes and motion to poses and boxes."""
