"""The robot's pose and transforms, in the forms that Nav2 expects."""
