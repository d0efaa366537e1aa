"""Nodes that produce, record or replay data."""
