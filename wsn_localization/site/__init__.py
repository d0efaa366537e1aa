"""What is known of a place: survey, anchors, zones, free space, radio map."""
