"""From fixes, poses and boxes to rooms, with belief functions."""
