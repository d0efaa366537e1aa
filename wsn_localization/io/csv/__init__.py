"""Surveys, runs, anchors and estimates as tables."""
