"""Rooms from a survey that has no positions: their model, and the filter over them."""
