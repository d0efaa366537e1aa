"""From poses and fixes to a room."""
