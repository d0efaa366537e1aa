"""From fixes and motion to a pose."""
