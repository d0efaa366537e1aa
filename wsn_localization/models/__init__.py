"""The mathematics that methods share, one of each model."""
