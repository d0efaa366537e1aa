"""Collecting a survey: scans paired with places, from a live robot or from a bag."""
