"""Scenarios, and the radio and motion models that play them."""
