"""Collecting a survey or a walk: scans and their places, live or from a bag."""
