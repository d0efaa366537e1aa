"""Logs and live streams of phone apps, as inputs and marks."""
