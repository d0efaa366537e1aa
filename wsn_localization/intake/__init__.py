"""Checks and repairs raw readings once, where they enter."""
