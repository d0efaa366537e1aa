"""Draw: rooms, anchors and the scale of a plan, edited in the files that `fit` reads."""
