"""Tracking with binary sensors (Ickowicz and Le Cadre)."""
